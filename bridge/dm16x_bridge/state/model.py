"""Defines format version 1 of state.json, programme.json and scenes.json."""

from collections.abc import Mapping
from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.lettering import MAX_CHARACTERS
from dm16x_bridge.lights.light import Control
from dm16x_bridge.state.led_map import LedMap

VERSION = 1
STATE_FILE = "state.json"
PROGRAMME_FILE = "programme.json"
KELVINS = 1000, 20_000  # The least and the most that a command takes.
SPEEDS = 0.1, 10
Text = Annotated[str, Field(min_length=1, max_length=MAX_CHARACTERS)]
StartedBy = Literal["request", "trigger", "on_start", "on_loss", "schedule"]
Share = Annotated[float, Field(ge=0, le=1)]
# Without fail_fast, a long list of wrong values costs far more memory than a right one.
Color = Annotated[tuple[Share, ...], Field(fail_fast=True)]
Pixels = Annotated[tuple[Color, ...], Field(fail_fast=True)]


class _Stored(BaseModel):
    """Serves as the base of the stored models, each of which is built when first used."""

    model_config = ConfigDict(defer_build=True)


class StoredHome(_Stored):
    """Holds a light's home state in the form in which it is stored."""

    on: bool
    brightness: Share
    color: Color
    kelvin: int | None = None
    effect: str | None = None
    pixels: Pixels | None = None
    control: Control | None = None
    speed: Annotated[float, Field(gt=0, le=100)] | None = None  # Left out while it is 1.
    palette: Text | None = None
    picture: Text | None = None
    text: Text | None = None

    @classmethod
    def of(cls, home: HomeState) -> "StoredHome":
        stored = cls.model_construct(**vars(home))
        stored.speed = None if home.speed == 1 else home.speed
        return stored

    def home(self) -> HomeState:
        """Returns the home state, held to the ranges of a command."""
        return HomeState(
            color=self.color,
            on=self.on,
            brightness=self.brightness,
            kelvin=None if self.kelvin is None else min(max(self.kelvin, KELVINS[0]), KELVINS[1]),
            effect=self.effect,
            pixels=self.pixels or None,
            control=self.control,
            speed=min(max(self.speed or 1.0, SPEEDS[0]), SPEEDS[1]),
            palette=self.palette,
            picture=self.picture,
            text=self.text,
        )


class StoredChain(_Stored):
    """Holds a chain's known faults, each as its output and its kind."""

    chip: str
    faults: list[tuple[Annotated[int, Field(ge=0)], str]] = []
    modes_used: bool = False  # Only older bridges read it, so it is kept as it is found.


def with_chain_ids(
    chains: Mapping[str, StoredChain], new_ids: Mapping[str, str]
) -> dict[str, StoredChain]:
    """Returns the chains' known faults, also under the new id of each chain that has one."""
    return {**chains, **{new_ids[key]: chain for key, chain in chains.items() if key in new_ids}}


class Event(_Stored):
    """Records that one fault was raised or cleared."""

    number: int
    time: str  # ISO 8601, in UTC.
    chain: str
    kind: Literal["open", "short", "heat", "link"]
    raised: bool
    output: int | None = None
    chip: int | None = None
    light: str | None = None


class StoredPlayer(_Stored):
    """Holds what was looping."""

    shows: list[str]
    playlist: str | None = None
    started_by: StartedBy
    left_out: list[str] = []  # The lights that commands had taken out of the show.
    # While it is paused: the show's index in the list, and the position in milliseconds.
    paused_at: tuple[Annotated[int, Field(ge=0)], Annotated[int, Field(ge=0)]] | None = None

    @property
    def fits_state_file(self) -> bool:
        """Returns whether earlier releases know such a loop."""
        return self.playlist is None and self.started_by != "schedule"


class LastPlayed(_Stored):
    """Holds the last list that a request has played, and whether lists are to repeat."""

    shows: list[str] = []
    playlist: str | None = None
    repeat: bool = False


class StoredSchedule(_Stored):
    """Holds the schedule's switch, and the periods that it last put into effect."""

    enabled: bool = True
    programme: str | None = None
    programme_ends: float | None = None  # Unix time.
    master: str | None = None


class StoredProgramme(_Stored):
    """Holds the content of programme.json: what an earlier release would drop from state.json."""

    version: Literal[1] = 1
    player: StoredPlayer | None = None  # Unless it fits the state's own file.
    show_levels: dict[str, Share] = {}
    last_played: LastPlayed = Field(default_factory=LastPlayed)
    schedule: StoredSchedule = Field(default_factory=StoredSchedule)
    master: Share | None = None  # While a rule sets it. The state has the level to return to.

    def encode(self) -> bytes:
        return self.model_dump_json(exclude_none=True).encode()


class LightStates(NamedTuple):
    """Holds what the rig keeps under the lights' ids, and has to carry over when those change."""

    homes: Mapping[str, HomeState]
    overrides: Overrides
    left_out: frozenset[str]  # The lights that commands have taken out of the show.
    show_levels: Mapping[str, float] = {}


class State(_Stored):
    """Holds the content of state.json."""

    version: Literal[1]
    lights: dict[str, StoredHome] = {}
    chains: dict[str, StoredChain] = {}
    overrides: Overrides = Field(default_factory=Overrides)
    history: list[Event] = []
    consoles_ignored: Literal[True] | None = None
    master: Share | None = None  # Left out while it is 1.
    player: StoredPlayer | None = None
    trigger: int | None = None  # The value on the triggers' slot. Left out while it is 0.
    # The LEDs that the home states are for. An earlier release would not keep that true, and
    # drops it.
    led_map: LedMap | None = None
    programme: StoredProgramme = Field(default_factory=StoredProgramme, exclude=True)

    @property
    def loop(self) -> StoredPlayer | None:
        return self.player or self.programme.player

    def with_loop(self, loop: StoredPlayer | None) -> "State":
        """Returns this state with another loop, which goes into the file that it fits."""
        fits = loop is not None and loop.fits_state_file
        programme = self.programme.model_copy(update={"player": None if fits else loop})
        return self.model_copy(update={"player": loop if fits else None, "programme": programme})

    def light_states(self) -> LightStates:
        homes = {light_id: home.home() for light_id, home in self.lights.items()}
        left_out = frozenset(self.loop.left_out if self.loop else ())
        return LightStates(homes, self.overrides, left_out, self.programme.show_levels)

    def with_light_states(self, states: LightStates, led_map: LedMap | None) -> "State":
        """Returns this state with other lights, which are on the LEDs of `led_map`."""
        left_out = sorted(states.left_out)
        changes = {
            "lights": {light_id: StoredHome.of(home) for light_id, home in states.homes.items()},
            "overrides": states.overrides,
            "programme": self.programme.model_copy(
                update={"show_levels": dict(states.show_levels)}
            ),
            "led_map": led_map,
        }
        loop = self.loop and self.loop.model_copy(update={"left_out": left_out})
        return self.model_copy(update=changes).with_loop(loop)

    def encode(self) -> bytes:
        return self.model_dump_json(exclude_none=True).encode()


class StoredScene(_Stored):
    """Holds a scene's name, and the home state of each of its lights."""

    name: str
    lights: dict[str, StoredHome]


class Scenes(_Stored):
    """Holds the content of scenes.json."""

    version: Literal[1]
    scenes: dict[str, StoredScene] = {}
    led_map: LedMap | None = None  # As in the state, but for the scenes.


class SceneChange(Scenes):
    """Holds the scenes that one command stored, and the ids of those that it deleted."""

    deleted: list[str] = []
