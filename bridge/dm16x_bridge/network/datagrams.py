"""Reads the datagrams that wait in a socket, each with its sender's raw address in front.

Making a Python address for every packet would cost as much as receiving it.
"""

import ctypes
import mmap
import socket
import struct
import sys
from contextlib import suppress
from typing import Final

from dm16x_bridge.protocols.fields import Peer

SENDER_BYTES: Final = 28  # Linux's struct sockaddr_in6, or a shorter sockaddr_in.
BATCH: Final = 128  # Datagrams from one socket, before timers and the other sockets get a turn.
_LONGEST: Final = 1472
_RECORD: Final = SENDER_BYTES + _LONGEST
_MMSGHDR = struct.Struct("PIPNPNi0PI0P")


def record_of(peer: Peer, datagram: bytes) -> bytes:
    host, family = peer[0].partition("%")[0], socket.AF_INET6 if ":" in peer[0] else socket.AF_INET
    flow = bytes(4 * (family == socket.AF_INET6))
    sender = (
        family.to_bytes(2, sys.byteorder)
        + peer[1].to_bytes(2)
        + flow
        + socket.inet_pton(family, host)
    )
    return sender.ljust(SENDER_BYTES, b"\0") + datagram


def sender_of(record: bytes) -> Peer:
    family = int.from_bytes(record[:2], sys.byteorder)
    address = record[8:24] if family == socket.AF_INET6 else record[4:8]
    return socket.inet_ntop(family, address), int.from_bytes(record[2:4])


class Reader:
    """Reads one by one, on any system."""

    def read(self, udp: socket.socket, descriptor: int) -> list[bytes]:
        records: list[bytes] = []
        with suppress(OSError):
            while len(records) < BATCH:
                datagram, peer = udp.recvfrom(_LONGEST)
                records.append(record_of(peer, datagram))
        return records


class BatchReader(Reader):
    """Linux's recvmmsg: one call, and one turn at the GIL, for a whole burst."""

    def __init__(self) -> None:
        self._records = mmap.mmap(-1, BATCH * _RECORD)
        base = ctypes.addressof(ctypes.c_char.from_buffer(self._records))
        starts = range(base, base + BATCH * _RECORD, _RECORD)
        vectors = [struct.pack("PN", start + SENDER_BYTES, _LONGEST) for start in starts]
        self._vectors = ctypes.create_string_buffer(b"".join(vectors))
        first, size = ctypes.addressof(self._vectors), len(vectors[0])
        headers = b"".join(
            _MMSGHDR.pack(start, SENDER_BYTES, first + n * size, 1, 0, 0, 0, 0)
            for n, start in enumerate(starts)
        )
        self._headers = ctypes.create_string_buffer(headers, len(headers))
        self._lengths = (
            memoryview(self._headers)
            .cast("B")
            .cast("I")[struct.calcsize("PIPNPNi0P") // 4 :: _MMSGHDR.size // 4]
        )
        self._recvmmsg = ctypes.CDLL(None).recvmmsg

    def read(self, udp: socket.socket, descriptor: int) -> list[bytes]:
        count: int = self._recvmmsg(descriptor, self._headers, BATCH, 0, None)
        records, lengths = self._records, self._lengths
        return [
            records[n * _RECORD : n * _RECORD + SENDER_BYTES + lengths[n]] for n in range(count)
        ]


def make_reader() -> Reader:
    """A reader serves one address family, since the kernel trims its room for addresses."""
    return BatchReader() if sys.platform == "linux" else Reader()


class Listener:
    def __init__(self, udp: socket.socket, protocol: str, reader: Reader) -> None:
        self.protocol = protocol
        self._udp, self._descriptor, self._reader = udp, udp.fileno(), reader

    def read(self) -> list[bytes]:
        return self._reader.read(self._udp, self._descriptor)
