"""One sender of one universe, and the order of its packets."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Final

SACN, ARTNET = "sacn", "artnet"
TIMEOUT_S = {SACN: 2.5, ARTNET: 10.0}

WINDOW: Final = 20  # E1.31, 6.7.2: a packet this far behind or further starts a new stream.
_REORDERING_S = 0.04  # A LAN does not keep a run of packets back for longer.
_ARTNET_SILENCE_S = 1.0


@dataclass(eq=False)
class Source:
    key: Hashable  # The CID in sACN; the address and Physical field in Art-Net.
    protocol: str
    name: str
    address: str
    priority: int
    heard_at: float = 0.0
    heard_before: float = -math.inf
    sequence: int = -1
    packets: int = 0
    rate_hz: float = 0.0
    levels: bytes | None = None
    slot_priorities: bytes | None = None
    slot_priorities_at: float = 0.0
    waits_until: float = 0.0  # Until then it is left out of the merge.
    shortcut: Hashable = None  # The one that may take its packets. It does not keep `_received`.
    _counted: tuple[int, float] | None = None
    _received: int = -1  # The last sequence number, whether or not it was accepted.
    _step: int = 0  # How far that was from the one before,
    _run: int = 0  # and how many steps in a row were the same.

    def accepts(self, sequence: int, now: float) -> bool:
        """Takes note of a packet, and says whether it is the newest."""
        self.leave_shortcut()
        step, self._received = (sequence - self._received) & 0xFF, sequence
        # A counter that skips zero wavers by one.
        same = step == self._step or (step > 128 and abs(step - self._step) == 1)
        self._step, self._run = step, self._run + 1 if same else 1
        if self.packets:
            behind = (self.sequence - sequence) & 0xFF < WINDOW
            if behind and not self._follows_anyway(sequence, now - self.heard_at):
                return False
            self.heard_before = self.heard_at
        self.sequence = sequence
        self.heard_at = now
        self.packets += 1
        return True

    def leave_shortcut(self) -> None:
        if self.shortcut:
            self.shortcut, self._received, self._step = None, self.sequence, 1

    @property
    def counts_up(self) -> bool:
        return self._step <= 128 and self.packets > 1

    def measure_rate(self, now: float) -> None:
        packets, since = self._counted or (self.packets, now)
        if now - since >= 1:
            self.rate_hz = (self.packets - packets) / (now - since)
        if now - since >= 1 or not self._counted:
            self._counted = self.packets, now

    def _follows_anyway(self, sequence: int, silence_s: float) -> bool:
        """Tells a late packet from a sender that restarted, or that counts in its own way."""
        # A count from 0 or 1 is a restart. Any other has to go on for longer.
        steps = 2 if sequence <= self._run + 1 else 5
        if self._step == 1 and self._run >= steps and silence_s > _REORDERING_S:
            return True
        if self.protocol != ARTNET:
            return False
        # One counter for 237 to 255 universes looks like a steady count down on each of them.
        # So does a small shuffle, for a few packets.
        if self._step > 128 and self._run >= (3 if self._step < 250 else 8):
            return True
        # Zero turns the sequence off. A repeat is harmless, and some senders never count.
        return sequence in (0, self.sequence) or silence_s > _ARTNET_SILENCE_S
