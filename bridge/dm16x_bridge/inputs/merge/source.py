"""Describes a source: one console or program that sends one universe."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Final

from dm16x_bridge.inputs.merge.sequence import SequenceTracker
from dm16x_bridge.protocols.fields import DARK

SACN: Final = "sacn"
ARTNET: Final = "artnet"
DDP: Final = "ddp"
TIMEOUT_S = {SACN: 2.5, ARTNET: 10.0, DDP: 2.5}


@dataclass
class OtherCounter:
    """Remembers the number that a source's packets last jumped away from. See `copies`."""

    sequence: int = -1
    left_at: float = -math.inf
    switches: int = 0  # How often the packets have gone back to a counter that they had left.


@dataclass
class SequenceJump:
    """Holds a source's levels from before and after a jump of its numbers. See `copies`."""

    since: float
    until: float
    latest_levels: bytes  # Of its last packet.
    other_levels: bytes  # Of the last packet before the jump.


@dataclass(eq=False)
class Source:
    """Holds what one sender has last sent to one universe, and when."""

    # The key tells it from others. In sACN that is the CID, with the address if another
    # machine has that CID. In Art-Net it is the address and Physical field, and in DDP the address.
    key: Hashable
    protocol: str
    name: str
    address: str
    priority: int
    tracker: SequenceTracker = field(default_factory=SequenceTracker)
    other_addresses: tuple[str, ...] = ()  # Of one sACN sender on several networks.
    shares_its_cid: bool = False  # With another machine.
    copy_of: Hashable = None  # The first copy's identity, if it is a second copy of a program.
    since: float = 0.0  # When it began to send. Only Art-Net keeps this.
    slot_count: int = 0  # In its last packet with levels.
    heard_at: float = 0.0  # This and the next three count only packets with levels.
    heard_before: float = -math.inf
    packets: int = 0
    rate_hz: float = 0.0
    levels: bytes | None = None
    slot_priorities: bytes | None = None
    slot_priorities_at: float = 0.0
    waits_until: float = 0.0  # Until then it is left out of the merge.
    fast_path: Hashable = None  # The PacketFastPath that may take its packets.
    other_counter: OtherCounter = field(default_factory=OtherCounter)
    jump: SequenceJump | None = None
    _packets_at_measurement: int = 0
    _measured_at: float | None = None

    @property
    def has_let_go(self) -> bool:
        """Returns whether it has given up every slot, by sending priority 0 for all of them."""
        return self.slot_priorities == DARK

    def note_packet(self, now: float) -> None:
        if self.packets:
            self.heard_before = self.heard_at
        self.heard_at = now
        self.packets += 1

    def measure_rate(self, now: float) -> None:
        """Updates `rate_hz`, at most once a second."""
        if self._measured_at is not None:
            seconds = now - self._measured_at
            if seconds < 1:
                return
            self.rate_hz = (self.packets - self._packets_at_measurement) / seconds
        self._packets_at_measurement = self.packets
        self._measured_at = now
