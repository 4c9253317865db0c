"""Applies the rules of sACN (ANSI E1.31) to decoded packets."""

from dm16x_bridge.inputs.merge import copies, sacn_sources
from dm16x_bridge.inputs.merge.fast_path import PacketFastPath
from dm16x_bridge.inputs.merge.source import SACN, Source
from dm16x_bridge.inputs.merge.sync_buffer import MAX_SYNC_BUFFERS, SYNC_TIMEOUT_S, SyncBuffer
from dm16x_bridge.inputs.merge.universe import Universe
from dm16x_bridge.inputs.merge.universe_table import UniverseTable
from dm16x_bridge.protocols import sacn
from dm16x_bridge.protocols.fields import DARK, SLOTS

# Priorities above the highest are invalid. They count as the highest.
_CLAMPED_PRIORITIES = bytes(min(value, sacn.MAX_PRIORITY) for value in range(256))


class SacnInput:
    """Turns sACN data, sync and discovery packets into changes of the universe table."""

    def __init__(self, table: UniverseTable) -> None:
        self.sync_buffers: dict[int, SyncBuffer] = {}  # By sync address.
        self._table = table

    def receive_data(self, packet: sacn.Data, address: str, now: float) -> PacketFastPath | None:
        """Takes a data packet. May return a fast path for later ones with the same header."""
        header, sequence, slots = packet
        table = self._table
        universe = table.universes.get(header.universe)
        if universe is None:
            table.sender_counter(SACN, address).count(sequence)
            table.unpatched.note(SACN, header.universe, header.name or address, now)
            return None
        if header.preview:
            table.refuse("preview", SACN, address, universe, now)
            return None
        content = hash((header.priority, header.start_code, slots))
        source = self._source_of(universe, packet, content, address, now)
        if source is None:
            return None
        source.fast_path = None
        if cause := source.tracker.check(sequence, content, address, now):
            universe.dropped[cause] += 1
        elif header.terminated:
            universe.remove([source], now)
            table.notify_chains(universe, source, now)
        elif header.start_code == sacn.LEVELS:
            return self._take_levels(universe, source, header, slots, now)
        elif header.start_code == sacn.SLOT_PRIORITIES:
            self._take_slot_priorities(universe, source, slots, now)
        else:
            universe.dropped["other_start_code"] += 1
        return None

    def receive_sync(self, packet: sacn.Sync, address: str, now: float) -> None:
        sync_buffer = self.sync_buffers.get(packet.sync_address)
        if sync_buffer is None:
            return
        # Machines that share one CID are told apart by their addresses.
        cid_and_address = packet.cid, address
        key = cid_and_address if sync_buffer.knows(cid_and_address) else packet.cid
        released = sync_buffer.sync(key, packet.sequence, address, now)
        self._table.redeliver(released, now)

    def receive_discovery(self, packet: sacn.Discovery, now: float) -> None:
        for number in packet.universes:
            if number not in self._table.universes:
                self._table.unpatched.note(SACN, number, packet.name, now)

    def expire(self, now: float) -> list[Universe]:
        """Applies the timeouts of sync. Returns the universes whose held levels it has released."""
        released: list[Universe] = []
        for sync_buffer in self.sync_buffers.values():
            released += sync_buffer.expire(now)
        in_use = {
            sync_address: sync_buffer
            for sync_address, sync_buffer in self.sync_buffers.items()
            if now - sync_buffer.used_at < SYNC_TIMEOUT_S[SACN]
        }
        if len(in_use) < len(self.sync_buffers):
            self.sync_buffers = in_use
            self._table.revision += 1
            self._table.forget_fast_paths()
        return released

    def _source_of(
        self, universe: Universe, packet: sacn.Data, content: int, address: str, now: float
    ) -> Source | None:
        """Finds or adds the source of a packet. Returns None if a new one is not admitted."""
        header, sequence, slots = packet
        identity = header.cid, address
        source = sacn_sources.find(universe, header, address, sequence, content, now)
        source = copies.choose_sender(universe, source, identity, sequence, slots)
        if source is None:
            key = identity if header.cid in universe.sources else header.cid
            source = Source(key, SACN, header.name, address, header.priority)
            is_admitted = not header.terminated and self._table.admit(universe, source, now)
            return source if is_admitted else None
        if header.start_code == sacn.LEVELS and source.tracker.came_by(address):
            return self._table.split_off_copy(universe, source, identity, sequence, content, now)
        return source

    def _take_levels(
        self, universe: Universe, source: Source, header: sacn.Header, slots: bytes, now: float
    ) -> PacketFastPath | None:
        source.note_packet(now)
        source.name = header.name
        if source.priority != header.priority:
            source.priority = header.priority
            universe.remerge()
        sync_buffer = None
        if header.sync_address:
            sync_buffer = self._sync_buffer_for(header.sync_address, now)
        else:
            for former_buffer in self.sync_buffers.values():
                former_buffer.discard(source)
        padding = DARK[len(slots) :]
        freezes = not header.force_sync
        fast_path = self._table.take_levels(
            universe, source, slots, padding, sync_buffer, freezes, now
        )
        waits_for_a_buffer = header.sync_address != 0 and sync_buffer is None
        return None if waits_for_a_buffer or header.is_draft else fast_path

    def _take_slot_priorities(
        self, universe: Universe, source: Source, slots: bytes, now: float
    ) -> None:
        levels_before = universe.levels
        priorities = slots.translate(_CLAMPED_PRIORITIES).ljust(SLOTS, b"\0")
        universe.receive_slot_priorities(source, priorities, now)
        if universe.levels != levels_before:
            self._table.notify_chains(universe, source, now)

    def _sync_buffer_for(self, sync_address: int, now: float) -> SyncBuffer | None:
        """Finds or makes the buffer of a sync address. Returns None if there are too many."""
        sync_buffer = self.sync_buffers.get(sync_address)
        if sync_buffer is not None:
            sync_buffer.used_at = now
        elif len(self.sync_buffers) < MAX_SYNC_BUFFERS:
            sync_buffer = SyncBuffer(SACN, now)
            self.sync_buffers[sync_address] = sync_buffer
            self._table.revision += 1
        else:
            self._table.dropped["too_many_sync_addresses"] += 1
        return sync_buffer
