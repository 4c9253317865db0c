"""A light as the configuration describes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.lights.curves import Curve, Where
from dm16x_bridge.protocols.fields import SLOTS

LightType = Literal["dimmer", "cct", "rgb", "rgbw", "rgbww"]
Control = Literal["auto", "console", "home", "htp"]
OnStart = Literal["restore", "off", "on"]

EMITTERS: dict[str, tuple[str, ...]] = {
    "dimmer": ("white",),
    "cct": ("cold white", "warm white"),
    "rgb": ("red", "green", "blue"),
    "rgbw": ("red", "green", "blue", "white"),
    "rgbww": ("red", "green", "blue", "cold white", "warm white"),
}
_MIXED_KELVIN = 2000, 6500


@dataclass(frozen=True)
class Dmx:
    universe: int
    address: int
    bits: int = 8
    slots_per_universe: int | None = None  # With None, no pixel is split between two.
    mode: str = "pixels"  # Or "single".
    master: bool = False
    group: int = 1

    @property
    def width(self) -> int:
        """The slots of one value."""
        return self.bits // 8


@dataclass(frozen=True)
class Grid:
    """The wire starts at the top left and runs along the rows. Then the whole is turned."""

    width: int
    serpentine: bool = False  # Every second row runs backwards.
    rotate: int = 0  # Degrees, clockwise.
    mirror: bool = False  # Left and right change places, before it is turned.


@dataclass(frozen=True)
class OnLoss:
    hold_s: float = 10.0
    blackout: bool = False
    fade_s: float = 2.0
    scene: str | None = None


@dataclass(frozen=True)
class Light:
    id: str
    name: str
    chain: str
    type: LightType
    outputs: Sequence[int]  # Pixel by pixel, each in the order of its emitters. A range, if it can.
    dmx: Dmx | None = None
    curve: Curve = "cie"
    control: Control = "auto"
    on_start: OnStart = "restore"
    smooth_s: float = 0.0
    cold_kelvin: int = 6500
    warm_kelvin: int = 2700
    white_balance: tuple[float, ...] | None = None
    white_kelvin: int = 4000  # Of an RGBW light's white emitter.
    transition_s: float = 0.0
    grid: Grid | None = None
    group: int = 1  # The file's, which is on offer whatever mode a console has chosen.

    @property
    def emitters(self) -> tuple[str, ...]:
        return EMITTERS[self.type]

    @property
    def count(self) -> int:
        return len(self.outputs) // len(self.emitters)

    @property
    def tunable(self) -> bool:
        return "warm white" in self.emitters

    @property
    def kelvin_range(self) -> tuple[int, int] | None:
        if self.tunable:
            return self.warm_kelvin, self.cold_kelvin
        return _MIXED_KELVIN if "red" in self.emitters else None

    @property
    def shape(self) -> tuple[int, int]:
        """How many columns and rows it is seen to have."""
        if self.grid is None:
            return self.count, 1
        width, height = self.grid.width, -(-self.count // self.grid.width)
        return (height, width) if self.grid.rotate % 180 else (width, height)

    @cached_property
    def positions(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Each pixel's column and row, from the top left."""
        grid = self.grid or Grid(self.count)
        width, height = grid.width, -(-self.count // grid.width)
        rows, columns = np.divmod(np.arange(self.count), width)
        backwards = (rows % 2 * grid.serpentine) != grid.mirror
        columns = np.where(backwards, width - 1 - columns, columns)
        for _ in range(grid.rotate // 90):
            columns, rows, width, height = height - 1 - rows, columns, height, width
        return columns, rows

    @property
    def footprint(self) -> int:
        if self.dmx is None:
            return 0
        return (self.dmx.master + self.cells * len(self.emitters)) * self.dmx.width

    @property
    def cell_size(self) -> int:
        """How many pixels share their slots."""
        if self.dmx is None:
            return 1
        return self.count if self.dmx.mode == "single" else min(self.dmx.group, self.count)

    @property
    def cells(self) -> int:
        """How many colours a console can give it."""
        return -(-self.count // self.cell_size)

    @property
    def first_slots(self) -> int:
        """Those of the master and the first pixel, which stay together."""
        return (self.dmx.master + len(self.emitters)) * self.dmx.width if self.dmx else 0

    @cached_property
    def where(self) -> Where:
        """`outputs` as an index into an array, since numpy would walk a list one by one."""
        own = self.outputs
        return slice(own.start, own.stop, own.step) if isinstance(own, range) else np.array(own)

    @cached_property
    def places(self) -> dict[int, int]:
        """Where each output stands in `outputs`."""
        return {output: place for place, output in enumerate(self.outputs)}

    @cached_property
    def slot_numbers(self) -> NDArray[np.intp]:
        """Each slot of the footprint, as universe × 512 + address - 1."""
        dmx = self.dmx
        if dmx is None:
            return np.empty(0, np.intp)
        size, lead = dmx.width * len(self.emitters), dmx.width * dmx.master
        in_first = in_others = dmx.slots_per_universe or 0
        if not dmx.slots_per_universe:
            in_first = SLOTS - (SLOTS - dmx.address + 1 - lead) % size
            in_others = SLOTS - SLOTS % size
        places = np.arange(self.footprint) + dmx.address - 1
        further, place = np.divmod(places - in_first, in_others)
        numbers = np.where(places < in_first, places, (further + 1) * SLOTS + place)
        return np.asarray(dmx.universe * SLOTS + numbers, np.intp)

    @property
    def slots(self) -> NDArray[np.intp]:
        """A row for each output of a light with `dmx`: its slot, or its coarse and fine one."""
        assert self.dmx
        own = self.slot_numbers[self.dmx.width * self.dmx.master :].reshape(self.cells, -1)
        return own.repeat(self.cell_size, axis=0)[: self.count].reshape(-1, self.dmx.width)

    @cached_property
    def universes(self) -> range:
        return range(self.dmx.universe, self.last_slot[0] + 1) if self.dmx else range(0)

    @property
    def last_slot(self) -> tuple[int, int]:
        """The universe and address at which a light with `dmx` ends."""
        universe, slot = divmod(int(self.slot_numbers[-1]), SLOTS)
        return universe, slot + 1
