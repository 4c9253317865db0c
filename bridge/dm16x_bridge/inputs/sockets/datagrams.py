"""Reads the datagrams that wait in a socket.

Each becomes a record: its origin as raw bytes, and then the datagram. Making a Python address for
every packet would cost as much as receiving it. The origin is Linux's struct in_pktinfo, or zeros
where the socket does not ask for it, followed by a struct sockaddr.
"""

import ctypes
import mmap
import socket
import struct
import sys
from contextlib import suppress
from typing import Final, NamedTuple

from dm16x_bridge.protocols.fields import Peer

_PKTINFO_BYTES: Final = 16
_SOCKADDR_BYTES: Final = 28
ORIGIN_BYTES: Final = _PKTINFO_BYTES + _SOCKADDR_BYTES
BATCH: Final = 128  # Datagrams from one socket, before timers and the other sockets get a turn.
_MMSGHDR = struct.Struct("PIPNPNi0PI0P")
_TIMESPEC = struct.Struct("ll")


class RecordFormat(NamedTuple):
    """Says how long a socket's datagrams can be, and which control messages come with them.

    The kernel writes the size of those messages back into a reader's headers. So sockets of
    different formats cannot share a reader.
    """

    longest: int
    has_pktinfo: bool = False
    has_stamps: bool = False


def record_of(peer: Peer, datagram: bytes, interface: int = 0) -> bytes:
    """Builds the record that Linux would deliver for this datagram."""
    host = peer[0].partition("%")[0]
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    flow = bytes(4) if family == socket.AF_INET6 else b""
    sender = (
        family.to_bytes(2, sys.byteorder)
        + peer[1].to_bytes(2)
        + flow
        + socket.inet_pton(family, host)
    )
    pktinfo = interface.to_bytes(4, sys.byteorder).ljust(_PKTINFO_BYTES, b"\0")
    return pktinfo + sender.ljust(_SOCKADDR_BYTES, b"\0") + datagram


def sender_of(record: bytes) -> Peer:
    sender = record[_PKTINFO_BYTES:ORIGIN_BYTES]
    family = int.from_bytes(sender[:2], sys.byteorder)
    address = sender[8:24] if family == socket.AF_INET6 else sender[4:8]
    return socket.inet_ntop(family, address), int.from_bytes(sender[2:4])


def interface_of(record: bytes) -> int:
    """Returns the number of the interface that a record came by, or 0 if that is not known."""
    return int.from_bytes(record[:4], sys.byteorder)


def destination_of(record: bytes) -> str:
    return socket.inet_ntoa(record[8:12])


class DatagramReader:
    """Reads datagrams one by one, on any operating system."""

    def __init__(self, record_format: RecordFormat) -> None:
        self._longest = record_format.longest

    def read(self, udp: socket.socket, descriptor: int) -> list[bytes]:
        records: list[bytes] = []
        with suppress(OSError):
            while len(records) < BATCH:
                datagram, peer = udp.recvfrom(self._longest)
                records.append(record_of((peer[0], peer[1]), datagram))  # IPv6 adds two more.
        return records


class BatchReader(DatagramReader):
    """Reads a whole burst of datagrams with one call of Linux's recvmmsg.

    Each datagram has a buffer for its control messages, its sender and its bytes. They lie in that
    order, so that its record is one slice.
    """

    def __init__(self, record_format: RecordFormat) -> None:
        super().__init__(record_format)
        self._stamp_at: int = socket.CMSG_LEN(0)
        stamp_bytes = socket.CMSG_SPACE(_TIMESPEC.size) * record_format.has_stamps
        self._record_at: int = stamp_bytes + socket.CMSG_LEN(0)
        self._stride: int = (self._record_at + ORIGIN_BYTES + record_format.longest + 63) // 64 * 64
        control_bytes = stamp_bytes + socket.CMSG_SPACE(12) * record_format.has_pktinfo
        self._records = mmap.mmap(-1, BATCH * self._stride)
        base = ctypes.addressof(ctypes.c_char.from_buffer(self._records))
        starts = range(base, base + BATCH * self._stride, self._stride)
        sender_at = self._record_at + _PKTINFO_BYTES
        data_at = self._record_at + ORIGIN_BYTES
        vectors = [struct.pack("PN", start + data_at, record_format.longest) for start in starts]
        self._vectors = ctypes.create_string_buffer(b"".join(vectors))
        first = ctypes.addressof(self._vectors)
        size = len(vectors[0])
        headers = b"".join(
            _MMSGHDR.pack(
                at + sender_at, _SOCKADDR_BYTES, first + n * size, 1, at, control_bytes, 0, 0
            )
            for n, at in enumerate(starts)
        )
        self._headers = ctypes.create_string_buffer(headers, len(headers))
        # A view of the field in each header where the kernel writes the datagram's length.
        self._lengths = (
            memoryview(self._headers)
            .cast("B")
            .cast("I")[struct.calcsize("PIPNPNi0P") // 4 :: _MMSGHDR.size // 4]
        )
        self._recvmmsg = ctypes.CDLL(None).recvmmsg

    def read(self, udp: socket.socket, descriptor: int) -> list[bytes]:
        count: int = self._recvmmsg(descriptor, self._headers, BATCH, 0, None)
        records: list[bytes] = []
        start = self._record_at
        for index in range(count):
            records.append(self._records[start : start + ORIGIN_BYTES + self._lengths[index]])
            start += self._stride
        return records

    def stamp(self, index: int) -> int:
        """Returns when a datagram of the last read reached the machine, in nanoseconds."""
        seconds, nanoseconds = _TIMESPEC.unpack_from(
            self._records, index * self._stride + self._stamp_at
        )
        return int(seconds * 1_000_000_000 + nanoseconds)


def make_reader(record_format: RecordFormat) -> DatagramReader:
    return BatchReader(record_format) if sys.platform == "linux" else DatagramReader(record_format)
