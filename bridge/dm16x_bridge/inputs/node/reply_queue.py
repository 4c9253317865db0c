"""Paces the node's replies, so that neither a large rig nor a flood of requests costs a frame."""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass

from dm16x_bridge.protocols.fields import Peer

MAX_PACKETS_PER_S = 2000
MAX_WAITING = 256
MAX_WAITING_FOR_A_PEER = 64
_PACKETS_PER_TICK = 4


@dataclass(eq=False)
class _Reply:
    """Holds the packets that wait to go to one peer, from the time `at` on."""

    address: str
    ports: tuple[int, ...]
    topic: Hashable
    at: float
    packets: Iterator[bytes]


class ReplyQueue:
    """Holds replies until they are due, and sends them a few packets at a time."""

    def __init__(self, send: Callable[[bytes, Peer], None], port: int) -> None:
        self.due = math.inf  # When `tick` has to be called next.
        self._send = send
        self._port = port
        self._waiting: deque[_Reply] = deque()
        self._free_at = -math.inf  # Until then, sending more would pass MAX_PACKETS_PER_S.

    def has_room(self, peer: Peer) -> bool:
        if len(self._waiting) >= MAX_WAITING:
            return False
        return sum(reply.address == peer[0] for reply in self._waiting) < MAX_WAITING_FOR_A_PEER

    def add(self, peer: Peer, packets: Iterable[bytes], at: float, topic: Hashable = None) -> None:
        """Queues packets for the time `at`, unless a reply on the same `topic` is waiting.

        `packets` may be a generator, so that each is made only when it is sent.
        """
        address, peer_port = peer
        # Art-Net wants replies on its standard port, but tools often listen where they sent from.
        ports = (self._port,) if peer_port == self._port else (self._port, peer_port)
        for reply in self._waiting:
            if topic and (reply.address, reply.ports, reply.topic) == (address, ports, topic):
                reply.at = min(reply.at, at)
                break
        else:
            self._waiting.append(_Reply(address, ports, topic, at, iter(packets)))
        self.due = max(min(self.due, at), self._free_at)

    def tick(self, now: float) -> None:
        """Sends the next few packets that are due."""
        sent = 0
        for _ in range(len(self._waiting) + _PACKETS_PER_TICK):
            if sent >= _PACKETS_PER_TICK or not self._waiting:
                break
            reply = self._waiting.popleft()
            if reply.at <= now:
                packet = next(reply.packets, None)
                reply.topic = None  # A reply that has begun does not answer a later request.
                if packet is None:
                    continue
                for port in reply.ports:
                    self._send(packet, (reply.address, port))
                sent += len(reply.ports)
            self._waiting.append(reply)  # Peers take turns, so a short reply never waits long.
        self._free_at = now + sent / MAX_PACKETS_PER_S
        earliest = min((reply.at for reply in self._waiting), default=math.inf)
        self.due = max(earliest, self._free_at)
