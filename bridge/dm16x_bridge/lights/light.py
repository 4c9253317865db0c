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


@dataclass(frozen=True)
class Dmx:
    universe: int
    address: int
    bits: int = 8


@dataclass(frozen=True)
class OnLoss:
    hold_s: float = 10.0
    blackout: bool = False
    fade_s: float = 2.0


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
    def footprint(self) -> int:
        return len(self.outputs) * self.dmx.bits // 8 if self.dmx else 0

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
    def slots(self) -> NDArray[np.intp]:
        """Each output's first slot, as universe × 512 + address - 1."""
        if self.dmx is None:
            return np.empty(0, np.intp)
        width = self.dmx.bits // 8
        size = width * len(self.emitters)
        in_first = (SLOTS - self.dmx.address + 1) // size
        pixel = np.arange(self.count)
        further, place = np.divmod(pixel - in_first, SLOTS // size)
        starts = np.where(
            pixel < in_first,
            self.dmx.address - 1 + pixel * size,
            (further + 1) * SLOTS + place * size,
        )
        slots = self.dmx.universe * SLOTS + starts[:, None] + np.arange(0, size, width)
        return np.asarray(slots, np.intp).ravel()

    @cached_property
    def universes(self) -> range:
        if self.dmx is None:
            return range(0)
        return range(self.dmx.universe, int(self.slots[-1]) // SLOTS + 1)

    @property
    def last_slot(self) -> tuple[int, int]:
        """The universe and address at which a light with `dmx` ends."""
        assert self.dmx
        universe, slot = divmod(int(self.slots[-1]), SLOTS)
        return universe, slot + self.dmx.bits // 8
