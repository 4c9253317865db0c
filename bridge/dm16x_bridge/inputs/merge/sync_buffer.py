"""Holds levels back until their sync packet comes."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from dm16x_bridge.inputs.merge.sequence import SequenceTracker
from dm16x_bridge.inputs.merge.source import ARTNET, SACN, Source
from dm16x_bridge.inputs.merge.universe import Universe

SYNC_TIMEOUT_S = {SACN: 2.5, ARTNET: 4.0}
MAX_SYNC_BUFFERS = 64
MAX_SYNC_SENDERS = 8


@dataclass(eq=False)
class SyncBuffer:
    """Holds the levels that wait for one sACN sync address, or for one sender of ArtSync."""

    protocol: str
    used_at: float
    sync_senders: dict[Hashable, Source] = field(default_factory=dict)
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
        elif self.sync_senders:
            self.frozen.add(source)
        if self.sync_senders or source in self.frozen:
            self.held[source] = universe, levels
            return True
        self.discard(source)
        return False

    def discard(self, source: Source) -> None:
        """Drops the levels that are held for a source, if any."""
        self.held.pop(source, None)

    def knows(self, key: Hashable) -> bool:
        """Returns whether a source with this key sends sync packets, or has levels held here."""
        return key in self.sync_senders or any(source.key == key for source in self.held)

    def sync(self, key: Hashable, sequence: int, route: Hashable, now: float) -> list[Universe]:
        """Takes a sync packet, and releases the levels for it. Returns their universes."""
        sender = self.sync_senders.get(key)
        if sender is None:
            if len(self.sync_senders) >= MAX_SYNC_SENDERS:
                return []
            sender = Source(key, self.protocol, "", "", 0)
            self.sync_senders[key] = sender
            sender.tracker = SequenceTracker(is_artnet=self.protocol == ARTNET)
        if sender.tracker.check(sequence, 0, route, now):
            return []
        sender.note_packet(now)
        # A console that sends its own sync packets is not released by its backup's.
        return self._release(
            [
                source
                for source in self.held
                if source.key == key or source.key not in self.sync_senders
            ]
        )

    def expire(self, now: float) -> list[Universe]:
        """Forgets silent senders, and releases levels that no sync packet will come for."""
        for key, sender in list(self.sync_senders.items()):
            if now - sender.heard_at >= SYNC_TIMEOUT_S[self.protocol]:
                del self.sync_senders[key]
        for source, (universe, _) in list(self.held.items()):
            if universe.sources.get(source.key) is not source:
                del self.held[source]
        self.frozen = {
            source for source in self.frozen if now - source.heard_at < SYNC_TIMEOUT_S[SACN]
        }
        if self.sync_senders:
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
