"""One sender of one universe."""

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
class OtherCount:
    """The sequence count that a source's packets last jumped away from. See `copies`."""

    sequence: int = -1
    left_at: float = -math.inf
    switches: int = 0  # How often the packets have gone back to a count that they had left.


@dataclass
class Doubt:
    """The two looks of a source that may have just become two programs. See `copies`."""

    since: float
    until: float
    latest_levels: bytes  # Of its last packet.
    other_levels: bytes  # Of the last packet before its count jumped.


@dataclass(eq=False)
class Source:
    # In sACN the CID, with the address if another machine has that CID. In Art-Net the address
    # and the Physical field, and in DDP the address.
    key: Hashable
    protocol: str
    name: str
    address: str
    priority: int
    order: SequenceTracker = field(default_factory=SequenceTracker)
    other_addresses: tuple[str, ...] = ()  # Of one sACN sender on several networks.
    shares_its_cid: bool = False  # With another machine.
    copy_of: Hashable = None  # Set if it is a second copy of a program on one machine.
    slot_count: int = 0  # In its last packet with levels.
    heard_at: float = 0.0  # These three count only packets with levels.
    heard_before: float = -math.inf
    packets: int = 0
    rate_hz: float = 0.0
    levels: bytes | None = None
    slot_priorities: bytes | None = None
    slot_priorities_at: float = 0.0
    waits_until: float = 0.0  # Until then it is left out of the merge.
    fast_path: Hashable = None  # The one that may take its packets.
    other_count: OtherCount = field(default_factory=OtherCount)
    doubt: Doubt | None = None
    _counted: tuple[int, float] | None = None

    @property
    def has_let_go(self) -> bool:
        return self.slot_priorities == DARK

    def hear(self, now: float) -> None:
        if self.packets:
            self.heard_before = self.heard_at
        self.heard_at = now
        self.packets += 1

    def measure_rate(self, now: float) -> None:
        packets, since = self._counted or (self.packets, now)
        if now - since >= 1:
            self.rate_hz = (self.packets - packets) / (now - since)
        if now - since >= 1 or not self._counted:
            self._counted = self.packets, now
