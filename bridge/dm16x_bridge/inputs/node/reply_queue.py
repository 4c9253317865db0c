"""Paces the node's replies, so that neither a large rig nor a flood of requests costs a frame."""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass

from dm16x_bridge.protocols.fields import Peer

MAX_PACKETS_PER_S = 2000
MAX_WAITING = 256
MAX_WAITING_FOR_A_PEER = 64
_IN_ONE_GO = 4


@dataclass(eq=False)
class _Reply:
    address: str
    ports: tuple[int, ...]
    topic: Hashable
    at: float
    packets: Iterator[bytes]


class ReplyQueue:
    def __init__(self, send: Callable[[bytes, Peer], None], port: int) -> None:
        self.due = math.inf
        self._send, self._port = send, port
        self._waiting: deque[_Reply] = deque()
        self._free_at = -math.inf

    def has_room(self, peer: Peer) -> bool:
        if len(self._waiting) >= MAX_WAITING:
            return False
        return sum(reply.address == peer[0] for reply in self._waiting) < MAX_WAITING_FOR_A_PEER

    def add(self, peer: Peer, packets: Iterable[bytes], at: float, topic: Hashable = None) -> None:
        """`packets` may be a generator. A waiting reply on the same `topic` covers this one."""
        # Art-Net wants replies on its own port, but tools often listen where they sent from.
        address, ports = peer[0], tuple({self._port: 0, peer[1]: 0})
        for reply in self._waiting:
            if topic and (reply.address, reply.ports, reply.topic) == (address, ports, topic):
                reply.at = min(reply.at, at)
                break
        else:
            self._waiting.append(_Reply(address, ports, topic, at, iter(packets)))
        self.due = max(min(self.due, at), self._free_at)

    def tick(self, now: float) -> None:
        sent = 0
        for _ in range(len(self._waiting) + _IN_ONE_GO):
            if sent >= _IN_ONE_GO or not self._waiting:
                break
            reply = self._waiting.popleft()
            if reply.at <= now:
                packet, reply.topic = next(reply.packets, None), None
                if packet is None:
                    continue
                for port in reply.ports:
                    self._send(packet, (reply.address, port))
                sent += len(reply.ports)
            self._waiting.append(reply)  # Peers take turns, so a short reply never waits long.
        self._free_at = now + sent / MAX_PACKETS_PER_S
        self.due = max(min((reply.at for reply in self._waiting), default=math.inf), self._free_at)
