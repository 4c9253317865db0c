"""Decodes sACN (ANSI E1.31-2018), and the data packets of its draft 0.2."""

import struct
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from dm16x_bridge.protocols.fields import SLOTS, MalformedError, PacketLayout, read_text

PORT = 5568
MAX_UNIVERSE = 63_999
MAX_PRIORITY = 200
DISCOVERY_UNIVERSE = 64_214
LAYOUT = PacketLayout(sequence_at=111, slots_at=126)
LEVELS = 0x00  # These two are start codes.
SLOT_PRIORITIES = 0xDD

_PREAMBLE = b"\x00\x10\x00\x00ASC-E1.17\x00\x00\x00"
_DATA_VECTOR = b"\0\0\0\x04"
_EXTENDED_VECTOR = b"\0\0\0\x08"
_SYNC_VECTOR = b"\0\0\0\x01"
_DISCOVERY_VECTOR = b"\0\0\0\x02"
_DRAFT_VECTOR = b"\0\0\0\x03"
_DRAFT_HEADER = struct.Struct(">16s2x4x16s2xI32sBBH2xBBHHH")
_SEQUENCE_AT, _SLOTS_AT = LAYOUT
_HEADER = struct.Struct(">16s2x4s16s2xI64sBHBH2xBBHHHB")  # All but the sequence number.


@dataclass(frozen=True)
class Header:
    """Holds the fields of a data packet that stay the same from frame to frame."""

    cid: bytes
    name: str
    priority: int
    sync_address: int
    preview: bool
    terminated: bool
    force_sync: bool
    universe: int
    start_code: int
    slot_count: int
    is_draft: bool = False  # Then its parts do not lie where LAYOUT says.


# A plain tuple, since one is made for every packet: header, sequence number, slots.
Data = tuple[Header, int, bytes]


class Sync(NamedTuple):
    """Holds a synchronization packet."""

    cid: bytes
    sequence: int
    sync_address: int


class Discovery(NamedTuple):
    """Holds one page of a source's list of the universes that it sends."""

    name: str
    universes: tuple[int, ...]


def group(universe: int, *, ipv6: bool = False) -> str:
    """Returns a universe's multicast address."""
    if ipv6:
        return f"ff18::8300:{universe:x}"
    return f"239.255.{universe >> 8}.{universe & 0xFF}"


def decode_data(datagram: bytes) -> Data | None:
    """Decodes a data packet. Returns None for the packets that `decode_extended` reads."""
    if datagram[18:22] == _EXTENDED_VECTOR:
        return None
    if datagram[18:22] == _DRAFT_VECTOR:
        return _decode_draft(datagram)
    header = _header(datagram[:_SEQUENCE_AT] + datagram[_SEQUENCE_AT + 1 : _SLOTS_AT])
    slots = datagram[_SLOTS_AT : _SLOTS_AT + header.slot_count]
    if len(slots) < header.slot_count:
        raise MalformedError("fewer slots than stated")
    return header, datagram[_SEQUENCE_AT], slots


def _decode_draft(datagram: bytes) -> Data:
    """Decodes a draft packet, which has no options and no sync.

    Its start code stands in the field of the first address.
    """
    if len(datagram) < _DRAFT_HEADER.size:
        raise MalformedError("too short for draft sACN")
    fields = _DRAFT_HEADER.unpack_from(datagram)
    preamble, cid, framing, name, priority, sequence, universe, vector, kind = fields[:9]
    start_code, increment, count = fields[9:]
    slots = datagram[_DRAFT_HEADER.size :][:count]
    if (preamble, framing, vector, kind, increment) != (_PREAMBLE, 2, 2, 0xA1, 1):
        raise MalformedError("not a draft sACN data packet")
    if not (1 <= universe <= MAX_UNIVERSE and len(slots) == count <= SLOTS):
        raise MalformedError("universe or slot count out of range")
    header = Header(
        cid=cid,
        name=read_text(name),
        priority=min(priority, MAX_PRIORITY),
        sync_address=0,
        preview=False,
        terminated=False,
        force_sync=False,
        universe=universe,
        start_code=start_code,
        slot_count=count,
        is_draft=True,
    )
    return header, sequence, slots


@lru_cache(maxsize=4096)  # A stream repeats its header, so most packets cost one look-up.
def _header(raw: bytes) -> Header:
    if len(raw) < _HEADER.size:
        raise MalformedError("too short for sACN")
    fields = _HEADER.unpack(raw)
    preamble, root, cid, framing, name, priority, sync, options, universe, *dmp = fields
    *addressing, count, start_code = dmp
    if (preamble, root, framing, addressing) != (_PREAMBLE, _DATA_VECTOR, 2, [2, 0xA1, 0, 1]):
        raise MalformedError("not an sACN data packet")
    if not (1 <= universe <= MAX_UNIVERSE and 1 <= count <= SLOTS + 1):
        raise MalformedError("universe or slot count out of range")
    if priority > MAX_PRIORITY or sync > MAX_UNIVERSE:
        raise MalformedError("priority or sync address out of range")
    return Header(
        cid=cid,
        name=read_text(name),
        priority=priority,
        sync_address=sync,
        preview=bool(options & 0x80),
        terminated=bool(options & 0x40),
        force_sync=bool(options & 0x20),
        universe=universe,
        start_code=start_code,
        slot_count=count - 1,
    )


def decode_extended(datagram: bytes) -> Sync | Discovery:
    """Decodes a synchronization or a discovery packet."""
    if datagram.startswith(_PREAMBLE) and datagram[18:22] == _EXTENDED_VECTOR:
        vector = datagram[40:44]
        if vector == _SYNC_VECTOR and len(datagram) >= 49:
            return Sync(datagram[22:38], datagram[44], int.from_bytes(datagram[45:47]))
        if vector == _DISCOVERY_VECTOR and len(datagram) >= 120:
            count = ((int.from_bytes(datagram[112:114]) & 0x0FFF) - 8) // 2
            if 0 <= count <= min(512, (len(datagram) - 120) // 2):
                universes = struct.unpack_from(f">{count}H", datagram, 120)
                return Discovery(read_text(datagram[44:108]), universes)
    raise MalformedError("not an sACN sync or discovery packet")
