"""Holds levels back until their sync packet comes."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from dm16x_bridge.inputs.merge.sequence import SequenceTracker
from dm16x_bridge.inputs.merge.source import ARTNET, SACN, Source
from dm16x_bridge.inputs.merge.universe import Universe

SYNC_TIMEOUT_S = {SACN: 2.5, ARTNET: 4.0}
MAX_SYNC_BUFFERS = 64
MAX_SYNCERS = 8


@dataclass(eq=False)
class SyncBuffer:
    """An sACN sync address, or an Art-Net sender that sends ArtSync."""

    protocol: str
    used_at: float
    syncers: dict[Hashable, Source] = field(default_factory=dict)  # Who sends its sync packets.
    held: dict[Source, tuple[Universe, bytes]] = field(default_factory=dict)
    # sACN sources that asked, by leaving Force_Synchronization clear, to freeze if sync is lost.
    frozen: set[Source] = field(default_factory=set)

    def hold(self, source: Source, universe: Universe, levels: bytes, freezes: bool) -> bool:
        """Keeps the levels for the next sync packet. Until one has come, nothing is kept."""
        if not freezes:
            self.frozen.discard(source)
        elif self.syncers:
            self.frozen.add(source)
        if self.syncers or source in self.frozen:
            self.held[source] = universe, levels
            return True
        self.held.pop(source, None)
        return False

    def sync(self, key: Hashable, sequence: int, via: Hashable, now: float) -> list[Universe]:
        syncer = self.syncers.get(key)
        if syncer is None:
            if len(self.syncers) >= MAX_SYNCERS:
                return []
            syncer = self.syncers[key] = Source(key, self.protocol, "", "", 0)
            syncer.order = SequenceTracker(is_artnet=self.protocol == ARTNET)
        if syncer.order.refusal(sequence, 0, via, now):
            return []
        syncer.hear(now)
        # A console that sends its own sync packets is not released by its backup's.
        return self._release([s for s in self.held if s.key == key or s.key not in self.syncers])

    def expire(self, now: float) -> list[Universe]:
        for key, syncer in list(self.syncers.items()):
            if now - syncer.heard_at >= SYNC_TIMEOUT_S[self.protocol]:
                del self.syncers[key]
        for source, (universe, _) in list(self.held.items()):
            if universe.sources.get(source.key) is not source:
                del self.held[source]
        self.frozen = {s for s in self.frozen if now - s.heard_at < SYNC_TIMEOUT_S[SACN]}
        if self.syncers:
            return []
        return self._release([source for source in self.held if source not in self.frozen])

    def _release(self, sources: list[Source]) -> list[Universe]:
        released = []
        for source in sources:
            universe, levels = self.held.pop(source)
            if universe.sources.get(source.key) is source:
                universe.receive(source, levels)
                released.append(universe)
        return released
