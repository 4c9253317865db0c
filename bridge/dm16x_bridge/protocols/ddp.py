"""Decodes DDP, the Distributed Display Protocol, and encodes its replies."""

import json
import struct
from typing import Final, NamedTuple

from dm16x_bridge.protocols.fields import MalformedError

PORT = 4048
MAX_OFFSET = 0xFFFF_FFFF
DISPLAY, CONFIG, STATUS, ALL = 1, 250, 251, 255  # Ids.

_VERSION_1: Final = 0x40
_TIMECODE: Final = 0x10
_REPLY: Final = 0x04
_QUERY: Final = 0x02
_PUSH: Final = 0x01
# Senders disagree on the sequence and the data type, so both are passed over.
_HEADER: Final = struct.Struct(">BxxBIH")

# A plain tuple, since one is made for every packet: id, offset, bytes, push.
Data = tuple[int, int, bytes, bool]


class Query(NamedTuple):
    id: int


def decode_data(datagram: bytes) -> Data | None:
    """Returns None for the packets that `decode_query` reads."""
    if len(datagram) < _HEADER.size or datagram[0] >> 6 != 1:
        raise MalformedError("not DDP version 1")
    flags: int = datagram[0]
    if flags & (_QUERY | _REPLY):
        return None
    _, target, offset, length = _HEADER.unpack_from(datagram)
    start: int = 14 if flags & _TIMECODE else 10
    if start + length > len(datagram):
        raise MalformedError("fewer bytes than stated")
    return target, offset, datagram[start : start + length], bool(flags & _PUSH)


def decode_query(datagram: bytes) -> Query | None:
    """Returns None for another device's reply."""
    return None if datagram[0] & _REPLY else Query(datagram[3])


def encode_reply(target: int, content: object) -> bytes:
    text = json.dumps(content).encode() if content else b""
    return _HEADER.pack(_VERSION_1 | _REPLY | _PUSH, target, 0, len(text)) + text


def encode_packet(offset: int, data: bytes) -> bytes:
    """A whole frame, with its push."""
    return _HEADER.pack(_VERSION_1 | _PUSH, DISPLAY, offset, len(data)) + data
