"""What the engine reads packets from: one socket, or several whose packets must stay in order."""

import socket
from operator import itemgetter
from typing import Final

from dm16x_bridge.inputs.sockets.datagrams import BatchReader, DatagramReader
from dm16x_bridge.inputs.sockets.poller import Poller

_MOST_AT_ONCE: Final = 4096


class PacketQueue:
    def __init__(self, protocol: str, descriptor: int) -> None:
        self.protocol, self.descriptor = protocol, descriptor

    def read(self) -> list[bytes]:
        raise NotImplementedError


class SocketQueue(PacketQueue):
    def __init__(self, udp: socket.socket, protocol: str, reader: DatagramReader) -> None:
        super().__init__(protocol, udp.fileno())
        self._udp, self._reader = udp, reader

    def read(self) -> list[bytes]:
        return self._reader.read(self._udp, self.descriptor)


class OrderedQueue(PacketQueue):
    """A socket that is bound to one address hears no broadcast or multicast, so others join it.

    Read in turn, they would let a broadcast sync packet overtake its unicast data.
    """

    def __init__(self, protocol: str, reader: BatchReader) -> None:
        self._poller = Poller()
        super().__init__(protocol, self._poller.fileno())
        self._reader = reader
        self._sockets: dict[int, socket.socket] = {}

    def add(self, udp: socket.socket) -> None:
        self._sockets[udp.fileno()] = udp
        self._poller.register(udp.fileno())

    def remove(self, udp: socket.socket) -> None:
        self._poller.unregister(udp.fileno())
        del self._sockets[udp.fileno()]

    def close(self) -> None:
        self._poller.close()

    def read(self) -> list[bytes]:
        """Reads until all are empty, since only then can nothing earlier be waiting."""
        stamped: list[tuple[int, bytes]] = []
        while len(stamped) < _MOST_AT_ONCE:
            before = len(stamped)
            for descriptor, _ in self._poller.wait(0):
                records = self._reader.read(self._sockets[descriptor], descriptor)
                for place, record in enumerate(records):
                    stamped.append((self._reader.stamp(place), record))
            if len(stamped) == before:
                break
        stamped.sort(key=itemgetter(0))
        return [record for _, record in stamped]
