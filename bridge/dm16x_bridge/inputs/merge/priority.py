"""Decides which sources own which slots, and merges them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.inputs.merge.source import ARTNET, Source
from dm16x_bridge.protocols.fields import DARK, SLOTS


class Merge:
    """Holds which sources of a universe have the highest priority, slot by slot if need be.

    It is made again when a source or a priority changes, so that a packet only pays for `levels`.
    """

    def __init__(self, sources: Sequence[Source], *, ltp: bool = False) -> None:
        self._masks: dict[Source, NDArray[np.bool_]] = {}
        if any(source.slot_priorities for source in sources):
            priorities = np.array([_slot_priorities(source) for source in sources])
            wins = (priorities == priorities.max(axis=0)) & (priorities > 0)
            self._masks = {
                source: mask for source, mask in zip(sources, wins, strict=True) if mask.any()
            }
            self.winners = list(self._masks)
        else:
            top = max((source.priority for source in sources), default=0)
            self.winners = [source for source in sources if source.priority == top]
        needs_no_merging = len(self.winners) == 1 and not (self._masks or ltp)
        self.sole = self.winners[0] if needs_no_merging else None  # Its levels are the universe's.

    def levels(self, latest_artnet: bytes | None = None) -> bytes:
        """Returns the highest level of the winners in each slot (HTP).

        Under LTP, `latest_artnet` stands in for both Art-Net sources.
        """
        merged = None
        for source in self.winners:
            slots = latest_artnet if latest_artnet and source.protocol == ARTNET else source.levels
            levels = np.frombuffer(slots or DARK, np.uint8)
            if self._masks:
                levels = levels * self._masks[source]
            merged = levels if merged is None else np.maximum(merged, levels)
        return DARK if merged is None else merged.tobytes()


def latest_takes_precedence(merged: bytes, before: bytes, after: bytes) -> bytes:
    """Returns `merged`, with the slots that a source has just moved from `before` to `after`.

    Only a slot that moves changes hands, so two steady streams do not flicker.
    """
    old = np.frombuffer(before, np.uint8)
    new = np.frombuffer(after, np.uint8)
    return np.where(old != new, new, np.frombuffer(merged, np.uint8)).tobytes()


def _slot_priorities(source: Source) -> NDArray[np.uint8]:
    if source.slot_priorities:
        return np.frombuffer(source.slot_priorities, np.uint8)
    # For a slot, priority 0 means "not mine". For a whole universe it is only the lowest.
    return np.full(SLOTS, max(source.priority, 1), np.uint8)
