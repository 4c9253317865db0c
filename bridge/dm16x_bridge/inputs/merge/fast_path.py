"""The short way for a packet that differs from its source's last only in sequence and levels."""

from dm16x_bridge.inputs.merge.frame_assembler import FrameAssembler
from dm16x_bridge.inputs.merge.source import ARTNET, Source
from dm16x_bridge.inputs.merge.sync_buffer import SyncBuffer
from dm16x_bridge.inputs.merge.universe import Universe
from dm16x_bridge.protocols.fields import SLOTS


class PacketFastPath:
    """Does what `Inputs` would, for as long as nothing else has happened to source or universe."""

    def __init__(
        self, source: Source, universe: Universe, assemblers: list[FrameAssembler], rest: bytes
    ) -> None:
        """`rest` holds the universe's slots after those that the packets carry."""
        self.sync_buffer: SyncBuffer | None = None  # Where the levels wait for their sync packet,
        self.freezes = False  # and whether they go on waiting if sync is lost.
        self._source, self._universe, self._merge = source, universe, universe.merge
        self._assemblers = assemblers if source in universe.merge.winners else []
        self._count, self._rest = SLOTS - len(rest), rest
        self._is_sole = source is universe.merge.sole
        self._order, self._remembers = source.order, source.protocol == ARTNET
        source.fast_path = self

    def deliver(self, packet: bytes, sequence_at: int, slots_at: int, now: float) -> bool:
        """Returns False, having changed nothing, if the packet has to go the long way."""
        source, universe, sequence = self._source, self._universe, packet[sequence_at]
        order = self._order
        step = (sequence - order.sequence) & 0xFF
        if (
            source.fast_path is not self
            or universe.merge is not self._merge
            or len(packet) - slots_at != self._count
            or not (0 < step <= order.reach or order.is_uncounted(sequence))
        ):
            return False
        slots = packet[slots_at:]
        order.accept(sequence, now)
        if self._remembers:
            order.remember(hash(slots), now)
        source.hear(now)
        levels, sync_buffer = slots + self._rest, self.sync_buffer
        if sync_buffer is not None:
            sync_buffer.used_at = now
            if sync_buffer.hold(source, universe, levels, self.freezes):
                if self._is_sole:
                    for assembler in self._assemblers:
                        assembler.prerender(universe, levels)
                return True
        if self._is_sole:
            source.levels = universe.levels = levels
        else:
            universe.receive(source, levels)
        for assembler in self._assemblers:
            assembler.arrive(universe, source, now)
        return True
