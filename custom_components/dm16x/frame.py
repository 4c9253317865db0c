"""A status frame, checked and typed, so that no entity meets a value that it cannot show."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from .client import BridgeError, Json

T = TypeVar("T")
EMITTER_COUNTS = {"dimmer": 1, "cct": 2, "rgb": 3, "rgbw": 4, "rgbww": 5}


@dataclass(frozen=True)
class Fault:
    output: int
    kind: str
    chip: int
    pin: int
    light: str | None
    pixel: int | None
    color: str | None
    row: int | None
    column: int | None


@dataclass(frozen=True)
class Look:
    on: bool
    brightness: float
    color: tuple[float, ...]
    kelvin: int | None
    effect: str | None
    pixels_id: str | None


@dataclass(frozen=True)
class Light:
    name: str
    chain: str
    type: str
    count: int
    output: Look  # What it shows, whoever has it.
    home: Look
    speed: float
    warm_kelvin: int | None
    cold_kelvin: int | None
    effects: tuple[str, ...]
    source: str
    control: str
    patched: bool
    untested: int


@dataclass(frozen=True)
class Chain:
    name: str
    chip: str
    count: int
    outputs: int
    chip_reports: frozenset[str]
    detects: frozenset[str]
    link: str
    problem: str | None
    thermal: tuple[str, ...]
    faults: tuple[Fault, ...]
    untested: int
    untested_short: int | None
    frames_per_s: int
    current_ma: float | None
    advice: str | None
    testing: bool
    offline: bool  # Its SPI or GPIO device is missing or has failed, so no light can change.


@dataclass(frozen=True)
class Event:
    number: int
    time: str
    chain: str
    kind: str
    raised: bool
    output: int | None
    chip: int | None
    light: str | None


@dataclass(frozen=True)
class Scene:
    name: str
    recalled_at: str | None  # Older bridges do not say.


@dataclass(frozen=True)
class Frame:
    raw: Json
    name: str
    version: str
    commands: int
    console_live: bool
    sources: int
    problems: tuple[str, ...]
    lights: dict[str, Light]
    chains: dict[str, Chain]
    events: tuple[Event, ...]
    features: frozenset[str]  # The first release names none.
    scenes: dict[str, Scene]
    blackout: bool
    consoles_ignored: bool
    is_partial: bool  # Chains and lights may be missing for now, and are expected back.
    setting_up: bool
    listens_everywhere: bool


def read_frame(raw: Json, last: Frame | None = None) -> Frame:
    """Parts that are the same objects as in the last frame are not read again."""

    def parts(key: str, read: Callable[[Json], T]) -> dict[str, T]:
        before = last.raw[key] if last else {}
        known = getattr(last, key, {})
        return {
            name: known[name] if part is before.get(name) and name in known else read(part)
            for name, part in raw[key].items()
            if key == "chains" or part["type"] in EMITTER_COUNTS  # A later bridge may have more.
        }

    try:
        senders = (own for universe in raw["universes"].values() for own in universe["sources"])
        frame = Frame(
            raw=raw,
            name=str(raw["name"]),
            version=str(raw["version"]),
            commands=int(raw["commands"]),
            console_live=bool(raw["console_live"]),
            sources=len({(own["protocol"], own["name"], own["address"]) for own in senders}),
            problems=tuple(map(str, raw["problems"])),
            lights=parts("lights", _light),
            chains=parts("chains", _chain),
            events=tuple(map(_event, raw["events"])),
            features=frozenset(raw.get("features", ())),
            scenes={key: _scene(scene) for key, scene in raw.get("scenes", {}).items()},
            blackout=bool(raw.get("blackout")),
            consoles_ignored=bool(raw.get("consoles_ignored")),
            is_partial=bool(raw.get("start_failed") or raw.get("setting_up")),
            setting_up=bool(raw.get("setting_up")),
            listens_everywhere=raw.get("listening", {}).get("host", "::") in ("0.0.0.0", "::"),
        )
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise BridgeError(f"a status frame is not understood ({error!r})") from error
    if any(light.chain not in frame.chains for light in frame.lights.values()):
        raise BridgeError("a status frame has a light on a chain that it does not list")
    return frame


def _optional(kind: Callable[[Any], T], raw: Json, key: str) -> T | None:
    return None if raw.get(key) is None else kind(raw[key])


def _share(value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError(f"{value} is not from 0 to 1")
    return value


def _look(raw: Json, kind: str) -> Look:
    if len(raw["color"]) != EMITTER_COUNTS[kind]:
        raise ValueError("a colour does not fit its light")
    return Look(
        on=bool(raw["on"]),
        brightness=_share(raw["brightness"]),
        color=tuple(map(_share, raw["color"])),
        kelvin=_optional(int, raw, "kelvin"),
        effect=_optional(str, raw, "effect"),
        pixels_id=_optional(str, raw, "pixels_id"),
    )


def _light(raw: Json) -> Light:
    return Light(
        name=str(raw["name"]),
        chain=str(raw["chain"]),
        type=raw["type"],
        count=int(raw["count"]),
        output=_look(raw, raw["type"]),
        home=_look(raw.get("home", raw), raw["type"]),
        speed=float(raw.get("speed", 1)),
        warm_kelvin=_optional(int, raw, "warm_kelvin"),
        cold_kelvin=_optional(int, raw, "cold_kelvin"),
        effects=tuple(map(str, raw["effects"])),
        source=str(raw["source"]),
        control=str(raw["control"]),
        patched="dmx" in raw,
        untested=int(raw["untested"]),
    )


def _chain(raw: Json) -> Chain:
    return Chain(
        name=str(raw["name"]),
        chip=str(raw["chip"]),
        count=int(raw["count"]),
        outputs=int(raw["outputs"]),
        chip_reports=frozenset(raw["chip_reports"]),
        detects=frozenset(raw["detects"]),
        link=str(raw["link"]),
        problem=_optional(str, raw, "problem"),
        thermal=tuple(str(chip["thermal"]) for chip in raw["chips"]),
        faults=tuple(map(read_fault, raw["faults"])),
        untested=int(raw["untested"]),
        untested_short=_optional(int, raw, "untested_short"),
        frames_per_s=int(raw["frames_per_s"]),
        current_ma=_optional(float, raw, "current_ma"),
        advice=_optional(str, raw, "advice"),
        testing="selftest" in raw,
        offline=_is_offline(raw),
    )


def _is_offline(chain: Json) -> bool:
    if "offline" in chain:
        return bool(chain["offline"])
    # An older bridge says it only in the words of the chain's problem.
    return str(chain.get("problem")).startswith(("The SPI or GPIO device", "/dev/", "/sys/"))


def _scene(raw: Json) -> Scene:
    return Scene(name=str(raw["name"]), recalled_at=_optional(str, raw, "recalled_at"))


def read_fault(raw: Json) -> Fault:
    return Fault(
        output=int(raw["output"]),
        kind=str(raw["kind"]),
        chip=int(raw["chip"]),
        pin=int(raw["pin"]),
        light=_optional(str, raw, "light"),
        pixel=_optional(int, raw, "pixel"),
        color=_optional(str, raw, "emitter"),
        row=_optional(int, raw, "row"),
        column=_optional(int, raw, "column"),
    )


def _event(raw: Json) -> Event:
    return Event(
        number=int(raw["number"]),
        time=str(raw["time"]),
        chain=str(raw["chain"]),
        kind=str(raw["kind"]),
        raised=bool(raw["raised"]),
        output=_optional(int, raw, "output"),
        chip=_optional(int, raw, "chip"),
        light=_optional(str, raw, "light"),
    )
