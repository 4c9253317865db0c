"""Takes the packets of a steady stream without decoding them."""

from dm16x_bridge.inputs.merge.frame_assembler import FrameAssembler
from dm16x_bridge.inputs.merge.source import ARTNET, Source
from dm16x_bridge.inputs.merge.sync_buffer import SyncBuffer
from dm16x_bridge.inputs.merge.universe import Universe
from dm16x_bridge.protocols.fields import SLOTS


class PacketFastPath:
    """Delivers packets that differ from their source's last only in sequence number and levels.

    It repeats what `UniverseTable.take_levels` decided for that last packet. It stops working as
    soon as anything else happens to the source or the universe.
    """

    def __init__(
        self,
        source: Source,
        universe: Universe,
        assemblers: list[FrameAssembler],
        padding: bytes,
        sync_buffer: SyncBuffer | None,
        freezes: bool,
    ) -> None:
        self._source = source
        self._tracker = source.tracker
        self._is_artnet = source.protocol == ARTNET
        self._universe = universe
        self._merge = universe.merge
        self._is_sole_source = source is universe.merge.sole
        self._assemblers = assemblers if source in universe.merge.winners else []
        self._padding = padding
        self._slot_count = SLOTS - len(padding)
        self._sync_buffer = sync_buffer
        self._freezes = freezes
        source.fast_path = self

    def deliver(self, packet: bytes, sequence_at: int, slots_at: int, now: float) -> bool:
        """Takes a packet. Returns False, having changed nothing, if it must be decoded in full."""
        source = self._source
        universe = self._universe
        tracker = self._tracker
        sequence = packet[sequence_at]
        step = (sequence - tracker.sequence) & 0xFF
        if (
            source.fast_path is not self
            or universe.merge is not self._merge
            or len(packet) - slots_at != self._slot_count
            or not (0 < step <= tracker.max_step or tracker.is_uncounted(sequence))
        ):
            return False
        slots = packet[slots_at:]
        tracker.accept(sequence, now)
        if self._is_artnet:  # Its senders reuse numbers, so a repeat is known by its content.
            tracker.remember(hash(slots), now)
        source.note_packet(now)
        levels = slots + self._padding
        if self._sync_buffer is not None and self._hold(self._sync_buffer, levels, now):
            return True
        if self._is_sole_source:
            source.levels = levels
            universe.levels = levels
        else:
            universe.receive(source, levels)
        for assembler in self._assemblers:
            assembler.arrive(universe, source, now)
        return True

    def _hold(self, sync_buffer: SyncBuffer, levels: bytes, now: float) -> bool:
        """Offers levels to the sync buffer. Returns whether they wait there for a sync packet."""
        sync_buffer.used_at = now
        if not sync_buffer.hold(self._source, self._universe, levels, self._freezes):
            return False
        if self._is_sole_source:
            for assembler in self._assemblers:
                assembler.prerender(self._universe, levels)
        return True
