"""Compiles which slot drives which output of a chain, so that a frame takes no Python loop."""

from collections.abc import Sequence
from typing import Final

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.frames import USES_LOOPS, WORD, Frame, shared
from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.lookup import LookupTable
from dm16x_bridge.lights.masters import FULL, Masters, as_dimmers
from dm16x_bridge.lights.output_curves import OutputCurves
from dm16x_bridge.protocols.fields import DARK, SLOTS, UniverseLevels

if USES_LOOPS:
    from dm16x_bridge.loops import look_up_8, look_up_16, pack_fours, pack_steps

_BYTE: Final = np.dtype(np.uint8)


def _slots_of(universe_levels: UniverseLevels) -> bytes:
    """Joins the slots of all universes, and adds one more that is always 0."""
    universes = [DARK if levels is None else levels for levels in universe_levels]
    universes.append(b"\0")
    return b"".join(universes)


class Patch:
    """Turns the slots of a chain's universes into its frame, through each light's curve."""

    def __init__(
        self, lights: Sequence[Light], outputs: int, top: int, universes: list[int]
    ) -> None:
        """`universes` lists the numbers of the chain's universes, in ascending order."""
        depths = [(light, light.dmx.bits) for light in lights if light.dmx]
        self._universes = np.array(universes)
        self._has_16_bits = any(bits == 16 for _, bits in depths)
        self._zero_slot = len(universes) * SLOTS  # It is always 0. Unpatched outputs read it.
        # Each output's index into the joined slots, in a frame's order. With 16 bits there are two
        # for each output, the coarse one first.
        self._slot_indexes = np.full(
            outputs * (2 if self._has_16_bits else 1), self._zero_slot, np.intp
        )
        self._slot_indexes_by_output = self._slot_indexes.reshape(outputs, -1)[::-1]
        self._full_scale = np.full(outputs if self._has_16_bits else 1, 255.0)
        self._table = LookupTable(outputs, top, depths)
        self._steps = b""  # The same indexes and the table starts, packed for the compiled loops.
        self._is_8_bits_in_fours = not self._has_16_bits and outputs % 4 == 0
        for light, bits in depths:
            if bits == 16:
                self._full_scale[light.where] = 65535.0
        self.connect([(light, True) for light in lights])
        # With the patch that turns the masters' own slots into their gains.
        self._masters: tuple[Masters, Patch] | None = None
        if mastered := [light for light in lights if light.dmx and light.dmx.master]:
            gains = Patch(as_dimmers(mastered), len(mastered), FULL, universes)
            self._masters = Masters(mastered, outputs), gains

    def connect(self, lights: Sequence[tuple[Light, bool]]) -> None:
        """Says for each of these lights whether it follows its slots, or stays dark."""
        for light, connected in lights:
            if light.dmx and connected:
                universes, slots = np.divmod(light.slots, SLOTS)
                indexes = np.searchsorted(self._universes, universes) * SLOTS + slots
                self._slot_indexes_by_output[light.where, -light.dmx.width :] = indexes
            else:
                self._slot_indexes_by_output[light.where] = self._zero_slot
        if USES_LOOPS and lights and self._table.gains is None:
            indexes = self._slot_indexes_by_output[::-1]
            fine = indexes[:, -1]
            coarse = indexes[:, 0] if self._has_16_bits else self._zero_slot
            starts = 0 if self._table.starts is None else self._table.starts
            if self._is_8_bits_in_fours:
                self._steps = shared(pack_fours(fine, starts))
            else:
                self._steps = shared(pack_steps(fine, coarse, starts))

    def frame(self, universe_levels: UniverseLevels) -> Frame:
        slots = _slots_of(universe_levels)
        if self._masters is None:
            return self._frame(slots)
        masters, gains = self._masters
        return masters.dim(self._frame(slots), gains._frame(slots))

    def levels(self, universe_levels: UniverseLevels, output_curves: OutputCurves) -> Floats:
        """Returns each output's level from 0 to 1, before its curve."""
        slots = _slots_of(universe_levels)
        levels: Floats = self._values(slots)[::-1] / self._full_scale
        if self._masters is None:
            return levels
        masters, gains = self._masters
        return output_curves.levels(
            output_curves.shares(levels) * masters.shares(gains._frame(slots))
        )

    def outputs_of(self, universe_indexes: list[int]) -> NDArray[np.bool_]:
        """Marks the outputs that these of the chain's universes drive."""
        is_listed = np.zeros(len(self._universes) + 1, bool)  # The last is for the zero slot.
        is_listed[universe_indexes] = True
        return is_listed[self._slot_indexes_by_output[:, -1] // SLOTS]

    def _frame(self, slots: bytes) -> Frame:
        if not self._steps:
            return self._table.frame(self._values(slots))
        if self._is_8_bits_in_fours:
            return look_up_8(slots, self._steps, self._table.table)
        return look_up_16(slots, self._steps, self._table.table)

    def _values(self, slots: bytes) -> NDArray[np.integer]:
        values = np.frombuffer(slots, _BYTE).take(self._slot_indexes)
        return values.view(WORD) if self._has_16_bits else values
