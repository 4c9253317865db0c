"""Defines and parses the JSON bodies of requests."""

from typing import Annotated, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, JsonValue, ValidationError

from dm16x_bridge.commissioning.wiring import COLORS_SHIELD
from dm16x_bridge.config.schema import MAX_CHIPS
from dm16x_bridge.config.values import ParsedBy
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.hardware.chips.catalog import CHIPS
from dm16x_bridge.lights.home import Command
from dm16x_bridge.lights.lettering import MAX_CHARACTERS
from dm16x_bridge.lights.light import Control
from dm16x_bridge.text import plain_cause, printable

Share = Annotated[float, Field(ge=0, le=1)]
Color = Annotated[tuple[Share, ...], Field(min_length=1, max_length=5)]
Index = Annotated[int, Field(ge=0, le=1 << 20)]
Seconds = Annotated[float, Field(ge=0, le=86_400)]
Speed = Annotated[float, Field(ge=0.1, le=10)]
Gpio = Annotated[int, Field(ge=0, le=65535)]
ChipNumber = Annotated[str, Field(pattern=r"^[0-9]{1,4}$")]
Celsius = Annotated[float, Field(ge=-100, le=500)]
Name = Annotated[str, Field(min_length=1, max_length=100)]
_MAX_QUICK_SEPARATORS = 6000  # Enough for 1,400 RGB pixels.
_MEANINGS_OF_NULL = {"effect": "none", "palette": "", "picture": "", "text": ""}
B = TypeVar("B", bound="Body")


class Body(BaseModel):
    """Refuses an unknown key or a value of the wrong type. All bodies derive from it."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    def count_pixels(self) -> int:
        return 0


class LightBody(Body):
    """Changes one light. A key that is left out stays as it is."""

    on: bool | None = None
    brightness: Share | None = None
    color: Color | None = None
    kelvin: Annotated[int, Field(ge=1000, le=20_000)] | None = None
    pixels: Annotated[tuple[Color, ...], Field(min_length=1, fail_fast=True)] | None = None
    first_pixel: Index = 0
    effect: Annotated[str, Field(max_length=64)] | None = None
    pixels_id: Annotated[str, Field(max_length=16)] | None = None
    pixels_optional: bool = False
    palette: Annotated[str, Field(max_length=64)] | None = None
    picture: Annotated[str, Field(max_length=64)] | None = None
    text: Annotated[str, Field(max_length=MAX_CHARACTERS)] | None = None
    speed: Speed | None = None
    transition: Seconds | None = None
    flash: Annotated[float, Field(ge=0, le=3600)] | None = None
    identify: Annotated[float, Field(ge=0, le=3600)] | None = None
    control: Control | None = None
    in_show: bool | None = None
    show_level: Share | None = None
    switch_on: bool = True
    blank: bool = False

    def count_pixels(self) -> int:
        return len(self.pixels or ())

    def command(self) -> Command:
        fields = dict(self)
        for key in self.model_fields_set & _MEANINGS_OF_NULL.keys():
            if fields[key] is None:
                fields[key] = _MEANINGS_OF_NULL[key]
        return Command(**fields)


class LightsBody(Body):
    """Changes several lights at once, by their ids."""

    lights: Annotated[dict[str, LightBody], Field(max_length=4096)]

    def count_pixels(self) -> int:
        return sum(light.count_pixels() for light in self.lights.values())


class BlackoutBody(Body):
    """Turns the blackout on or off."""

    on: bool


class ConsolesBody(Body):
    """Says whether consoles are ignored."""

    ignored: bool


class SceneBody(Body):
    """Names a scene to store, and the lights that it holds."""

    name: Name | None = None
    lights: Annotated[list[Name], Field(min_length=1, max_length=4096)] | None = None


class RenameBody(Body):
    """Gives a scene's new name."""

    name: Name


class RecallBody(Body):
    """Gives the time in which a scene fades in."""

    transition: Seconds | None = None


class SelfTestBody(Body):
    """Says whether to test even while a console has the chain."""

    force: bool = False


class SimulatorBody(Body):
    """Sets the faults of a simulated chain."""

    open: Annotated[list[Index], Field(fail_fast=True)] | None = None
    short: Annotated[list[Index], Field(fail_fast=True)] | None = None
    temperature_c: dict[ChipNumber, Celsius] | None = None
    cut: bool | None = None
    cut_reads: Annotated[int, Field(ge=0, le=1)] | None = None
    powered: bool | None = None
    noise: Share | None = None


class CheckBody(Body):
    """Gives the text of a configuration file to check, or its values."""

    text: str | None = None
    values: dict[str, JsonValue] | None = None


class ConfigBody(Body):
    """Gives the file's new text, and the revision that was edited."""

    text: str
    revision: Annotated[str, Field(max_length=64)]


class ValuesBody(Body):
    """Gives the file's new values, and the revision that was edited."""

    values: dict[str, JsonValue]
    revision: Annotated[str, Field(max_length=64)]


class DetectBody(Body):
    """Says which chip set-up is to look for, and how it is wired."""

    chip: Annotated[str, Field(pattern=f"^({'|'.join(CHIPS)}|{COLORS_SHIELD})$")]
    spi: Annotated[str, Field(pattern=r"^(/dev/spidev\d{1,3}\.\d|simulated)$")] | None = None
    latch: Gpio | None = None
    chain: Name | None = None
    pins: dict[Literal["latch", "select", "reset", "enable"], Gpio | None] | None = None
    readback: bool | None = None
    count: Annotated[int, Field(ge=1, le=MAX_CHIPS)] | None = None
    pwm_clock: Annotated[float, Field(ge=1000, le=1e9)] | Literal["pi"] | None = None


class GuideBody(DetectBody):
    """Starts the guided set-up."""

    thorough: bool = False


class StepBody(Body):
    """Names the step of the guided set-up that a request is meant for."""

    step: Annotated[str, Field(max_length=32)]


class AnswerBody(StepBody):
    """Answers a question of the guided set-up, or skips it with null."""

    answer: Annotated[str, Field(max_length=32)] | None


class SaveBody(StepBody):
    """Saves what the guided set-up has found, and names the new lights."""

    name: Name = "Light"


class ProposeBody(Body):
    """Gives the colours of a chain's first LEDs."""

    colors: Annotated[
        list[Literal["red", "green", "blue", "white", "warm white"]],
        Field(min_length=1, max_length=128),
    ]


class FinishBody(ProposeBody):
    """Gives the colours of a chain's first LEDs, and names the new lights."""

    name: Name


def checked(kind: ParsedBy, subject: str, text: str) -> str:
    """Returns an id or a name as the file would have it, or raises BridgeError about `subject`."""
    try:
        return str(kind.read(text))
    except ValueError as error:
        raise BridgeError(f"{subject} {error}.") from None


def is_slow_to_parse(content: bytes) -> bool:
    """Returns whether a body may hold so many values that parsing it would delay a frame."""
    return sum(map(content.count, b",:[")) > _MAX_QUICK_SEPARATORS


def parse_large(model: type[B], content: bytes, pixels_in_rig: int) -> B:
    """Parses a large body in the parser's process. It refuses more pixels than the rig has."""
    body = parse(model, content)
    if (pixels := body.count_pixels()) > pixels_in_rig:
        raise BridgeError(f"The body has {pixels} pixels, and the rig has {pixels_in_rig}.")
    return body


def parse(model: type[B], content: bytes) -> B:
    """Returns a checked body, or raises BridgeError with its first few mistakes."""
    try:
        return model.model_validate_json(content or b"{}")
    except ValidationError as error:
        mistakes = error.errors(include_url=False, include_input=False)[:5]
        causes = []
        for mistake in mistakes:
            field = ".".join(map(str, mistake["loc"]))[:100] or "body"
            causes.append(f"{field}: {plain_cause(mistake)}")
        raise BridgeError(printable("; ".join(causes)) + ".") from None
