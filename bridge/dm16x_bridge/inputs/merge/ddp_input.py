"""Applies the rules of DDP to decoded packets."""

import math
from collections.abc import Callable

from dm16x_bridge.inputs.merge.ddp_layout import DdpLayout
from dm16x_bridge.inputs.merge.ddp_sender import DdpSender
from dm16x_bridge.inputs.merge.source import DDP, Source
from dm16x_bridge.inputs.merge.universe import MAX_SOURCES, Universe
from dm16x_bridge.inputs.merge.universe_table import UniverseTable
from dm16x_bridge.protocols import ddp


class DdpInput:
    """Makes each DDP sender a source of the patched universes that its frame covers."""

    def __init__(self, table: UniverseTable) -> None:
        self.layout = DdpLayout()
        self.first_offset = 0
        self.senders: dict[str, DdpSender] = {}  # By address.
        self.due = math.inf  # No sender's frame is overdue before this.
        # If there are triggers, this takes the byte after the lights', and the time.
        self.on_trigger: Callable[[int, float], None] | None = None
        self._priority = 100
        self._table = table

    def configure(self, layout: DdpLayout, first_offset: int, priority: int) -> None:
        """Takes a new patch. A sender keeps its frame if that still has the same place and size."""
        has_moved = first_offset != self.first_offset
        self.layout = layout
        self.first_offset = first_offset
        self._priority = priority
        self._table.set_priority(DDP, priority)
        for sender in self.senders.values():
            sender.layout = self._layout_for(sender.data_type)
        self.senders = {
            address: sender
            for address, sender in self.senders.items()
            if sender.layout.size == len(sender.frame) and not has_moved
        }

    def receive(self, packet: ddp.Data, address: str, now: float) -> None:
        target, data_type, offset, data, push = packet
        if target != ddp.DISPLAY and target != ddp.ALL:
            self._table.refuse("other_id", DDP, address, None, now)
            return
        sender = self._sender_of(address, data_type, bool(data), now)
        if sender is None:
            return
        start = offset - self.first_offset
        if sender.begins_next_frame(start, data):
            self._show(sender, now)
        if data and self.on_trigger and sender.ends_with_trigger(start + len(data), now):
            self.on_trigger(data[-1], now)
            data = data[:-1]
        if data and (start < 0 or start + len(data) > sender.layout.size):
            data = self._patched_part(sender, start, data, now)
        is_complete = sender.write(max(start, 0), data, push, now)
        self.due = min(self.due, sender.due)
        if is_complete:
            self._show(sender, now)

    def show_overdue_frames(self, now: float) -> None:
        """Shows the frames that have waited long enough for their end or their push."""
        for sender in self.senders.values():
            if sender.due <= now:
                sender.pushes = False
                self._show(sender, now)
        self.due = min([sender.due for sender in self.senders.values()], default=math.inf)

    def _sender_of(
        self, address: str, data_type: int, has_data: bool, now: float
    ) -> DdpSender | None:
        """Finds or adds a packet's sender. Returns None if the packet is not to be used."""
        sender = self.senders.get(address)
        if sender is None or sender.has_gone(now):
            # A push with no data may be a broadcast for other controllers.
            return self._add_sender(address, data_type, now) if has_data else None
        if data_type != sender.data_type and has_data:
            if self._layout_for(data_type) is not sender.layout:
                return self._add_sender(address, data_type, now)  # Its bytes now go elsewhere.
            sender.data_type = data_type
        return sender

    def _add_sender(self, address: str, data_type: int, now: float) -> DdpSender | None:
        """Starts a sender with a dark frame, or refuses it if there are too many."""
        senders = {
            other_address: sender
            for other_address, sender in self.senders.items()
            if other_address != address and not sender.has_gone(now)
        }
        if len(senders) >= MAX_SOURCES[DDP]:
            self._table.refuse("too_many_sources", DDP, address, None, now)
            return None
        senders[address] = DdpSender(address, data_type, self._layout_for(data_type), now)
        self.senders = senders
        return senders[address]

    def _patched_part(self, sender: DdpSender, start: int, data: bytes, now: float) -> bytes:
        """Returns the bytes of a packet that lie within the frame, and notes the others."""
        size = sender.layout.size
        end = start + len(data)
        if end > size:
            sender.overran_at = now
        stray_start = start if start < 0 else max(start, size)
        stray_end = end if end > size else min(end, 0)
        sender.note_stray(self.first_offset + stray_start, self.first_offset + stray_end, now)
        return data[max(-start, 0) : max(size - start, 0)]

    def _show(self, sender: DdpSender, now: float) -> None:
        """Gives a sender's frame to its universes, and has their chains show it at once."""
        frame = sender.finish_frame()
        if len(self.senders) == 1:
            self.due = math.inf
        winning_sources: dict[Universe, Source] = {}
        for span in sender.layout.between(sender.first, sender.end):
            universe = self._table.universes[span.universe]
            source = self._source_in(universe, sender.address, now)
            if source is None:
                continue
            source.note_packet(now)
            universe.receive(source, span.levels(frame))
            if source is universe.merge.sole or source in universe.merge.winners:
                winning_sources[universe] = source
        for universe, source in winning_sources.items():
            for assembler in self._table.assemblers_of(universe):
                assembler.arrive(universe, source, now)
        # The frame is complete, even if a chain usually gets more universes.
        for assembler in self._table.assemblers:
            if assembler.is_waiting and not winning_sources.keys().isdisjoint(assembler.universes):
                assembler.flush(now)

    def _source_in(self, universe: Universe, address: str, now: float) -> Source | None:
        """Finds or adds a sender's source in one universe. Returns None if it is refused."""
        source = universe.sources.get(address)
        if source is not None:
            return source
        source = Source(address, DDP, address, address, self._priority)
        refusal = universe.admit(source, now)
        return None if refusal else source

    def _layout_for(self, data_type: int) -> DdpLayout:
        return self.layout.for_pixels.get(ddp.pixel_bytes(data_type), self.layout)
