"""Collects one DDP sender's packets into its frame."""

import math
from typing import Final

from dm16x_bridge.inputs.merge.ddp_layout import DdpLayout
from dm16x_bridge.inputs.merge.frame_assembler import GAP_S
from dm16x_bridge.inputs.merge.source import DDP, TIMEOUT_S

PUSH_WAIT_S: Final = 2.0
_TIMEOUT_S: Final = TIMEOUT_S[DDP]


class DdpSender:
    """Holds the frame that one machine sends by DDP, and tells when that frame is complete.

    Most senders end a frame with the push flag. For those that never push, a frame ends at its
    last byte, at a pause, or when the next one begins.
    """

    def __init__(self, address: str, data_type: int, layout: DdpLayout, now: float) -> None:
        self.address = address
        self.data_type = data_type
        self.layout = layout
        self.frame = bytearray(layout.size)  # Bytes that a sender skips stay as they were.
        self.started_at = now
        self.heard_at = now
        self.due = math.inf  # When the frame is shown, even if it is not complete.
        self.pushes = False
        # `first` and `end` enclose all the bytes of the frame that it has ever written.
        self.first = layout.size
        self.end = 0
        # `stray` encloses the offsets that it sends and that are not patched.
        self.stray = (0, 0)
        self.stray_at = -math.inf
        self.overran_at = -math.inf  # When it last sent offsets after the lights'.
        self.hit_at = -math.inf  # When it last sent an offset that is patched.
        self._last_packet_start = -1
        self._has_ended_a_frame = False

    def has_gone(self, now: float) -> bool:
        return now - self.heard_at > _TIMEOUT_S

    def begins_next_frame(self, start: int, data: bytes) -> bool:
        """Returns whether a sender that never pushes has gone back and changed something."""
        if self.pushes or not 0 <= start <= self._last_packet_start:
            return False
        return not data.startswith(self.frame[start : start + len(data)])

    def ends_with_trigger(self, end: int, now: float) -> bool:
        """Returns whether a packet's last byte is the one after the lights', and the frame's last.

        A sender that goes on past it has more pixels than the rig, and means no trigger.
        """
        goes_on = now - self.overran_at < _TIMEOUT_S
        return end == self.layout.size + 1 and not goes_on

    def write(self, start: int, data: bytes, push: bool, now: float) -> bool:
        """Puts bytes that lie within the frame in place. Returns whether the frame is complete."""
        self.heard_at = now
        reaches_the_end = False
        if data:
            end = start + len(data)
            self.frame[start:end] = data
            reaches_usual_end = end == self.end and self._has_ended_a_frame
            reaches_the_end = end == self.layout.size or reaches_usual_end
            self.first = min(self.first, start)
            self.end = max(self.end, end)
            self._last_packet_start = start
            self.hit_at = now
            self.due = min(self.due, now + PUSH_WAIT_S) if self.pushes else now + GAP_S
        self.pushes |= push
        return push or (reaches_the_end and not self.pushes)

    def finish_frame(self) -> bytes:
        """Returns the frame, and waits for the next."""
        self.due = math.inf
        self._last_packet_start = -1
        self._has_ended_a_frame = True
        return bytes(self.frame)

    def note_stray(self, first: int, end: int, now: float) -> None:
        """Notes offsets that are not patched, together with others from the last second."""
        if now - self.stray_at < 1:
            first = min(first, self.stray[0])
            end = max(end, self.stray[1])
        self.stray = first, end
        self.stray_at = now
