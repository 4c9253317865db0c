"""Where DDP's bytes go: into the patched slots, by universe and address, with no gaps."""

from bisect import bisect_right
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.protocols.fields import SLOTS


class Stretch:
    """The bytes of one universe."""

    def __init__(self, universe: int, start: int, slots: NDArray[np.intp]) -> None:
        self.universe, self.start, self.end = universe, start, start + len(slots)
        first, last = int(slots[0]), int(slots[-1])
        self._before, self._after = bytes(first), bytes(SLOTS - 1 - last)
        self._places: NDArray[np.intp] | None = None  # Of each slot's byte, if there are gaps.
        if last - first >= len(slots):
            self._places = np.full(SLOTS, len(slots), np.intp)
            self._places[slots] = np.arange(len(slots))

    def levels(self, frame: bytes) -> bytes:
        own = frame[self.start : self.end]
        if self._places is None:
            return b"".join([self._before, own, self._after])
        return np.frombuffer(own + b"\0", np.uint8).take(self._places).tobytes()


class DdpLayout:
    def __init__(self, slots: Iterable[NDArray[np.intp]] = ()) -> None:
        """Slots are numbered as universe × 512 + address - 1."""
        self.slots = np.unique(np.concatenate([np.empty(0, np.intp), *slots]))
        self.size = len(self.slots)
        universes, starts = np.unique(self.slots // SLOTS, return_index=True)
        self._starts: list[int] = starts.tolist()
        parts = zip(
            universes.tolist(), self._starts, np.split(self.slots % SLOTS, starts[1:]), strict=False
        )
        self.stretches = [Stretch(universe, start, own) for universe, start, own in parts]

    def offset_of(self, slot: int) -> int:
        return int(np.searchsorted(self.slots, slot))

    def between(self, start: int, end: int) -> list[Stretch]:
        """Those that have any of these bytes."""
        first = max(bisect_right(self._starts, start) - 1, 0)
        return self.stretches[first : bisect_right(self._starts, end - 1)]
