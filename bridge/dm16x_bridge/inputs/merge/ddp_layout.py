"""Says which of a DDP frame's bytes goes to which slot.

Plain bytes fill the patched slots by universe and address, with no gaps. A sender may also say
that its bytes are RGB or RGBW pixels. If the lights' slots differ, the pixels are converted.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from typing import Final

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.protocols.fields import SLOTS

# In place of a byte's offset, for a slot that the sender has no byte for.
FULL: Final = -2
ZERO: Final = -1
_FULL_AND_ZERO: Final = b"\xff\0"


class UniverseSpan:
    """Picks the 512 levels of one universe out of a DDP frame's bytes."""

    def __init__(
        self,
        universe: int,
        slots: NDArray[np.intp],
        offsets: NDArray[np.intp],
        added: NDArray[np.intp],
    ) -> None:
        """Gives each of `slots` the byte at its offset, plus the byte at its `added` offset.

        The second byte mixes an RGBW sender's white into an RGB light.
        """
        self.universe = universe
        used = np.concatenate([offsets[offsets >= 0], added[added >= 0]])
        self.start: int = int(used.min()) if used.size else 0
        self.end: int = int(used.max()) + 1 if used.size else 0
        self._before = bytes(int(slots[0]))
        self._after = bytes(SLOTS - 1 - int(slots[-1]))
        # This stays None if the bytes can be used as they are, without reordering.
        self._indexes: NDArray[np.intp] | None = None
        self._added_indexes: NDArray[np.intp] | None = None
        has_gaps = int(slots[-1] - slots[0]) >= len(slots)
        if bool((added >= 0).any()):
            self._added_indexes = self._indexes_of(slots, added)
        is_in_order = np.array_equal(offsets, np.arange(self.start, self.end))
        if has_gaps or not is_in_order:
            self._indexes = self._indexes_of(slots, offsets)

    def levels(self, frame: bytes) -> bytes:
        data = frame[self.start : self.end]
        if self._indexes is None:
            return b"".join([self._before, data, self._after])
        values = np.frombuffer(data + _FULL_AND_ZERO, np.uint8)
        levels = values.take(self._indexes)
        if self._added_indexes is not None:
            levels += np.minimum(values.take(self._added_indexes), ~levels)  # At most 255.
        return levels.tobytes()

    def _indexes_of(self, slots: NDArray[np.intp], offsets: NDArray[np.intp]) -> NDArray[np.intp]:
        """Returns, for each of the 512 slots, the index of its byte within the span."""
        indexes = np.full(SLOTS, ZERO, np.intp)
        indexes[slots] = np.where(offsets >= 0, offsets - self.start, offsets)
        return indexes


class DdpLayout:
    """Maps the bytes of a DDP frame to the patched slots, as one span for each universe."""

    def __init__(self, slots: Iterable[NDArray[np.intp]] = ()) -> None:
        """Lays out plain bytes. Slots are numbered as universe × 512 + address - 1."""
        all_slots = np.concatenate([np.empty(0, np.intp), *slots])
        # Without `return_counts`, numpy would import numpy.ma, which costs 10 ms and 1 MB.
        self.slots, _ = np.unique(all_slots, return_counts=True)
        self.size = len(self.slots)
        self.for_pixels: dict[int, DdpLayout] = {}  # By the number of bytes in a sender's pixel.
        self.misaligned_light: str | None = None  # One that starts within a sender's pixel.
        self.spans: list[UniverseSpan] = []
        self._offsets: NDArray[np.intp] = np.empty(0, np.intp)  # The first byte of each slot.
        self._last_offsets: NDArray[np.intp] = np.empty(0, np.intp)  # Its last byte.
        self._starts: list[int] = []
        self._ends: list[int] = []
        self.assign(np.arange(self.size), np.full(self.size, ZERO), self.size)

    def assign(self, offsets: NDArray[np.intp], added: NDArray[np.intp], size: int) -> None:
        """Says where in a frame of `size` bytes each of `slots` finds its level."""
        universes, firsts = np.unique(self.slots // SLOTS, return_index=True)
        slot_parts = np.split(self.slots % SLOTS, firsts[1:])
        offset_parts = np.split(offsets, firsts[1:])
        added_parts = np.split(added, firsts[1:])
        spans = [
            UniverseSpan(universe, slot_parts[index], offset_parts[index], added_parts[index])
            for index, universe in enumerate(universes.tolist())
        ]
        self.size = size
        self.spans = spans
        self._offsets = offsets
        self._last_offsets = np.maximum(offsets, added)
        # A universe may hold only slots that take no byte. It then goes with the one before it.
        for index, span in enumerate(spans):
            if index and span.end == 0:
                span.start = spans[index - 1].start
                span.end = spans[index - 1].end
        self._starts = [span.start for span in spans]
        self._ends = [span.end for span in spans]

    def offset_of(self, slot: int) -> int:
        """Returns the offset of a slot's byte, among plain bytes."""
        return int(np.searchsorted(self.slots, slot))

    def bytes_of(self, slots: NDArray[np.intp]) -> tuple[int, int]:
        """Returns the offsets at which the bytes for a light's slots start and end."""
        indexes = np.searchsorted(self.slots, slots)
        offsets = self._offsets[indexes]
        first = int(offsets[offsets >= 0].min(initial=self.size))
        return first, int(self._last_offsets[indexes].max()) + 1

    def between(self, start: int, end: int) -> list[UniverseSpan]:
        """Returns the spans that have any of these bytes."""
        return self.spans[bisect_right(self._ends, start) : bisect_left(self._starts, end)]
