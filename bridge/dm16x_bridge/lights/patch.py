"""The patch of one chain, compiled into index arrays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.lights.curves import Curve, Floats, Lookup, Words
from dm16x_bridge.lights.light import Light
from dm16x_bridge.protocols.fields import SLOTS

Look = Sequence[bytes | None]  # The slots of each universe, or None where no console has it.
_DARK = bytes(SLOTS)


class Patch:
    def __init__(self, lights: Sequence[Light], outputs: int, top: int, numbers: list[int]) -> None:
        """`numbers` are the universes that every look will hold, in ascending order."""
        zero = len(numbers) * SLOTS  # An extra slot that is always 0, for all that is not patched.
        self._fine = np.full(outputs, zero, np.intp)
        coarse = self._fine.copy()
        self._full = np.full(outputs, 255.0)
        uses: dict[tuple[Curve, int], list[int]] = {}
        for light in lights:
            if light.dmx is None:
                continue
            universes, slots = np.divmod(light.slots, SLOTS)
            places = np.searchsorted(numbers, universes) * SLOTS + slots
            where = list(light.outputs)
            self._fine[where] = places + light.dmx.bits // 8 - 1
            if light.dmx.bits == 16:
                coarse[where], self._full[where] = places, 65535.0
            uses.setdefault((light.curve, light.dmx.bits), []).extend(where)
        self._coarse = coarse if (coarse != zero).any() else None
        self._lookup = Lookup(outputs, top, uses)

    def words(self, look: Look) -> Words:
        return self._lookup.words(self._values(look))

    def levels(self, look: Look) -> Floats:
        """Each output's level from 0 to 1, before its curve."""
        return np.asarray(self._values(look) / self._full)

    def outputs_of(self, places: list[int]) -> NDArray[np.bool_]:
        """Marks the outputs that the universes at these places of a look drive."""
        return np.isin(self._fine // SLOTS, places)

    def _values(self, look: Look) -> NDArray[np.integer]:
        slots = np.frombuffer(b"".join([levels or _DARK for levels in look] + [b"\0"]), np.uint8)
        fine = slots.take(self._fine)
        if self._coarse is None:
            return fine
        return slots.take(self._coarse).astype(np.intp) << 8 | fine
