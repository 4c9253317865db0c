"""The patch of one chain, compiled into index arrays."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.frames import Frame, frame_of
from dm16x_bridge.lights.curves import Floats, Lookup, Uses, Words, table
from dm16x_bridge.lights.light import Light
from dm16x_bridge.protocols.fields import DARK, SLOTS, Look

Run = tuple[int, int, int]  # A universe's place in the look, or -1 for zeros; then a slice of it.
_WORTH_NUMPY = 2048  # Outputs. It is quicker by the output, but slow to start from a cold cache.


class Patch:
    def __init__(self, lights: Sequence[Light], outputs: int, top: int, numbers: list[int]) -> None:
        """`numbers` are the universes that every look will hold, in ascending order."""
        zero = len(numbers) * SLOTS  # An extra slot that is always 0, for all that is not patched.
        self._fine = np.full(outputs, zero, np.intp)
        coarse = self._fine.copy()
        self._full = np.full(outputs, 255.0)
        uses: Uses = {}
        for light in lights:
            if light.dmx is None:
                continue
            universes, slots = np.divmod(light.slots, SLOTS)
            places = np.searchsorted(numbers, universes) * SLOTS + slots
            where = light.where
            self._fine[where] = places + light.dmx.bits // 8 - 1
            if light.dmx.bits == 16:
                coarse[where], self._full[where] = places, 65535.0
            uses.setdefault((light.curve, light.dmx.bits), []).append(where)
        self._coarse = coarse if (coarse != zero).any() else None
        self._lookup = Lookup(outputs, top, uses)
        self._plain: _Plain | None = None
        if len(uses) == 1 and self._coarse is None and (runs := _runs(self._fine, zero)):
            self._plain = _Plain(runs, table(*next(iter(uses)), top))

    def frame(self, look: Look) -> Frame:
        if self._plain:
            return self._plain.frame(look)
        return frame_of(self._lookup.words(self._values(look)))

    def levels(self, look: Look) -> Floats:
        """Each output's level from 0 to 1, before its curve."""
        return np.asarray(self._values(look) / self._full)

    def outputs_of(self, places: list[int]) -> NDArray[np.bool_]:
        """Marks the outputs that the universes at these places of a look drive."""
        return np.isin(self._fine // SLOTS, places)

    def _values(self, look: Look) -> NDArray[np.integer]:
        slots = np.frombuffer(b"".join([levels or DARK for levels in look] + [b"\0"]), np.uint8)
        fine = slots.take(self._fine)
        if self._coarse is None:
            return fine
        return slots.take(self._coarse).astype(np.intp) << 8 | fine


class _Plain:
    """The usual patch: one curve, 8 bits, and a few runs of slots in their order."""

    def __init__(self, runs: list[Run], words: Words) -> None:
        self._runs = runs
        self._words = words.astype(">u2")
        self._high, self._low = (self._words.tobytes()[half::2] for half in (0, 1))

    def frame(self, look: Look) -> Frame:
        slots = b"".join(
            [
                (look[at] or DARK)[start:end] if at >= 0 else bytes(end)
                for at, start, end in self._runs
            ]
        )
        if len(slots) > _WORTH_NUMPY:
            return self._words.take(np.frombuffer(slots, np.uint8)[::-1]).tobytes()
        slots, frame = slots[::-1], bytearray(2 * len(slots))
        frame[::2], frame[1::2] = slots.translate(self._high), slots.translate(self._low)
        return bytes(frame)


def _runs(places: NDArray[np.intp], zero: int) -> list[Run] | None:
    unpatched = places == zero
    follows = (np.diff(places) == 1) & (places[1:] % SLOTS != 0) | unpatched[1:] & unpatched[:-1]
    starts = [0, *(np.flatnonzero(~follows) + 1).tolist()]
    if len(starts) > zero // SLOTS + 8:
        return None
    runs = []
    for start, end in itertools.pairwise([*starts, len(places)]):
        place, slot = (-1, 0) if unpatched[start] else divmod(int(places[start]), SLOTS)
        runs.append((place, slot, slot + end - start))
    return runs
