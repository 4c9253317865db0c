"""Gives the engine its packets: from one socket, or from several in their order of arrival."""

import socket
from operator import itemgetter
from typing import Final

from dm16x_bridge.inputs.sockets.datagrams import BatchReader, DatagramReader
from dm16x_bridge.inputs.sockets.poller import Poller

_MOST_AT_ONCE: Final = 4096


class PacketQueue:
    """Delivers the packets of one protocol. `descriptor` can be polled for whether any wait."""

    def __init__(self, protocol: str, descriptor: int) -> None:
        self.protocol = protocol
        self.descriptor = descriptor

    def read(self) -> list[bytes]:
        raise NotImplementedError


class SocketQueue(PacketQueue):
    """Delivers the packets of one socket."""

    def __init__(self, udp: socket.socket, protocol: str, reader: DatagramReader) -> None:
        super().__init__(protocol, udp.fileno())
        self._udp = udp
        self._reader = reader

    def read(self) -> list[bytes]:
        return self._reader.read(self._udp, self.descriptor)


class OrderedQueue(PacketQueue):
    """Delivers the packets of several sockets, sorted by the time at which they arrived.

    A socket that is bound to one address hears no broadcast or multicast, so more are needed. Read
    in turn, they would let a broadcast sync packet overtake its unicast data.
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
        """Reads until all sockets are empty, since only then can nothing earlier be waiting."""
        stamped: list[tuple[int, bytes]] = []
        while len(stamped) < _MOST_AT_ONCE:
            before = len(stamped)
            for descriptor, _ in self._poller.wait(0):
                records = self._reader.read(self._sockets[descriptor], descriptor)
                for index, record in enumerate(records):
                    stamped.append((self._reader.stamp(index), record))
            if len(stamped) == before:
                break
        stamped.sort(key=itemgetter(0))
        return [record for _, record in stamped]
