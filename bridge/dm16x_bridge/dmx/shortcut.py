"""The short way for a packet that differs from its source's last only in sequence and levels."""

from dm16x_bridge.dmx.burst import Burst
from dm16x_bridge.dmx.source import ARTNET, WINDOW, Source
from dm16x_bridge.dmx.universe import Universe


class Shortcut:
    """Does what `Inputs` would, for as long as nothing else has happened to source or universe."""

    __slots__ = ("_bursts", "_count", "_merge", "_rest", "_source", "_universe", "_unsequenced")

    def __init__(self, source: Source, universe: Universe, bursts: list[Burst], count: int) -> None:
        assert source.levels
        self._source, self._universe, self._merge = source, universe, universe.merge
        self._bursts = bursts if source in universe.merge.winners else []
        self._count, self._rest = count, source.levels[count:]
        self._unsequenced = 0 if source.protocol == ARTNET else None
        source.shortcut = self

    def deliver(self, packet: bytes, sequence_at: int, slots_at: int, now: float) -> bool:
        """Returns False, having changed nothing, if the packet has to go the long way."""
        source, universe = self._source, self._universe
        sequence, levels = packet[sequence_at], packet[slots_at:]
        if (
            source.shortcut is not self
            or universe.merge is not self._merge
            or len(levels) != self._count
            or ((source.sequence - sequence) & 0xFF < WINDOW and sequence != self._unsequenced)
        ):
            return False
        source.sequence = sequence
        source.heard_before, source.heard_at = source.heard_at, now
        source.packets += 1
        if source is self._merge.sole:
            source.levels = universe.levels = levels + self._rest
        else:
            universe.receive(source, levels + self._rest)
        for burst in self._bursts:
            burst.arrive(universe, source, now)
        return True
