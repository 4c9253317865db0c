"""Gathers the universes of one chain into frames.

A console sends each frame as a burst of packets, one for each universe. Showing every packet by
itself would tear the picture, so the chain waits until the burst is complete.
"""

import math
from collections.abc import Callable
from typing import Final

from dm16x_bridge.inputs.merge.source import Source
from dm16x_bridge.inputs.merge.universe import Universe
from dm16x_bridge.protocols.fields import UniverseLevels

GAP_S: Final = 0.006  # A burst that pauses for this long is over.
LONGEST_S: Final = 0.025  # However packets trickle in, none waits for longer.

_NO_UNIVERSES: Final[frozenset[Universe]] = frozenset()


class FrameSink:
    """Receives the frames of a FrameAssembler. This base class drops them."""

    def deliver(self, levels: UniverseLevels, now: float) -> None:
        return

    def prerender(self, levels: UniverseLevels) -> None:
        """Prepares for the levels that will probably be delivered when a sync packet comes."""
        return


class CallbackSink(FrameSink):
    """Passes each frame to a function. Uncompiled code cannot derive from FrameSink itself."""

    def __init__(self, callback: Callable[[UniverseLevels, float], None]) -> None:
        self._callback = callback

    def deliver(self, levels: UniverseLevels, now: float) -> None:
        self._callback(levels, now)


class FrameAssembler:
    """Collects the levels of a chain's universes, and hands each complete frame to its sink."""

    def __init__(self, universes: list[Universe], previous: "FrameAssembler | None" = None) -> None:
        """`previous` served this chain before the patch changed. Its unfinished frame goes on."""
        self.universes = universes
        self.sink = FrameSink()
        self.deadline: float = math.inf  # When the frame is delivered, complete or not.
        self._last_deadline: float = math.inf  # Later packets cannot put the deadline past this.
        self._index_of = {universe: index for index, universe in enumerate(universes)}
        self._levels = [universe.levels for universe in universes]
        self.delivered = self._levels.copy()
        self._expected = set(universes)  # A frame is complete when all of these have arrived.
        self._arrived: dict[Universe, Source] = {}
        self._awaiting_sync: dict[Universe, bytes] = {}
        self._usual_last: Universe | None = None  # It ended the last complete burst.
        self._sent_early = _NO_UNIVERSES  # Those of this burst that went out when it paused.
        if previous is not None:
            self._take_over(previous)

    @property
    def is_waiting(self) -> bool:
        """Whether part of a frame has arrived."""
        return self.deadline != math.inf

    def expect(self, universe: Universe) -> None:
        if universe not in self._expected:
            self._expected.add(universe)
            self._usual_last = None

    def arrive(self, universe: Universe, source: Source, now: float) -> None:
        """Takes a universe's new levels, and delivers the frame as soon as it is complete."""
        arrived = self._arrived
        index = self._index_of[universe]
        if arrived.get(universe) is source and self._levels[index] != universe.levels:
            self.flush(now)  # The next frame has begun.
        if not arrived:
            self._last_deadline = now + LONGEST_S
        arrived[universe] = source
        self._levels[index] = universe.levels
        if len(arrived) >= len(self._expected):
            self._usual_last = universe
            self.flush(now)
        elif universe is self._usual_last and self._expected <= {*self._sent_early, *arrived}:
            self.flush(now)  # The rest of a burst that paused. The next one starts in step.
        else:
            self.deadline = min(now + GAP_S, self._last_deadline)

    def prerender(self, universe: Universe, levels: bytes) -> None:
        """Notes levels that wait for a sync packet. Once all are there, the sink may prepare."""
        awaiting = self._awaiting_sync
        awaiting[universe] = levels
        if len(awaiting) >= len(self._expected):
            self.sink.prerender([awaiting.get(each, each.levels) for each in self.universes])
            awaiting.clear()

    def redeliver(self, now: float) -> None:
        """Delivers levels that were changed by a sync packet, a timeout or a command."""
        self._awaiting_sync.clear()
        levels = [universe.levels for universe in self.universes]
        if levels != self._levels:
            self._levels = levels
            self.flush(now)
        self._expect_live_universes()

    def time_out(self, now: float) -> None:
        """Delivers an incomplete frame whose deadline has passed."""
        sent_early = _NO_UNIVERSES
        if self._usual_last not in self._arrived:  # The rest of the burst may still come.
            sent_early = self._sent_early.union(self._arrived)
        self.flush(now)
        self._sent_early = sent_early
        self._expect_live_universes()

    def flush(self, now: float) -> None:
        """Ends the frame, and delivers it if it differs from the last."""
        self._arrived.clear()
        self._sent_early = _NO_UNIVERSES
        self.deadline = math.inf
        if self._levels != self.delivered:
            self.delivered = self._levels.copy()
            self.sink.deliver(self.delivered, now)

    def _expect_live_universes(self) -> None:
        live = {universe for universe in self.universes if universe.merge.winners}
        self._expected = (live or set(self.universes)) | set(self._arrived)

    def _take_over(self, previous: "FrameAssembler") -> None:
        shown = dict(zip(previous.universes, previous.delivered, strict=True))
        self.delivered = [shown.get(universe, universe.levels) for universe in self.universes]
        for universe, source in previous._arrived.items():
            if universe in self._index_of:
                self._arrived[universe] = source
        self.deadline = previous.deadline
        self._last_deadline = previous._last_deadline
