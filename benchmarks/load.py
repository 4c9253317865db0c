"""The rigs under test, and the frames that they are sent."""

import socket
import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tests.support import packets
from tests.support.network import ARTNET, SACN

RATE_HZ = 44
SLOTS = 510  # 170 RGB pixels.
SYNC_ADDRESS = 999
LOOKS = 6  # Frames take these in turn.
Slots = NDArray[np.uint8]


@dataclass(frozen=True)
class Load:
    buses: int
    per_bus: int
    protocol: str = "sacn"
    sources: int = 1
    speed_hz: int = 25_000_000
    dressed: bool = False  # BGR pixels, a current trim and a budget.
    balanced: bool = False  # A white balance.
    shaped: bool = False  # GRB pixels on a grid: grouped, in a single colour, and with masters.
    deep: bool = False  # 16 bits, two curves and sync.

    @property
    def universes(self) -> int:
        return self.buses * self.per_bus

    @property
    def outputs(self) -> int:
        return SLOTS * self.per_bus // (2 if self.deep else 1)

    @property
    def chips(self) -> int:
        return -(-self.outputs // 16)

    @cached_property
    def looks(self) -> Slots:
        """By look, source, universe and slot. Every slot changes in every frame."""
        shape = LOOKS, self.sources, self.universes, SLOTS
        return np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)

    def merged(self, look: int, arrived: int) -> Slots:
        """Each bus's slots, once this many of the sources have moved on to a look."""
        by_source = [
            self.looks[look - (source >= arrived), source] for source in range(self.sources)
        ]
        return np.asarray(np.max(by_source, axis=0)).reshape(self.buses, -1)


class Sender:
    def __init__(self, load: Load) -> None:
        self.sent = 0
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._artnet, self._synced = load.protocol == "artnet", load.deep
        self._ddp = load.protocol == "ddp"
        self._sync = bytearray(packets.sacn_sync(SYNC_ADDRESS, "Desk 0"))
        self._frames = [
            [
                self._datagram(number, source, slots.tobytes())
                for source, universes in enumerate(look)
                for number, slots in enumerate(universes, 1)
            ]
            for look in load.looks
        ]
        if self._ddp:
            self._frames = [_ddp_frame(look[0].tobytes()) for look in load.looks]

    def play(self, count: int, rate_hz: float = RATE_HZ) -> list[tuple[int, int, int]]:
        """Returns each frame's look, and the times just before its first and last datagram."""
        place, peer = (12, ARTNET) if self._artnet else (111, SACN)
        if self._ddp:
            place, peer = 1, (SACN[0], 4048)
        frames, start = [], time.monotonic()
        for step in range(1, count + 1):
            look, self.sent = self.sent % LOOKS, self.sent + 1
            sequence = self.sent % 255 + 1 if self._artnet else self.sent % 256
            first = last = time.monotonic_ns()
            for datagram in self._frames[look]:
                datagram[place] = sequence
                last = time.monotonic_ns()
                self._socket.sendto(datagram, peer)
            if self._synced:
                self._sync[44], last = sequence, time.monotonic_ns()
                self._socket.sendto(self._sync, peer)
            frames.append((look, first, last))
            time.sleep(max(0, start + step / rate_hz - time.monotonic()))
        return frames

    def _datagram(self, universe: int, source: int, slots: bytes) -> bytearray:
        if self._artnet:
            return bytearray(packets.art_dmx(universe - 1, slots + bytes(2), physical=source))
        sync = SYNC_ADDRESS if self._synced else 0
        return bytearray(packets.sacn_data(universe, slots, f"Desk {source}", sync_universe=sync))


def _ddp_frame(data: bytes) -> list[bytearray]:
    starts = range(0, len(data), 1440)
    return [
        bytearray(packets.ddp(data[at : at + 1440], at, 0x40 | (at == starts[-1]))) for at in starts
    ]
