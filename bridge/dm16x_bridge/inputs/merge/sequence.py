"""Tells a stream's new packets from those that are late, or that have come before.

By E1.31, a packet whose sequence number is up to 19 behind is late. Real senders need more care:

- Many have one counter for all their universes. After 237 packets for other universes, the next
  packet of this one looks 19 behind.
- Some hardly count. WLED repeats its numbers every 16 packets or fewer while it also sends DDP.
- A machine on two networks delivers every packet twice, once by each route.

In this file, `content` is a hash of a packet, and `route` is the interface or the address that it
came by. A step is the difference between two sequence numbers, from 0 to 255.
"""

import math
from collections import deque
from collections.abc import Hashable
from typing import Final

WINDOW: Final = 20  # E1.31, 6.7.2: a packet this far behind or further starts a new stream.
DUPLICATE: Final = "duplicate"
LATE: Final = "out_of_order"

_SHORTEST_FRAME_S = 0.01  # No sender comes back to a universe sooner.
_LAN_DELAY_S = 0.04  # A LAN does not hold a run of packets back for longer.
_WIFI_DELAY_S = 0.35  # Wi-Fi does not hold a broadcast back for longer.
_SECOND_ROUTE_DELAY_S = 1.0
_REMEMBERED_PACKETS = 24
_SMALL_STEP: Final = 2  # Counting by one, or past the zero that Art-Net skips.
_LARGEST_STEP: Final = 256 - WINDOW  # A larger one looks like a step back.
_FRAMES_BEHIND_TO_DISTRUST = 6  # After this many, the counter is at fault and not the network.
_DISTRUST_S = 2.0

# Sequence number, content, route and time. A named tuple would slow down the fast path.
_Packet = tuple[int, int, Hashable, float]


class SenderCounter:
    """Follows the sequence numbers of all that one machine sends, patched or not."""

    def __init__(self) -> None:
        self.sequence = -1
        self.steps_forward = 0  # How many packets have followed closely on the one before.

    def count(self, sequence: int) -> None:
        if 0 < (sequence - self.sequence) & 0xFF < WINDOW:
            self.steps_forward += 1
        self.sequence = sequence


class SequenceTracker:
    """Follows the sequence numbers of one source, and decides which of its packets to use."""

    def __init__(self, sender: SenderCounter | None = None, *, is_artnet: bool = False) -> None:
        self.sender = sender or SenderCounter()
        self._is_artnet = is_artnet
        # The packets that were accepted.
        self.sequence = -1
        self._accepted_at = -math.inf
        self._stride = -1  # The step between the last two.
        self._sender_steps_at_accept = 0
        self._route: Hashable = None
        self._recent: deque[_Packet] = deque(maxlen=_REMEMBERED_PACKETS)
        # All packets, accepted or not.
        self.last_received = -1
        self._last_step = 0
        self._equal_steps = 0  # How many steps in a row were the same.
        # What has been learnt about the sender.
        self.max_step: int = _LARGEST_STEP  # The fast path takes steps up to this.
        self._has_two_routes = False
        self._may_be_two_counters = True
        self._frames_behind = 0
        self._behind_at = -math.inf
        self._distrusts_until = -math.inf

    @property
    def counts_by_one(self) -> bool:
        """Returns whether the last accepted packet directly followed the one before it."""
        has_skipped_zero = self._is_artnet and self._stride == 2 and self.sequence == 1
        return self._stride == 1 or has_skipped_zero

    @property
    def is_steady(self) -> bool:
        """Returns whether the next packet can be accepted unchecked, if its step is within
        `max_step`.
        """
        is_doubtful = self._has_two_routes or self._may_be_two_counters
        return 0 <= self._stride <= _LARGEST_STEP and not is_doubtful

    def check(self, sequence: int, content: int, route: Hashable, now: float) -> str | None:
        """Notes a packet. Returns DUPLICATE or LATE if it must be dropped, or else accepts it."""
        if self.sequence >= 0 and route != self._route:
            self._has_two_routes = True
        if self._has_two_routes and self._came_by_other_route(sequence, content, route, now):
            return DUPLICATE
        self._note_step(sequence)
        if self.sequence >= 0 and self.is_behind(sequence):
            is_repeat = self.has_seen_packet(sequence, content)
            is_new = self._is_new_although_behind(sequence, is_repeat, now - self._accepted_at)
            self._note_packet_behind(sequence, is_repeat, now)
            if self.trusts_counter(now) and not is_new:
                return DUPLICATE if is_repeat or sequence == self.sequence else LATE
        equal_steps = self._equal_steps
        stride_before = self._stride
        self._route = route
        self.accept(sequence, now)
        self.remember(content, now)
        self._judge_stride(stride_before)
        self._equal_steps = equal_steps
        return None

    def accept(self, sequence: int, now: float) -> None:
        """Takes a packet as the newest, with no check."""
        self._stride = (sequence - self.sequence) & 0xFF if self.sequence >= 0 else -1
        self.sequence = sequence
        self.last_received = sequence
        self._accepted_at = now
        self._equal_steps = 0
        self.sender.count(sequence)
        self._sender_steps_at_accept = self.sender.steps_forward

    def remember(self, content: int, now: float) -> None:
        """Keeps the content of the packet just accepted, so that a repeat of it is recognised."""
        self._recent.append((self.sequence, content, self._route, now))

    def adapt_max_step(self) -> None:
        """Expects only small steps from a stream that takes small steps."""
        self.max_step = _SMALL_STEP if self._stride <= _SMALL_STEP else _LARGEST_STEP

    def restart_at(self, sequence: int) -> None:
        """Goes on from this number, and forgets what it learnt while two counters were mixed."""
        self.sequence = sequence
        self.last_received = sequence
        self._frames_behind = 0
        self._distrusts_until = -math.inf
        self._recent.clear()

    def is_uncounted(self, sequence: int) -> bool:
        """Returns whether the number is Art-Net's 0, which means that there is no counter."""
        return self._is_artnet and not sequence

    def is_behind(self, sequence: int) -> bool:
        return (self.sequence - sequence) & 0xFF < WINDOW and not self.is_uncounted(sequence)

    def is_near(self, sequence: int) -> bool:
        return (self.sequence - sequence + WINDOW) & 0xFF < 2 * WINDOW

    def trusts_counter(self, now: float) -> bool:
        """Returns whether a packet that is behind would be taken for a late one."""
        return now >= self._distrusts_until

    def came_by(self, route: Hashable) -> bool:
        """Returns whether the last accepted packet came by this route."""
        return route == self._route

    def has_seen_packet(self, sequence: int, content: int) -> bool:
        return any(number == sequence and seen == content for number, seen, _, _ in self._recent)

    def has_seen_number(self, sequence: int) -> bool:
        return any(number == sequence for number, _, _, _ in self._recent)

    def is_next_of_sender(self, sequence: int, packets_between: int) -> bool:
        """Returns whether the machine has counted up to this number on other universes."""
        follows_on = 0 < (sequence - self.sender.sequence) & 0xFF < WINDOW
        steps_elsewhere = self.sender.steps_forward - self._sender_steps_at_accept
        return follows_on and steps_elsewhere >= packets_between

    def contradicts(self, sequence: int, content: int, route: Hashable, now: float) -> bool:
        """Returns whether another route has just brought this number, with other content."""
        packets = self._packets_by_other_routes(sequence, route, now)
        return any(seen != content for _, seen, _, _ in packets)

    def _packets_by_other_routes(self, sequence: int, route: Hashable, now: float) -> list[_Packet]:
        return [
            (number, content, other_route, at)
            for number, content, other_route, at in self._recent
            if number == sequence and other_route != route and now - at < _SECOND_ROUTE_DELAY_S
        ]

    def _came_by_other_route(
        self, sequence: int, content: int, route: Hashable, now: float
    ) -> bool:
        """Returns whether this packet has been here before. A packet is matched only once."""
        for packet in self._packets_by_other_routes(sequence, route, now):
            if packet[1] == content:
                self._recent.remove(packet)
                return True
        return False

    def _note_step(self, sequence: int) -> None:
        step = (sequence - self.last_received) & 0xFF
        # The large steps of a counter that skips zero waver by one.
        is_equal = step == self._last_step or (step > 128 and abs(step - self._last_step) == 1)
        self._equal_steps = self._equal_steps + 1 if is_equal else 1
        self._last_step = step
        self.last_received = sequence

    def _judge_stride(self, stride_before: int) -> None:
        """Keeps a stream that jumps off the fast path, so that a second counter is looked for."""
        self.adapt_max_step()
        has_jumped = stride_before <= _SMALL_STEP
        has_jumped_back = (stride_before + self._stride) & 0xFF == 1
        self._may_be_two_counters = self._stride > _SMALL_STEP and (has_jumped or has_jumped_back)

    def _note_packet_behind(self, sequence: int, is_repeat: bool, now: float) -> None:
        """Counts the frames that were behind, and distrusts a counter that makes a habit of it."""
        since_last_s = now - self._behind_at
        if since_last_s >= _SHORTEST_FRAME_S:  # Late packets come in a clump, and frames do not.
            reuses_number = self.has_seen_number(sequence) and not is_repeat
            is_in_a_row = self._accepted_at < self._behind_at
            goes_on = since_last_s < _SECOND_ROUTE_DELAY_S and (is_in_a_row or reuses_number)
            self._frames_behind = self._frames_behind + 1 if goes_on else 1
            self._behind_at = now
        if self._frames_behind >= _FRAMES_BEHIND_TO_DISTRUST or not self.trusts_counter(now):
            self._distrusts_until = now + _DISTRUST_S

    def _is_new_although_behind(self, sequence: int, is_repeat: bool, silence_s: float) -> bool:
        """Returns whether a packet that seems late is really the next one of an unusual sender."""
        if is_repeat and sequence == self.sequence:
            # It changes no level. But it keeps an Art-Net sender that never counts alive.
            return self._is_artnet and (self._stride <= 0 or silence_s > _WIFI_DELAY_S)
        if self.is_next_of_sender(sequence, 128):
            return True
        if not is_repeat and silence_s > _LAN_DELAY_S and self._has_restarted(sequence):
            return True
        if not self._is_artnet or (is_repeat and silence_s <= _WIFI_DELAY_S):
            return False
        if sequence == self.sequence or silence_s > _WIFI_DELAY_S:
            return True
        return self._has_lapped_elsewhere(silence_s)

    def _has_restarted(self, sequence: int) -> bool:
        """Returns whether the numbers count up anew. From 0 or 1, that is believed sooner."""
        steps_needed = 2 if sequence <= self._equal_steps + 1 else 5
        return self._last_step == 1 and self._equal_steps >= steps_needed

    def _has_lapped_elsewhere(self, silence_s: float) -> bool:
        """Returns whether the counter has nearly gone round, in packets to other Art-Net nodes.

        We cannot hear those packets. Here, such a counter seems to count down steadily.
        """
        counts_down = self._last_step > 128
        if 0 < self._stride < WINDOW:
            steps_needed = 3 if self._last_step < 250 else 8
            return counts_down and self._equal_steps >= steps_needed
        patience_s = _LAN_DELAY_S if self._stride < 0 else _SHORTEST_FRAME_S
        return silence_s > patience_s or (counts_down and self._equal_steps >= 2)
