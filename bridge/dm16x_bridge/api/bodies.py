"""The JSON that requests carry."""

from dataclasses import replace
from typing import Annotated, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, JsonValue, ValidationError

from dm16x_bridge.commissioning.wiring import COLORS_SHIELD
from dm16x_bridge.config.schema import MAX_CHIPS
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.hardware.chips.catalog import CHIPS
from dm16x_bridge.lights.home import Command
from dm16x_bridge.lights.light import Control
from dm16x_bridge.text import plain_cause, printable

Share = Annotated[float, Field(ge=0, le=1)]
Color = Annotated[tuple[Share, ...], Field(min_length=1, max_length=5)]
Index = Annotated[int, Field(ge=0, le=1 << 20)]
Seconds = Annotated[float, Field(ge=0, le=86_400)]
Gpio = Annotated[int, Field(ge=0, le=65535)]
Name = Annotated[str, Field(min_length=1, max_length=100)]
_MOST_QUICK_MARKS = 6000  # Enough for 1,400 RGB pixels.
B = TypeVar("B", bound="Body")


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    def count_pixels(self) -> int:
        return 0


class LightBody(Body):
    on: bool | None = None
    brightness: Share | None = None
    color: Color | None = None
    kelvin: Annotated[int, Field(ge=1000, le=20_000)] | None = None
    pixels: Annotated[tuple[Color, ...], Field(min_length=1, fail_fast=True)] | None = None
    first_pixel: Index = 0
    effect: Annotated[str, Field(max_length=64)] | None = None
    pixels_id: Annotated[str, Field(max_length=16)] | None = None
    pixels_optional: bool = False
    speed: Annotated[float, Field(ge=0.1, le=10)] | None = None
    transition: Seconds | None = None
    flash: Annotated[float, Field(ge=0, le=3600)] | None = None
    identify: Annotated[float, Field(ge=0, le=3600)] | None = None
    control: Control | None = None

    def count_pixels(self) -> int:
        return len(self.pixels or ())

    def command(self) -> Command:
        ended = "effect" in self.model_fields_set and self.effect is None
        return replace(Command(**dict(self)), effect="none" if ended else self.effect)


class LightsBody(Body):
    lights: Annotated[dict[str, LightBody], Field(max_length=4096)]

    def count_pixels(self) -> int:
        return sum(light.count_pixels() for light in self.lights.values())


class BlackoutBody(Body):
    on: bool


class ConsolesBody(Body):
    ignored: bool


class SceneBody(Body):
    name: Name | None = None
    lights: Annotated[list[Name], Field(min_length=1, max_length=4096)] | None = None


class RenameBody(Body):
    name: Name


class RecallBody(Body):
    transition: Seconds | None = None


class SelfTestBody(Body):
    force: bool = False


class SimulatorBody(Body):
    open: Annotated[list[Index], Field(fail_fast=True)] | None = None
    short: Annotated[list[Index], Field(fail_fast=True)] | None = None
    temperature_c: (
        dict[
            Annotated[str, Field(pattern=r"^[0-9]{1,4}$")], Annotated[float, Field(ge=-100, le=500)]
        ]
        | None
    ) = None
    cut: bool | None = None
    cut_reads: Annotated[int, Field(ge=0, le=1)] | None = None
    powered: bool | None = None
    noise: Share | None = None


class CheckBody(Body):
    text: str


class ConfigBody(CheckBody):
    revision: Annotated[str, Field(max_length=64)]


class ValuesBody(Body):
    values: dict[str, JsonValue]
    revision: Annotated[str, Field(max_length=64)]


class DetectBody(Body):
    chip: Annotated[str, Field(pattern=f"^({'|'.join(CHIPS)}|{COLORS_SHIELD})$")]
    spi: Annotated[str, Field(pattern=r"^(/dev/spidev\d{1,3}\.\d|simulated)$")] | None = None
    latch: Gpio | None = None
    chain: Name | None = None
    pins: dict[Literal["latch", "select", "reset", "enable"], Gpio | None] | None = None
    readback: bool | None = None
    count: Annotated[int, Field(ge=1, le=MAX_CHIPS)] | None = None
    pwm_clock: Annotated[float, Field(ge=1000, le=1e9)] | Literal["pi"] | None = None


class GuideBody(DetectBody):
    thorough: bool = False


class StepBody(Body):
    step: Annotated[str, Field(max_length=32)]


class AnswerBody(StepBody):
    answer: Annotated[str, Field(max_length=32)] | None


class SaveBody(StepBody):
    name: Name = "Light"


class ProposeBody(Body):
    colors: Annotated[
        list[Literal["red", "green", "blue", "white", "warm white"]],
        Field(min_length=1, max_length=128),
    ]


class FinishBody(ProposeBody):
    name: Name


def is_slow_to_parse(raw: bytes) -> bool:
    """Whether it may hold so many values that parsing it would delay a frame."""
    return sum(map(raw.count, b",:[")) > _MOST_QUICK_MARKS


def parse_large(model: type[B], raw: bytes, pixels_in_rig: int) -> B:
    """Refuses here what the rig cannot use, so that the bridge never has to hold it."""
    body = parse(model, raw)
    if (pixels := body.count_pixels()) > pixels_in_rig:
        raise BridgeError(f"The body has {pixels} pixels, and the rig has {pixels_in_rig}.")
    return body


def parse(model: type[B], raw: bytes) -> B:
    try:
        return model.model_validate_json(raw or b"{}")
    except ValidationError as error:
        mistakes = error.errors(include_url=False, include_input=False)[:5]
        causes = []
        for mistake in mistakes:
            field = ".".join(map(str, mistake["loc"]))[:100] or "body"
            causes.append(f"{field}: {plain_cause(mistake)}")
        raise BridgeError(printable("; ".join(causes)) + ".") from None
