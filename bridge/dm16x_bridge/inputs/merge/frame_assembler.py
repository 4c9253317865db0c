"""Gathers the universes of one chain into frames, so that a burst of packets is latched once."""

import math
from typing import Final

from dm16x_bridge.inputs.merge.source import Source
from dm16x_bridge.inputs.merge.universe import Universe
from dm16x_bridge.protocols.fields import UniverseLevels

GAP_S: Final = 0.006  # A burst that pauses for this long is over.
LONGEST_S: Final = 0.025  # However packets trickle in, none waits for longer.

_NONE: Final[frozenset[Universe]] = frozenset()


class FrameSink:
    """Where a burst's looks go. This one drops them."""

    def deliver(self, look: UniverseLevels, now: float) -> None:
        return

    def prerender(self, look: UniverseLevels) -> None:
        """This is probably the next look, once its sync packet comes."""
        return


class FrameAssembler:
    def __init__(self, universes: list[Universe], before: "FrameAssembler | None" = None) -> None:
        """It goes on from `before`, of other universes, in which a frame may be half gathered."""
        self.universes = universes
        self.deadline: float = before.deadline if before else math.inf
        self.sink = FrameSink()
        self._places = {universe: place for place, universe in enumerate(universes)}
        self._look = [universe.levels for universe in universes]
        self._arrived: dict[Universe, Source] = {}
        self._expected = set(universes)  # A frame is whole when all of these have come.
        self.delivered = self._look.copy()
        self._latest = math.inf
        self._held: dict[Universe, bytes] = {}
        if before:
            shown = dict(zip(before.universes, before.delivered, strict=True))
            self.delivered = [shown.get(universe, universe.levels) for universe in universes]
            self._arrived = {
                u: source for u, source in before._arrived.items() if u in self._places
            }
            self._latest = before._latest
        self._closer: Universe | None = None  # The one that ended the last whole burst.
        self._stranded = _NONE  # Those of this burst that went out early, because it paused.

    def expect(self, universe: Universe) -> None:
        if universe not in self._expected:
            self._expected.add(universe)
            self._closer = None

    def arrive(self, universe: Universe, source: Source, now: float) -> None:
        """Takes a universe's new levels, and delivers the look as soon as it is whole."""
        arrived = self._arrived
        place = self._places[universe]
        if arrived.get(universe) is source and self._look[place] != universe.levels:
            self.flush(now)  # The next frame has begun.
        if not arrived:
            self._latest = now + LONGEST_S
        arrived[universe] = source
        self._look[place] = universe.levels
        if len(arrived) >= len(self._expected):
            self._closer = universe
            self.flush(now)
        elif universe is self._closer and self._expected <= {*self._stranded, *arrived}:
            self.flush(now)  # The rest of a burst that stalled. The next one starts in step.
        else:
            self.deadline = now + GAP_S if now + GAP_S < self._latest else self._latest

    def prerender(self, universe: Universe, levels: bytes) -> None:
        """Takes note of levels that wait for a sync packet."""
        held = self._held
        held[universe] = levels
        if len(held) >= len(self._expected):
            self.sink.prerender([held.get(own, own.levels) for own in self.universes])
            held.clear()

    def redeliver(self, now: float) -> None:
        """Delivers what changed by other means than a packet: a sync, a loss, a command."""
        self._held.clear()
        look = [universe.levels for universe in self.universes]
        if look != self._look:
            self._look = look
            self.flush(now)
        self._expect_live()

    def time_out(self, now: float) -> None:
        stranded = [*self._stranded, *self._arrived] if self._closer not in self._arrived else []
        self.flush(now)
        self._stranded = frozenset(stranded)
        self._expect_live()

    def _expect_live(self) -> None:
        live = {universe for universe in self.universes if universe.merge.winners}
        self._expected = (live or set(self.universes)) | set(self._arrived)

    def flush(self, now: float) -> None:
        self._arrived.clear()
        self._stranded = _NONE
        self.deadline = math.inf
        if self._look != self.delivered:
            self.delivered = self._look.copy()
            self.sink.deliver(self.delivered, now)
