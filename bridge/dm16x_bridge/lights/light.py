"""Describes a light as the configuration gives it."""

import math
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
    """Says at which slots a console finds a light, and how they are laid out."""

    universe: int
    address: int
    bits: int = 8
    slots_per_universe: int | None = None  # With None, no pixel is split between two.
    mode: str = "pixels"  # Or "single".
    master: bool = False
    group: int = 1

    @property
    def width(self) -> int:
        """Returns how many slots one value takes."""
        return self.bits // 8


@dataclass(frozen=True)
class Grid:
    """Says how a light's pixels form a panel.

    The wire starts at the top left and runs along the rows. The panel is then mirrored and turned.
    """

    width: int
    serpentine: bool = False  # Every second row runs backwards.
    rotate: int = 0  # Degrees, clockwise.
    mirror: bool = False  # Left and right change places, before it is turned.


@dataclass(frozen=True)
class OnLoss:
    """Says what lights do when their console stops sending."""

    hold_s: float = 10.0
    blackout: bool = False
    fade_s: float = 2.0
    scene: str | None = None
    show: str | None = None
    playlist: str | None = None


@dataclass(frozen=True)
class Light:
    """Describes some outputs of a chain that are controlled together, as one or more pixels."""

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
    group: int = 1  # The file's `dmx.group`. It stays when RDM changes the mode in `dmx`.

    @property
    def emitters(self) -> tuple[str, ...]:
        return EMITTERS[self.type]

    @property
    def count(self) -> int:
        """Returns the number of pixels."""
        return len(self.outputs) // len(self.emitters)

    @property
    def has_color(self) -> bool:
        """Returns whether it has red, green and blue emitters."""
        return "red" in self.emitters

    @property
    def tunable(self) -> bool:
        """Returns whether it has a cold and a warm white."""
        return "warm white" in self.emitters

    @property
    def kelvin_range(self) -> tuple[int, int] | None:
        if self.tunable:
            return self.warm_kelvin, self.cold_kelvin
        return _MIXED_KELVIN if self.has_color else None

    @property
    def shape(self) -> tuple[int, int]:
        """Returns its columns and rows, as a viewer sees them."""
        if self.grid is None:
            return self.count, 1
        width = self.grid.width
        height = math.ceil(self.count / width)
        return (height, width) if self.grid.rotate % 180 else (width, height)

    @cached_property
    def positions(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Returns each pixel's column and row, from the top left."""
        grid = self.grid or Grid(self.count)
        width = grid.width
        height = math.ceil(self.count / width)
        rows, columns = np.divmod(np.arange(self.count), width)
        backwards = (rows % 2 * grid.serpentine) != grid.mirror
        columns = np.where(backwards, width - 1 - columns, columns)
        for _ in range(grid.rotate // 90):
            columns, rows = height - 1 - rows, columns  # A quarter turn.
            width, height = height, width
        return columns, rows

    @property
    def footprint(self) -> int:
        """Returns how many slots it takes."""
        if self.dmx is None:
            return 0
        return (self.dmx.master + self.cells * len(self.emitters)) * self.dmx.width

    @property
    def cell_size(self) -> int:
        """Returns how many pixels make one cell. The pixels of a cell share their slots."""
        if self.dmx is None:
            return 1
        return self.count if self.dmx.mode == "single" else min(self.dmx.group, self.count)

    @property
    def cells(self) -> int:
        """Returns how many separate colours a console can give it."""
        return math.ceil(self.count / self.cell_size)

    @property
    def first_slots(self) -> int:
        """Returns how many slots the master and the first pixel take. They stay in one universe."""
        return (self.dmx.master + len(self.emitters)) * self.dmx.width if self.dmx else 0

    @cached_property
    def where(self) -> Where:
        """Returns `outputs` as an index into an array, since numpy would walk a list one by one."""
        outputs = self.outputs
        if isinstance(outputs, range):
            return slice(outputs.start, outputs.stop, outputs.step)
        return np.array(outputs)

    @cached_property
    def places(self) -> dict[int, int]:
        """Returns where each output stands in `outputs`."""
        return {output: place for place, output in enumerate(self.outputs)}

    @cached_property
    def slot_numbers(self) -> NDArray[np.intp]:
        """Returns each slot of the footprint, as universe × 512 + address - 1."""
        dmx = self.dmx
        if dmx is None:
            return np.empty(0, np.intp)
        pixel_slots = dmx.width * len(self.emitters)
        master_slots = dmx.width * dmx.master
        if dmx.slots_per_universe:
            first_universe_end = dmx.slots_per_universe
            later_universe_end = dmx.slots_per_universe
        else:  # Each universe ends with a whole pixel.
            first_universe_end = SLOTS - (SLOTS - dmx.address + 1 - master_slots) % pixel_slots
            later_universe_end = SLOTS - SLOTS % pixel_slots
        unwrapped = np.arange(self.footprint) + dmx.address - 1
        later_universe, slot = np.divmod(unwrapped - first_universe_end, later_universe_end)
        wrapped = (later_universe + 1) * SLOTS + slot
        numbers = np.where(unwrapped < first_universe_end, unwrapped, wrapped)
        return np.asarray(dmx.universe * SLOTS + numbers, np.intp)

    @property
    def slots(self) -> NDArray[np.intp]:
        """Returns a row for each output of a light with `dmx`: its slot, or its coarse and fine
        one.
        """
        assert self.dmx
        master_slots = self.dmx.width * self.dmx.master
        by_cell = self.slot_numbers[master_slots:].reshape(self.cells, -1)
        by_pixel = by_cell.repeat(self.cell_size, axis=0)[: self.count]
        return by_pixel.reshape(-1, self.dmx.width)

    @cached_property
    def universes(self) -> range:
        return range(self.dmx.universe, self.last_slot[0] + 1) if self.dmx else range(0)

    @property
    def last_slot(self) -> tuple[int, int]:
        """Returns the universe and address at which a light with `dmx` ends."""
        universe, slot = divmod(int(self.slot_numbers[-1]), SLOTS)
        return universe, slot + 1
