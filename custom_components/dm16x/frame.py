"""Reads the bridge's status frames into checked types, so that entities can trust each value.

docs/api.md explains the keys, under "Status frames".
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar

from .client import BridgeError, Json

T = TypeVar("T")
EMITTER_COUNTS = {"dimmer": 1, "cct": 2, "rgb": 3, "rgbw": 4, "rgbww": 5}


@dataclass(frozen=True)
class Fault:
    """Describes an open or shorted LED. Its fields are the attributes that users see."""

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
class LightState:
    """Holds a light's settings. The brightness and each value of the colour run from 0 to 1."""

    on: bool
    brightness: float
    color: tuple[float, ...]
    kelvin: int | None
    effect: str | None
    pixels_id: str | None
    palette: str | None
    picture: str | None
    text: str | None
    missing_characters: tuple[str, ...]  # Those of the text that show as boxes.


@dataclass(frozen=True)
class Light:
    """Holds one light's configuration and state."""

    name: str
    chain: str
    type: str
    count: int
    output: LightState  # What it shows, whether that comes from a console or from the home state.
    home: LightState  # What Home Assistant, the page or the API last asked for.
    speed: float
    warm_kelvin: int | None
    cold_kelvin: int | None
    effects: tuple[str, ...]
    source: str  # Who sets its levels at the moment, such as "console".
    show_below: bool  # A console has it, and a show goes on underneath.
    show_level: float  # How bright it is in a show.
    control: str  # Who may set them: the option of its Control entity.
    patched: bool  # It has a DMX address.
    has_grid: bool
    untested: int

    @property
    def has_color(self) -> bool:
        return self.type.startswith("rgb")


@dataclass(frozen=True)
class Chain:
    """Holds the configuration and health of one chain of chips."""

    name: str
    chip: str
    count: int
    outputs: int
    chip_reports: frozenset[str]  # The kinds of fault that this type of chip can report.
    detects: frozenset[str]  # Those that the bridge can read, as the chain is wired.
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

    @property
    def hot_chips(self) -> list[int]:
        return [chip for chip, state in enumerate(self.thermal) if state in ("alarm", "shutdown")]


@dataclass(frozen=True)
class Event:
    """Records that a fault has appeared (`raised`) or cleared."""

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
    """Describes a scene that the bridge has stored."""

    name: str
    recalled_at: str | None  # Older bridges do not say.


@dataclass(frozen=True)
class Player:
    """Says what the bridge's show player is doing."""

    state: str  # "idle", "playing" or "paused".
    show: str | None
    scene: str | None  # In place of `show`.
    playlist: str | None
    items: tuple[str, ...]  # The ids of the shows and scenes that it plays in turn.
    index: int
    loop: bool
    position_s: float
    duration_s: float
    left_out: tuple[str, ...]  # The lights that commands have taken out.
    interrupted: "Player | None"  # What goes on once this has ended.

    @property
    def is_idle(self) -> bool:
        return not (self.show or self.scene)

    @property
    def programme(self) -> "Player":
        """What stands until someone replaces it, even while something else interrupts it."""
        return self.interrupted or self


@dataclass(frozen=True)
class Schedule:
    """Says whether the bridge follows its schedule, and what that does next."""

    enabled: bool
    clock_is_set: bool
    held: bool  # A person's command stands in for it until its next change.
    next_at: datetime | None
    next_text: str | None


@dataclass(frozen=True)
class Frame:
    """Holds the whole state of a bridge at one moment."""

    raw: Json
    name: str
    version: str
    commands: int  # How many commands the bridge has obeyed.
    console_live: bool
    sources: int
    problems: tuple[str, ...]
    lights: dict[str, Light]
    chains: dict[str, Chain]
    events: tuple[Event, ...]
    features: frozenset[str]  # The optional abilities that this bridge has, such as "scenes".
    scenes: dict[str, Scene]
    palettes: tuple[str, ...]
    pictures: tuple[str, ...]  # Their ids.
    shows: dict[str, str]  # Each one's name, by its id.
    playlists: dict[str, str]  # The same.
    player: Player
    repeats: bool  # Whether the next list will loop, if nothing plays now.
    schedule: Schedule | None  # None while the bridge has no rules.
    master: float
    blackout: bool
    consoles_ignored: bool
    start_failed: bool  # It refused its configuration file when it started.
    setting_up: bool  # Someone is setting up a chain on its page.
    listens_everywhere: bool  # Its API is on all of its machine's addresses.

    @property
    def keeps_programme(self) -> bool:
        """Says whether the bridge can interrupt a show, dim a light in it, and give one back."""
        return "programme" in self.features

    @property
    def is_partial(self) -> bool:
        """Says whether chains and lights may be missing from this frame, and are expected back."""
        return self.start_failed or self.setting_up


def read_frame(raw: Json, last: Frame | None = None) -> Frame:
    """Returns the typed frame, or raises BridgeError. Unchanged parts are reused from `last`."""
    try:
        # A newer bridge may have types of light that this integration cannot show.
        lights = {
            key: light for key, light in raw["lights"].items() if light["type"] in EMITTER_COUNTS
        }
        frame = Frame(
            raw=raw,
            name=str(raw["name"]),
            version=str(raw["version"]),
            commands=int(raw["commands"]),
            console_live=bool(raw["console_live"]),
            sources=_count_sources(raw["universes"]),
            problems=tuple(map(str, raw["problems"])),
            lights=_read_changed("lights", lights, _light, last),
            chains=_read_changed("chains", raw["chains"], _chain, last),
            events=tuple(map(_event, raw["events"])),
            features=frozenset(raw.get("features", ())),
            scenes={key: _scene(scene) for key, scene in raw.get("scenes", {}).items()},
            palettes=tuple(sorted(raw.get("palettes", ()))),
            pictures=tuple(sorted(raw.get("pictures", ()))),
            shows={key: str(show["name"]) for key, show in raw.get("shows", {}).items()},
            playlists={key: str(each["name"]) for key, each in raw.get("playlists", {}).items()},
            player=_player(raw.get("player", {})),
            repeats=bool(raw.get("last_played", {}).get("repeat")),
            schedule=_optional(_schedule, raw, "schedule"),
            master=_fraction(raw.get("master", 1)),
            blackout=bool(raw.get("blackout")),
            consoles_ignored=bool(raw.get("consoles_ignored")),
            start_failed=bool(raw.get("start_failed")),
            setting_up=bool(raw.get("setting_up")),
            listens_everywhere=raw.get("listening", {}).get("host", "::") in ("0.0.0.0", "::"),
        )
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise BridgeError(f"a status frame is not understood ({error!r})") from error
    if any(light.chain not in frame.chains for light in frame.lights.values()):
        raise BridgeError("a status frame has a light on a chain that it does not list")
    return frame


def _read_changed(
    section: str, parts: Json, read: Callable[[Json], T], last: Frame | None
) -> dict[str, T]:
    """Reads a frame's lights or chains, reusing those that no patch has touched since `last`."""
    last_raw = last.raw[section] if last else {}
    last_read = getattr(last, section, {})
    return {
        part_id: last_read[part_id] if part is last_raw.get(part_id) else read(part)
        for part_id, part in parts.items()
    }


def _count_sources(universes: Json) -> int:
    """Counts each sender once, however many universes it sends."""
    senders = {
        (source["protocol"], source["name"], source["address"])
        for universe in universes.values()
        for source in universe["sources"]
    }
    return len(senders)


def _optional(kind: Callable[[Any], T], raw: Json, key: str) -> T | None:
    return None if raw.get(key) is None else kind(raw[key])


def _fraction(value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError(f"{value} is not from 0 to 1")
    return value


def _light_state(raw: Json, kind: str) -> LightState:
    if len(raw["color"]) != EMITTER_COUNTS[kind]:
        raise ValueError("a colour does not fit its light")
    return LightState(
        on=bool(raw["on"]),
        brightness=_fraction(raw["brightness"]),
        color=tuple(map(_fraction, raw["color"])),
        kelvin=_optional(int, raw, "kelvin"),
        effect=_optional(str, raw, "effect"),
        pixels_id=_optional(str, raw, "pixels_id"),
        palette=_optional(str, raw, "palette"),
        picture=_optional(str, raw, "picture"),
        text=_optional(str, raw, "text"),
        missing_characters=tuple(map(str, raw.get("missing_characters", ()))),
    )


def _light(raw: Json) -> Light:
    return Light(
        name=str(raw["name"]),
        chain=str(raw["chain"]),
        type=raw["type"],
        count=int(raw["count"]),
        output=_light_state(raw, raw["type"]),
        home=_light_state(raw.get("home", raw), raw["type"]),
        speed=float(raw.get("speed", 1)),
        warm_kelvin=_optional(int, raw, "warm_kelvin"),
        cold_kelvin=_optional(int, raw, "cold_kelvin"),
        effects=tuple(map(str, raw["effects"])),
        source=str(raw["source"]),
        show_below=bool(raw.get("show_below")),
        show_level=_fraction(raw.get("show_level", 1)),
        control=str(raw["control"]),
        patched="dmx" in raw,
        has_grid="grid" in raw,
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


def _player(raw: Json) -> Player:
    return Player(
        state=str(raw.get("state", "idle")),
        show=_optional(str, raw, "show"),
        scene=_optional(str, raw, "scene"),
        playlist=_optional(str, raw, "playlist"),
        items=tuple(map(str, raw.get("list", ()))),
        index=int(raw.get("index", 0)),
        loop=bool(raw.get("loop")),
        position_s=float(raw.get("position_s", 0)),
        duration_s=float(raw.get("duration_s", 0)),
        left_out=tuple(map(str, raw.get("left_out", ()))),
        interrupted=_optional(_player, raw, "programme"),
    )


def _schedule(raw: Json) -> Schedule:
    next_change = raw.get("next", {})
    return Schedule(
        enabled=bool(raw["enabled"]),
        clock_is_set=bool(raw["clock_is_set"]),
        held=bool(raw["held"]),
        next_at=_optional(datetime.fromisoformat, next_change, "at"),
        next_text=_optional(str, next_change, "text"),
    )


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
