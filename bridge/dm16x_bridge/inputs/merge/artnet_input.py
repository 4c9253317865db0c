"""Applies the rules of Art-Net 4 to ArtDmx and ArtSync packets."""

from dm16x_bridge.inputs.merge import copies
from dm16x_bridge.inputs.merge.fast_path import PacketFastPath
from dm16x_bridge.inputs.merge.source import ARTNET, Source
from dm16x_bridge.inputs.merge.sync_buffer import MAX_SYNC_BUFFERS, SyncBuffer
from dm16x_bridge.inputs.merge.universe import Universe
from dm16x_bridge.inputs.merge.universe_table import UniverseTable
from dm16x_bridge.protocols import artnet
from dm16x_bridge.protocols.fields import DARK


class ArtNetInput:
    """Turns ArtDmx and ArtSync packets into changes of the universe table.

    Polls, RDM and remote programming are the job of `inputs.node`.
    """

    def __init__(self, table: UniverseTable) -> None:
        self.ports: dict[int, list[Universe]] = {}  # By Port-Address.
        self.sync_buffers: dict[str, SyncBuffer] = {}  # By the address that sends ArtSync.
        self._priority = 100
        self._table = table

    def configure(self, port_addresses: dict[int, int], priority: int) -> None:
        """Takes the Port-Address of each universe, and the priority of all Art-Net sources."""
        ports: dict[int, list[Universe]] = {}
        for number, port_address in port_addresses.items():
            ports.setdefault(port_address, []).append(self._table.universes[number])
        self.ports = ports
        self._priority = priority
        self._table.set_priority(ARTNET, priority)

    def receive_dmx(
        self, packet: artnet.Dmx, address: str, interface: int, now: float
    ) -> PacketFastPath | None:
        """Takes an ArtDmx. May return a fast path for later ones with the same header."""
        port_address, _, sequence, _ = packet
        universes = self.ports.get(port_address, [])
        if not universes:
            self._table.sender_counter(ARTNET, address).count(sequence)
            self._table.unpatched.note(ARTNET, port_address, address, now)
        fast_path = None
        for universe in universes:
            fast_path = self._take_levels(universe, packet, address, interface, now)
        return fast_path if len(universes) == 1 else None

    def receive_sync(self, address: str, interface: int, now: float) -> None:
        sync_buffer = self.sync_buffers.get(address)
        if sync_buffer is None:
            if not self._sends_levels(address) or len(self.sync_buffers) >= MAX_SYNC_BUFFERS:
                return
            sync_buffer = SyncBuffer(ARTNET, now)
            self.sync_buffers[address] = sync_buffer
            self._table.forget_fast_paths()
        released = sync_buffer.sync(address, 0, interface, now)
        self._table.redeliver(released, now)

    def expire(self, now: float) -> list[Universe]:
        """Applies ArtSync's timeout. Returns the universes whose held levels it has released."""
        released: list[Universe] = []
        for sync_buffer in self.sync_buffers.values():
            released += sync_buffer.expire(now)
        in_use = {
            address: sync_buffer
            for address, sync_buffer in self.sync_buffers.items()
            if sync_buffer.sync_senders
        }
        if len(in_use) < len(self.sync_buffers):
            self.sync_buffers = in_use
            self._table.forget_fast_paths()
        return released

    def _sends_levels(self, address: str) -> bool:
        sources = self._table.sources()
        return any(source.protocol == ARTNET and source.address == address for source in sources)

    def _take_levels(
        self, universe: Universe, packet: artnet.Dmx, address: str, interface: int, now: float
    ) -> PacketFastPath | None:
        _, physical, sequence, slots = packet
        table = self._table
        key = address, physical
        content = hash(slots)
        if universe.cancelling_merge:
            universe.keep_only_artnet(address)
        source = copies.choose_sender(universe, universe.sources.get(key), key, sequence, slots)
        if source is None:
            source = Source(key, ARTNET, address, address, self._priority, since=now)
            if not table.admit(universe, source, now):
                return None
        elif source.tracker.came_by(interface):
            source = table.split_off_copy(universe, source, key, sequence, content, now)
        source.fast_path = None
        if cause := source.tracker.check(sequence, content, interface, now):
            universe.dropped[cause] += 1
            return None
        source.note_packet(now)
        # As on a DMX line, the slots after a short packet keep their levels.
        padding = (source.levels or DARK)[len(slots) :]
        sync_buffer = self.sync_buffers.get(address)
        if sync_buffer and any(other.address != address for other in universe.artnet_sources):
            sync_buffer.discard(source)  # ArtSync is ignored during a merge.
            sync_buffer = None
        return table.take_levels(universe, source, slots, padding, sync_buffer, False, now)
