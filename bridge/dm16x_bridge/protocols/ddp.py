"""Decodes DDP, the Distributed Display Protocol, and encodes its replies."""

import json
import struct
from typing import Final, NamedTuple

from dm16x_bridge.protocols.fields import MalformedError

PORT = 4048
MAX_OFFSET = 0xFFFF_FFFF
DISPLAY: Final = 1  # These four are ids.
CONFIG: Final = 250
STATUS: Final = 251
ALL: Final = 255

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


def decode_data(record: bytes, at: int = 0) -> Data | None:
    """The datagram starts `at`. Returns None for the packets that `decode_query` reads."""
    if len(record) < at + 10 or record[at] >> 6 != 1:
        raise MalformedError("not DDP version 1")
    flags = record[at]
    if flags & (_QUERY | _REPLY):
        return None
    offset = record[at + 4] << 24 | record[at + 5] << 16 | record[at + 6] << 8 | record[at + 7]
    start = at + (14 if flags & _TIMECODE else 10)
    end = start + (record[at + 8] << 8 | record[at + 9])
    if end > len(record):
        raise MalformedError("fewer bytes than stated")
    return record[at + 3], offset, record[start:end], flags & _PUSH != 0


def decode_query(datagram: bytes) -> Query | None:
    """Returns None for another device's reply."""
    return None if datagram[0] & _REPLY else Query(datagram[3])


def encode_reply(target: int, content: object) -> bytes:
    text = json.dumps(content).encode() if content else b""
    return _HEADER.pack(_VERSION_1 | _REPLY | _PUSH, target, 0, len(text)) + text


def encode_packet(offset: int, data: bytes) -> bytes:
    """A whole frame, with its push."""
    return _HEADER.pack(_VERSION_1 | _PUSH, DISPLAY, offset, len(data)) + data
