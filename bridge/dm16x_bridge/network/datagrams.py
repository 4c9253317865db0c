"""Reads the datagrams that wait in a socket, each with its sender's raw address in front.

Making a Python address for every packet would cost as much as receiving it.
"""

import ctypes
import mmap
import socket
import struct
import sys
from collections.abc import Callable

from dm16x_bridge.protocols.fields import Peer

SENDER_BYTES = 28  # Linux's struct sockaddr_in6, or a shorter sockaddr_in.
BATCH = 128  # Datagrams from one socket, before timers and the other sockets get a turn.
_LONGEST = 1472
_RECORD = SENDER_BYTES + _LONGEST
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


def read_one_by_one(udp: socket.socket) -> list[bytes]:
    records: list[bytes] = []
    try:
        while len(records) < BATCH:
            datagram, peer = udp.recvfrom(_LONGEST)
            records.append(record_of(peer, datagram))
    except OSError:
        pass
    return records


class BatchReader:
    """Linux's recvmmsg: one call, and one turn at the GIL, for a whole burst."""

    def __init__(self) -> None:
        self._records = mmap.mmap(-1, BATCH * _RECORD)
        base = ctypes.addressof(ctypes.c_char.from_buffer(self._records))
        self._starts = range(0, BATCH * _RECORD, _RECORD)
        vectors = [
            struct.pack("PN", base + start + SENDER_BYTES, _LONGEST) for start in self._starts
        ]
        self._vectors = ctypes.create_string_buffer(b"".join(vectors))
        first, size = ctypes.addressof(self._vectors), len(vectors[0])
        headers = b"".join(
            _MMSGHDR.pack(base + start, SENDER_BYTES, first + n * size, 1, 0, 0, 0, 0)
            for n, start in enumerate(self._starts)
        )
        self._headers = ctypes.create_string_buffer(headers, len(headers))
        self._lengths = (
            memoryview(self._headers)
            .cast("B")
            .cast("I")[struct.calcsize("PIPNPNi0P") // 4 :: _MMSGHDR.size // 4]
        )
        self._recvmmsg = ctypes.CDLL(None).recvmmsg

    def __call__(self, udp: socket.socket) -> list[bytes]:
        count = self._recvmmsg(udp.fileno(), self._headers, BATCH, 0, None)
        if count <= 0:
            return []
        records, pairs = self._records, zip(self._starts, self._lengths[:count], strict=False)
        return [records[start : start + SENDER_BYTES + length] for start, length in pairs]


def make_reader() -> Callable[[socket.socket], list[bytes]]:
    """A reader serves one address family, since the kernel trims its room for addresses."""
    return BatchReader() if sys.platform == "linux" else read_one_by_one
