"""Decides which sources own which slots, and merges them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.inputs.merge.source import ARTNET, Source
from dm16x_bridge.protocols.fields import DARK, SLOTS


class Merge:
    """Made again when a source or a priority changes, so that a packet only pays for `levels`."""

    def __init__(self, sources: Sequence[Source], *, ltp: bool = False) -> None:
        self._masks: dict[Source, NDArray[np.bool_]] = {}
        if any(source.slot_priorities for source in sources):
            priorities = np.array([_slot_priorities(source) for source in sources])
            wins = (priorities == priorities.max(axis=0)) & (priorities > 0)
            self._masks = {s: mask for s, mask in zip(sources, wins, strict=True) if mask.any()}
            self.winners = list(self._masks)
        else:
            top = max((source.priority for source in sources), default=0)
            self.winners = [source for source in sources if source.priority == top]
        plain = len(self.winners) == 1 and not (self._masks or ltp)
        self.sole = self.winners[0] if plain else None  # Its levels are the universe's.

    def levels(self, latest_artnet: bytes | None = None) -> bytes:
        """Highest takes precedence. Under LTP, `latest_artnet` stands for both Art-Net sources."""
        merged = None
        for source in self.winners:
            own = latest_artnet if latest_artnet and source.protocol == ARTNET else source.levels
            levels = np.frombuffer(own or DARK, np.uint8)
            if self._masks:
                levels = levels * self._masks[source]
            merged = levels if merged is None else np.maximum(merged, levels)
        return DARK if merged is None else merged.tobytes()


def latest_takes_precedence(merged: bytes, before: bytes, after: bytes) -> bytes:
    """A slot follows whichever source moved it last, so two steady streams do not flicker."""
    old, new = np.frombuffer(before, np.uint8), np.frombuffer(after, np.uint8)
    return np.where(old != new, new, np.frombuffer(merged, np.uint8)).tobytes()


def _slot_priorities(source: Source) -> NDArray[np.uint8]:
    if source.slot_priorities:
        return np.frombuffer(source.slot_priorities, np.uint8)
    # As a slot's priority 0 means "not mine", but as a universe's it is only the lowest.
    return np.full(SLOTS, max(source.priority, 1), np.uint8)
