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
    """Holds the levels that wait for one sACN sync address, or for one sender of ArtSync."""

    protocol: str
    used_at: float
    syncers: dict[Hashable, Source] = field(default_factory=dict)  # Who sends its sync packets.
    held: dict[Source, tuple[Universe, bytes]] = field(default_factory=dict)
    # sACN sources that asked, by leaving Force_Synchronization clear, to freeze if sync is lost.
    frozen: set[Source] = field(default_factory=set)

    def hold(self, source: Source, universe: Universe, levels: bytes, freezes: bool) -> bool:
        """Keeps a source's levels for the next sync packet. Returns False if they should show now.

        Nothing is kept until a first sync packet has come. If the sync packets stop, levels show as
        they come again, unless the source `freezes`.
        """
        if not freezes:
            self.frozen.discard(source)
        elif self.syncers:
            self.frozen.add(source)
        if self.syncers or source in self.frozen:
            self.held[source] = universe, levels
            return True
        self.discard(source)
        return False

    def discard(self, source: Source) -> None:
        """Drops the levels that are held for a source, if any."""
        self.held.pop(source, None)

    def knows(self, key: Hashable) -> bool:
        """Returns whether a source with this key sends sync packets, or has levels held here."""
        return key in self.syncers or any(source.key == key for source in self.held)

    def sync(self, key: Hashable, sequence: int, route: Hashable, now: float) -> list[Universe]:
        """Takes a sync packet, and releases the levels for it. Returns their universes."""
        syncer = self.syncers.get(key)
        if syncer is None:
            if len(self.syncers) >= MAX_SYNCERS:
                return []
            syncer = Source(key, self.protocol, "", "", 0)
            self.syncers[key] = syncer
            syncer.tracker = SequenceTracker(is_artnet=self.protocol == ARTNET)
        if syncer.tracker.check(sequence, 0, route, now):
            return []
        syncer.note_packet(now)
        # A console that sends its own sync packets is not released by its backup's.
        return self._release(
            [source for source in self.held if source.key == key or source.key not in self.syncers]
        )

    def expire(self, now: float) -> list[Universe]:
        """Forgets silent senders, and releases levels that no sync packet will come for."""
        for key, syncer in list(self.syncers.items()):
            if now - syncer.heard_at >= SYNC_TIMEOUT_S[self.protocol]:
                del self.syncers[key]
        for source, (universe, _) in list(self.held.items()):
            if universe.sources.get(source.key) is not source:
                del self.held[source]
        self.frozen = {
            source for source in self.frozen if now - source.heard_at < SYNC_TIMEOUT_S[SACN]
        }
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
