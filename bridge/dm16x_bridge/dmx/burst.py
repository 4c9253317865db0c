"""Gathers the universes of one chain into frames, so that a burst of packets is latched once."""

import math
from collections.abc import Callable, Sequence

from dm16x_bridge.dmx.source import Source
from dm16x_bridge.dmx.universe import Universe

GAP_S = 0.006  # A burst that pauses for this long is over.
LONGEST_S = 0.025  # However packets trickle in, none waits for longer.

Look = Sequence[bytes | None]  # The slots of each universe, or None where no console has it.


class Burst:
    def __init__(self, universes: list[Universe], deliver: Callable[[Look, float], None]) -> None:
        self.universes = universes
        self.deadline = math.inf
        self._deliver = deliver
        self._places = {universe: place for place, universe in enumerate(universes)}
        self._look = [universe.levels for universe in universes]
        self._arrived: dict[Universe, Source] = {}
        self._expected = set(universes)
        self._changed = False
        self._latest = math.inf

    def arrive(self, universe: Universe, source: Source, now: float) -> None:
        """Takes a universe's new levels, and delivers the look as soon as it is whole."""
        arrived = self._arrived
        if arrived.get(universe) is source:
            self.flush(now)  # The next frame has begun.
        if not arrived:
            self._latest = now + LONGEST_S
        arrived[universe] = source
        self._expected.add(universe)
        place = self._places[universe]
        if self._look[place] != universe.levels:
            self._look[place] = universe.levels
            self._changed = True
        if len(arrived) >= len(self._expected):
            self.flush(now)
        else:
            self.deadline = min(now + GAP_S, self._latest)

    def catch_up(self, now: float) -> None:
        """Delivers what changed by other means than a packet: a sync, a loss, a command."""
        look = [universe.levels for universe in self.universes]
        if look != self._look:
            self._look, self._changed = look, True
            self.flush(now)
        self._expect_live()

    def time_out(self, now: float) -> None:
        self.flush(now)
        self._expect_live()

    def _expect_live(self) -> None:
        live = {universe for universe in self.universes if universe.merge.winners}
        self._expected = (live or set(self.universes)) | set(self._arrived)

    def flush(self, now: float) -> None:
        self._arrived.clear()
        self.deadline = math.inf
        if self._changed:
            self._changed = False
            self._deliver(tuple(self._look), now)
