"""Tells a stream's new packets from those that are late, or that have come before.

A packet up to 19 behind is late, by E1.31's rule. But many senders have one counter for all their
universes, and after 237 packets for the others, a universe's next one is that far "behind".
Others hardly count: WLED goes round in 16 packets or fewer while it also sends DDP.
"""

import math
from collections import deque
from collections.abc import Hashable
from typing import Final

WINDOW: Final = 20  # E1.31, 6.7.2: a packet this far behind or further starts a new stream.
DUPLICATE: Final = "duplicate"
LATE: Final = "out_of_order"

_FRAME_S = 0.01  # No sender goes round its counter and back to a universe sooner.
_REORDERING_S = 0.04  # A LAN does not keep a run of packets back for longer,
_LATEST_S = 0.35  # nor Wi-Fi a broadcast.
_TWIN_S = 1.0
_REMEMBERED = 24
_SMALL_STEP: Final = 2  # Counting by one, or past the zero that Art-Net skips.
_DOUBTS_NEEDED = 6  # After this many frames were refused, the counter is at fault, not the network.
_DISTRUST_S = 2.0


class SenderCounter:
    """Follows the counter over all that one machine sends, patched or not."""

    def __init__(self) -> None:
        self.sequence = -1
        self.run = 0  # How many packets have followed closely on the one before.

    def count(self, sequence: int) -> None:
        if 0 < (sequence - self.sequence) & 0xFF < WINDOW:
            self.run += 1
        self.sequence = sequence


class SequenceTracker:
    """`content` is a hash of a packet, and `via` the interface or the address that it came by."""

    def __init__(self, sender: SenderCounter | None = None, *, is_artnet: bool = False) -> None:
        self.sender = sender or SenderCounter()
        self.sequence = -1
        self.has_two_ways = False
        self._is_artnet = is_artnet
        self._at = -math.inf
        self._stride = -1  # From the last accepted packet but one to the last.
        self._senders_run = 0
        self._via: Hashable = None
        self._recent: deque[tuple[int, int, Hashable, float]] = deque(maxlen=_REMEMBERED)
        self._received = -1  # The last sequence number, whether or not it was accepted.
        self._step = 0  # How far that was from the one before,
        self._run = 0  # and how many steps in a row were the same.
        self.reach = 256 - WINDOW  # The longest step that needs no more thought.
        self._may_be_two_counts = True
        self._doubts = 0
        self._doubted_at = -math.inf
        self._distrusts_until = -math.inf

    @property
    def last_received(self) -> int:
        return self._received

    @property
    def counts_by_one(self) -> bool:
        """Whether the last accepted packet directly followed the one before it."""
        has_skipped_zero = self._is_artnet and (self._stride, self.sequence) == (2, 1)
        return self._stride == 1 or has_skipped_zero

    @property
    def is_plain(self) -> bool:
        """Whether the next packet, if within `reach`, can be accepted with no more thought."""
        is_doubtful = self.has_two_ways or self._may_be_two_counts
        return 0 <= self._stride <= 256 - WINDOW and not is_doubtful

    def is_uncounted(self, sequence: int) -> bool:
        """Whether the number is Art-Net's 0, by which a sender says that it does not count."""
        return self._is_artnet and not sequence

    def adapt_reach(self) -> None:
        """Expect only small steps from a stream that takes small steps."""
        self.reach = _SMALL_STEP if self._stride <= _SMALL_STEP else 256 - WINDOW

    def is_behind(self, sequence: int) -> bool:
        return (self.sequence - sequence) & 0xFF < WINDOW and not self.is_uncounted(sequence)

    def trusts_counter(self, now: float) -> bool:
        """Whether a packet that is behind would be taken for a late one."""
        return now >= self._distrusts_until

    def refusal(self, sequence: int, content: int, via: Hashable, now: float) -> str | None:
        """Takes note of a packet. Returns why it is not to be used, or None if it is."""
        self.has_two_ways |= self.sequence >= 0 and via != self._via
        if self.has_two_ways and self._is_twin(sequence, content, via, now):
            return DUPLICATE
        step = (sequence - self._received) & 0xFF
        # A counter that skips zero wavers by one.
        same = step == self._step or (step > 128 and abs(step - self._step) == 1)
        self._received, self._step, self._run = sequence, step, self._run + 1 if same else 1
        if self.sequence >= 0 and self.is_behind(sequence):
            has_come = self.has_come(sequence, content)
            is_new = self._is_new_anyway(sequence, has_come, now - self._at)
            if not (self._distrusts_counter(sequence, has_come, now) or is_new):
                return DUPLICATE if has_come or sequence == self.sequence else LATE
        run = self._run
        stride_before = self._stride
        self._via = via
        self.accept(sequence, now)
        self._judge_stride(stride_before)
        self.remember(content, now)
        self._step, self._run = step, run
        return None

    def accept(self, sequence: int, now: float) -> None:
        self._stride = (sequence - self.sequence) & 0xFF if self.sequence >= 0 else -1
        self.sequence = self._received = sequence
        self._at, self._run = now, 0
        self.sender.count(sequence)
        self._senders_run = self.sender.run

    def remember(self, content: int, now: float) -> None:
        self._recent.append((self.sequence, content, self._via, now))

    def has_come(self, sequence: int, content: int) -> bool:
        return any(packet[:2] == (sequence, content) for packet in self._recent)

    def has_seen_number(self, sequence: int) -> bool:
        return any(packet[0] == sequence for packet in self._recent)

    def is_next_of_sender(self, sequence: int, packets_between: int) -> bool:
        """Whether the machine has counted up to this number, in packets for other universes."""
        follows_on = 0 < (sequence - self.sender.sequence) & 0xFF < WINDOW
        return follows_on and self.sender.run - self._senders_run >= packets_between

    def came_by(self, via: Hashable) -> bool:
        return via == self._via

    def restart_at(self, sequence: int) -> None:
        """Forget what two counts, taken for one, have taught it, and go on with one of them."""
        self.sequence = self._received = sequence
        self._doubts = 0
        self._distrusts_until = -math.inf
        self._recent.clear()

    def is_near(self, sequence: int) -> bool:
        return (self.sequence - sequence + WINDOW) & 0xFF < 2 * WINDOW

    def contradicts(self, sequence: int, content: int, via: Hashable, now: float) -> bool:
        """Whether another way has just brought this sequence number, with other content."""
        return any(
            own[0] == sequence and own[1] != content and own[2] != via and now - own[3] < _TWIN_S
            for own in self._recent
        )

    def _judge_stride(self, stride_before: int) -> None:
        """Send jumps the long way, where a second count is looked for."""
        self.adapt_reach()
        has_jumped = stride_before <= _SMALL_STEP
        has_jumped_back = (stride_before + self._stride) & 0xFF == 1
        self._may_be_two_counts = self._stride > _SMALL_STEP and (has_jumped or has_jumped_back)

    def _distrusts_counter(self, sequence: int, has_come: bool, now: float) -> bool:
        """Note a packet that is behind. Return whether such packets are this sender's habit."""
        if now - self._doubted_at >= _FRAME_S:  # Late packets come in a clump, and frames do not.
            reuses_number = self.has_seen_number(sequence) and not has_come
            is_in_a_row = self._at < self._doubted_at
            goes_on = now - self._doubted_at < _TWIN_S and (is_in_a_row or reuses_number)
            self._doubts = self._doubts + 1 if goes_on else 1
            self._doubted_at = now
        if self._doubts >= _DOUBTS_NEEDED or now < self._distrusts_until:
            self._distrusts_until = now + _DISTRUST_S
        return now < self._distrusts_until

    def _is_twin(self, sequence: int, content: int, via: Hashable, now: float) -> bool:
        """Each packet excuses one copy by another way, however the sender counts."""
        for own in self._recent:
            if own[:2] == (sequence, content) and own[2] != via and now - own[3] < _TWIN_S:
                self._recent.remove(own)
                return True
        return False

    def _is_new_anyway(self, sequence: int, has_come: bool, silence_s: float) -> bool:
        if has_come and sequence == self.sequence:  # It changes nothing. Some senders never count.
            return self._is_artnet and (self._stride <= 0 or silence_s > _LATEST_S)
        if self.is_next_of_sender(sequence, 128):
            return True
        # A count from 0 or 1 is a restart. Any other has to go on for longer.
        steps = 2 if sequence <= self._run + 1 else 5
        if self._step == 1 and self._run >= steps and silence_s > _REORDERING_S and not has_come:
            return True
        if not self._is_artnet or (has_come and silence_s <= _LATEST_S):
            return False
        if sequence == self.sequence or silence_s > _LATEST_S:
            return True
        # The rest of the round may have gone to other nodes, where we cannot hear it.
        counts_down = self._step > 128
        if 0 < self._stride < WINDOW:
            return counts_down and self._run >= (3 if self._step < 250 else 8)
        patience_s = _REORDERING_S if self._stride < 0 else _FRAME_S
        return silence_s > patience_s or (counts_down and self._run >= 2)
