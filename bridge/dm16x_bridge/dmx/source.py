"""One sender of one universe, and the order of its packets."""

from collections.abc import Hashable
from dataclasses import dataclass

from dm16x_bridge.protocols.fields import SLOTS

SACN, ARTNET = "sacn", "artnet"
DARK = bytes(SLOTS)
TIMEOUT_S = {SACN: 2.5, ARTNET: 10.0}

_WINDOW = 20  # E1.31, 6.7.2: a packet this far behind or further starts a new stream.
_REORDERING_S = 0.04  # A LAN does not keep a run of packets back for longer.
_ARTNET_SILENCE_S = 1.0


@dataclass(eq=False, slots=True)
class Source:
    key: Hashable  # The CID in sACN; the address and Physical field in Art-Net.
    protocol: str
    name: str
    address: str
    priority: int
    heard_at: float = 0.0
    interval_s: float = float("inf")  # Between its last two packets.
    packets: int = 0
    rate_hz: float = 0.0
    levels: bytes | None = None
    slot_priorities: bytes | None = None
    slot_priorities_at: float = 0.0
    waits_until: float = 0.0  # Until then it is left out of the merge.
    _counted: tuple[int, float] | None = None
    _sequence: int = -1
    _behind: int = 0  # The last sequence number that was behind, its step, and the run's length.
    _step: int = 0
    _run: int = 0

    def accepts(self, sequence: int, now: float) -> bool:
        """Takes note of a packet, and says whether it is the newest."""
        if self.packets:
            if (self._sequence - sequence) & 0xFF >= _WINDOW:
                self._run = 0
            elif not self._follows_anyway(sequence, now):
                return False
            self.interval_s = now - self.heard_at
        self._sequence = sequence
        self.heard_at = now
        self.packets += 1
        return True

    def measure_rate(self, now: float) -> None:
        packets, since = self._counted or (self.packets, now)
        if now - since >= 1:
            self.rate_hz = (self.packets - packets) / (now - since)
        if now - since >= 1 or not self._counted:
            self._counted = self.packets, now

    def _follows_anyway(self, sequence: int, now: float) -> bool:
        """Tells a late packet from a sender that restarted, or that counts in its own way."""
        silence_s = now - self.heard_at
        artnet = self.protocol == ARTNET
        # Zero turns Art-Net's sequence off. A repeat is harmless, and some senders never count.
        if artnet and (sequence in (0, self._sequence) or silence_s > _ARTNET_SILENCE_S):
            return True
        step = (sequence - self._behind + 128) % 256 - 128
        # One counter for 237 to 255 universes looks like a steady count down on each of them.
        counts_down = artnet and step < 0 and (self._run == 1 or abs(step - self._step) <= 1)
        self._run = self._run + 1 if self._run and (step > 0 or counts_down) else 1
        self._behind, self._step = sequence, step
        if self._run > 3 and counts_down:
            return True
        if self._run >= 3 and silence_s > _REORDERING_S:
            self._run = self._run if counts_down else 0
            return True
        return False
