"""The patch of one chain, compiled into an index array and a table."""

from collections.abc import Sequence
from typing import Final

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.frames import COMPILED, WORD, Frame, shared
from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.lookup import LookupTable
from dm16x_bridge.lights.masters import FULL, Masters, as_dimmers
from dm16x_bridge.lights.output_curves import OutputCurves
from dm16x_bridge.protocols.fields import DARK, SLOTS, UniverseLevels

if COMPILED:
    from dm16x_bridge.loops import look_up_8, look_up_16, pack_steps

_BYTE: Final = np.dtype(np.uint8)


def _slots_of(look: UniverseLevels) -> bytes:
    """Universe after universe, and then the slot that is always 0."""
    universes = [DARK if levels is None else levels for levels in look]
    universes.append(b"\0")
    return b"".join(universes)


class Patch:
    def __init__(self, lights: Sequence[Light], outputs: int, top: int, numbers: list[int]) -> None:
        """`numbers` are the universes that every look will hold, in ascending order."""
        depths = [(light, light.dmx.bits) for light in lights if light.dmx]
        self._numbers = np.array(numbers)
        self._deep = any(bits == 16 for _, bits in depths)
        self._zero = len(numbers) * SLOTS  # One more slot, always 0, for all that is not patched.
        # Where in a look each output's slot is: in a frame's order, and the coarse one first.
        self._places = np.full(outputs * (2 if self._deep else 1), self._zero, np.intp)
        self._by_output = self._places.reshape(outputs, -1)[::-1]
        self._full = np.full(outputs if self._deep else 1, 255.0)
        self._lookup = LookupTable(outputs, top, depths)
        self._steps = b""
        self._is_8_bits_in_fours = not self._deep and outputs % 4 == 0
        for light, bits in depths:
            if bits == 16:
                self._full[light.where] = 65535.0
        self.connect([(light, True) for light in lights])
        self._masters: tuple[Masters, Patch] | None = None
        if mastered := [light for light in lights if light.dmx and light.dmx.master]:
            gains = Patch(as_dimmers(mastered), len(mastered), FULL, numbers)
            self._masters = Masters(mastered, outputs), gains

    def connect(self, lights: Sequence[tuple[Light, bool]]) -> None:
        """A light that is not connected stays dark, whatever its slots hold."""
        for light, connected in lights:
            if light.dmx and connected:
                universes, slots = np.divmod(light.slots, SLOTS)
                places = np.searchsorted(self._numbers, universes) * SLOTS + slots
                self._by_output[light.where, -light.dmx.width :] = places
            else:
                self._by_output[light.where] = self._zero
        if COMPILED and lights and self._lookup.gains is None:
            places, starts = self._by_output[::-1], self._lookup.starts
            coarse = places[:, 0] if self._deep else self._zero
            self._steps = shared(pack_steps(places[:, -1], coarse, 0 if starts is None else starts))

    def frame(self, look: UniverseLevels) -> Frame:
        slots = _slots_of(look)
        if self._masters is None:
            return self._frame(slots)
        masters, gains = self._masters
        return masters.dim(self._frame(slots), gains._frame(slots))

    def levels(self, look: UniverseLevels, response: OutputCurves) -> Floats:
        """Each output's level from 0 to 1, before its curve."""
        slots = _slots_of(look)
        levels: Floats = self._values(slots)[::-1] / self._full
        if self._masters is None:
            return levels
        masters, gains = self._masters
        return response.levels(response.shares(levels) * masters.shares(gains._frame(slots)))

    def outputs_of(self, places: list[int]) -> NDArray[np.bool_]:
        """Marks the outputs that the universes at these places of a look drive."""
        return np.isin(self._by_output[:, -1] // SLOTS, places)

    def _frame(self, slots: bytes) -> Frame:
        if not self._steps:
            return self._lookup.frame(self._values(slots))
        if self._is_8_bits_in_fours:
            return look_up_8(slots, self._steps, self._lookup.table)
        return look_up_16(slots, self._steps, self._lookup.table)

    def _values(self, slots: bytes) -> NDArray[np.integer]:
        values = np.frombuffer(slots, _BYTE).take(self._places)
        return values.view(WORD) if self._deep else values
