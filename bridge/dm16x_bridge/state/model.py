"""What the bridge remembers between runs: format version 1 of state.json and scenes.json."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.light import Control

VERSION = 1
KELVINS = 1000, 20_000  # The least and the most that a command takes.
SPEEDS = 0.1, 10
Share = Annotated[float, Field(ge=0, le=1)]
# Without fail_fast, a long list of wrong values costs far more memory than a right one.
Color = Annotated[tuple[Share, ...], Field(fail_fast=True)]
Pixels = Annotated[tuple[Color, ...], Field(fail_fast=True)]


class _Stored(BaseModel):
    model_config = ConfigDict(defer_build=True)


class StoredHome(_Stored):
    on: bool
    brightness: Share
    color: Color
    kelvin: int | None = None
    effect: str | None = None
    pixels: Pixels | None = None
    control: Control | None = None
    speed: Annotated[float, Field(gt=0, le=100)] | None = None  # Left out while it is 1.

    @classmethod
    def of(cls, home: HomeState) -> "StoredHome":
        stored = cls.model_construct(**vars(home))
        stored.speed = None if home.speed == 1 else home.speed
        return stored

    def home(self) -> HomeState:
        """Return the home state, held to the ranges of a command."""
        return HomeState(
            color=self.color,
            on=self.on,
            brightness=self.brightness,
            kelvin=None if self.kelvin is None else min(max(self.kelvin, KELVINS[0]), KELVINS[1]),
            effect=self.effect,
            pixels=self.pixels or None,
            control=self.control,
            speed=min(max(self.speed or 1.0, SPEEDS[0]), SPEEDS[1]),
        )


class StoredChain(_Stored):
    chip: str
    faults: list[tuple[Annotated[int, Field(ge=0)], str]] = []
    modes_used: bool = False  # Kept as it is found. Only the first release reads it.


class Event(_Stored):
    number: int
    time: str  # ISO 8601, in UTC.
    chain: str
    kind: Literal["open", "short", "heat", "link"]
    raised: bool
    output: int | None = None
    chip: int | None = None
    light: str | None = None


class State(_Stored):
    version: Literal[1]
    lights: dict[str, StoredHome] = {}
    chains: dict[str, StoredChain] = {}
    overrides: Overrides = Field(default_factory=Overrides)
    history: list[Event] = []
    consoles_ignored: Literal[True] | None = None


class StoredScene(_Stored):
    name: str
    lights: dict[str, StoredHome]


class Scenes(_Stored):
    version: Literal[1]
    scenes: dict[str, StoredScene] = {}


class SceneChange(Scenes):
    """The scenes that one command stored, and those that it deleted."""

    deleted: list[str] = []
