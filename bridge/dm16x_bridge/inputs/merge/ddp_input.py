"""Gathers each DDP sender's packets into frames, and makes it a source of the patched universes."""

import math
from typing import Final

from dm16x_bridge.inputs.merge.ddp_layout import DdpLayout
from dm16x_bridge.inputs.merge.frame_assembler import GAP_S
from dm16x_bridge.inputs.merge.source import DDP, TIMEOUT_S, Source
from dm16x_bridge.inputs.merge.universe import MAX_SOURCES, Universe
from dm16x_bridge.protocols import ddp

PUSH_WAIT_S: Final = 2.0
_TIMEOUT_S: Final = TIMEOUT_S[DDP]


class DdpSender:
    def __init__(self, address: str, data_type: int, layout: DdpLayout, now: float) -> None:
        self.address = address
        self.data_type = data_type
        self.layout = layout
        self.frame = bytearray(layout.size)  # Bytes that a sender skips stay as they were.
        self.started_at = now
        self.heard_at = now
        self.due = math.inf  # When what has come is shown, if nothing else says so first.
        self.pushes = False
        self.last_start = -1  # Of its last packet in this frame.
        self.first = layout.size  # These two enclose all that it has ever written.
        self.end = 0
        self.has_ended_a_frame = False
        self.stray = (0, 0)  # The offsets that it sends and that are not patched,
        self.stray_at = -math.inf  # and when it last did.
        self.hit_at = -math.inf  # When it last sent an offset that is patched.

    def has_gone(self, now: float) -> bool:
        return now - self.heard_at > _TIMEOUT_S


class DdpInput:
    def __init__(self) -> None:
        self.layout = DdpLayout()
        self.first_offset = 0
        self.priority = 100
        self.senders: dict[str, DdpSender] = {}
        self.due = math.inf

    def configure(self, layout: DdpLayout, first_offset: int, priority: int) -> None:
        """Take a new patch. A sender keeps its frame if that still has the same place and size."""
        has_moved = first_offset != self.first_offset
        self.layout = layout
        self.first_offset = first_offset
        self.priority = priority
        for sender in self.senders.values():
            sender.layout = self._layout_for(sender.data_type)
        self.senders = {
            address: sender
            for address, sender in self.senders.items()
            if sender.layout.size == len(sender.frame) and not has_moved
        }

    def add_sender(self, address: str, data_type: int, now: float) -> DdpSender | None:
        """Start a sender with a dark frame, in place of any before. None if there are too many."""
        senders = {
            other: sender
            for other, sender in self.senders.items()
            if other != address and not sender.has_gone(now)
        }
        if len(senders) >= MAX_SOURCES[DDP]:
            return None
        senders[address] = DdpSender(address, data_type, self._layout_for(data_type), now)
        self.senders = senders
        return senders[address]

    def change_type(self, sender: DdpSender, data_type: int, now: float) -> DdpSender | None:
        """Follow a sender to another data type. It starts anew if its bytes now go elsewhere."""
        if self._layout_for(data_type) is not sender.layout:
            return self.add_sender(sender.address, data_type, now)
        sender.data_type = data_type
        return sender

    def starts_a_frame(self, sender: DdpSender, offset: int, data: bytes) -> bool:
        """A sender that never pushes has ended a frame when it goes back and changes something."""
        start = offset - self.first_offset
        if sender.pushes or not 0 <= start <= sender.last_start:
            return False
        return not data.startswith(sender.frame[start : start + len(data)])

    def write(self, sender: DdpSender, offset: int, data: bytes, push: bool, now: float) -> bool:
        """Returns whether the frame is whole."""
        start, size = offset - self.first_offset, sender.layout.size
        end = start + len(data)
        sender.heard_at = now
        if data and (start < 0 or end > size):
            first = start if start < 0 else max(start, size)
            self._note_stray(sender, first, end if end > size else min(end, 0), now)
            data = data[max(-start, 0) : max(size - start, 0)]
            start, end = max(start, 0), min(end, size)
        is_last = False
        if data:
            sender.frame[start:end] = data
            is_last = end == size or (end == sender.end and sender.has_ended_a_frame)
            sender.first, sender.end = min(sender.first, start), max(sender.end, end)
            sender.last_start, sender.hit_at = start, now
            sender.due = min(sender.due, now + PUSH_WAIT_S) if sender.pushes else now + GAP_S
            self.due = min(self.due, sender.due)
        sender.pushes |= push
        return push or (is_last and not sender.pushes)

    def overdue(self, now: float) -> list[DdpSender]:
        found = [sender for sender in self.senders.values() if sender.due <= now]
        for sender in found:
            sender.pushes = False
        waiting = [sender.due for sender in self.senders.values() if sender.due > now]
        self.due = min(waiting) if waiting else math.inf
        return found

    def show(
        self, sender: DdpSender, universes: dict[int, Universe], now: float
    ) -> list[tuple[Universe, Source]]:
        """Gives the frame to its universes, and returns those in which it has a say."""
        frame, shown = bytes(sender.frame), []
        sender.due, sender.last_start, sender.has_ended_a_frame = math.inf, -1, True
        if len(self.senders) == 1:
            self.due = math.inf
        for stretch in sender.layout.between(sender.first, sender.end):
            universe = universes[stretch.universe]
            source = universe.sources.get(sender.address)
            if source is None:
                source = Source(sender.address, DDP, sender.address, sender.address, self.priority)
                if universe.admit(source, now):
                    continue
            source.hear(now)
            universe.receive(source, stretch.levels(frame))
            if source is universe.merge.sole or source in universe.merge.winners:
                shown.append((universe, source))
        return shown

    def _note_stray(self, sender: DdpSender, first: int, end: int, now: float) -> None:
        first, end = first + self.first_offset, end + self.first_offset
        if now - sender.stray_at < 1:
            first, end = min(first, sender.stray[0]), max(end, sender.stray[1])
        sender.stray, sender.stray_at = (first, end), now

    def _layout_for(self, data_type: int) -> DdpLayout:
        return self.layout.for_pixels.get(ddp.pixel_bytes(data_type), self.layout)
