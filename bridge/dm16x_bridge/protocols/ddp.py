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
RGB: Final = 3  # The bytes of a pixel.
RGBW: Final = 4

_VERSION_1: Final = 0x40
_TIMECODE: Final = 0x10
_STORAGE: Final = 0x08
_REPLY: Final = 0x04
_QUERY: Final = 0x02
_PUSH: Final = 0x01
_HEADER: Final = struct.Struct(">BxxBIH")
# The data type's bits are C R TTT SSS: custom, reserved, the kind of pixel and the size. For 8 bits
# a colour, SSS is 3, but it was 2 in DDP's first description, and some give a whole pixel's size.
_PIXEL_BYTES: Final = {0x0A: RGB, 0x0B: RGB, 0x0D: RGB, 0x1A: RGBW, 0x1B: RGBW, 0x1E: RGBW}
_CUSTOM: Final = 0x80
_KIND: Final = 0x38

# A plain tuple, since one is made for every packet: id, data type, offset, bytes, push.
# Senders disagree on how to count, so the sequence number is passed over.
Data = tuple[int, int, int, bytes, bool]


class Query(NamedTuple):
    """Holds a request to read from one of a device's ids."""

    id: int


def decode_data(record: bytes, at: int = 0) -> Data | None:
    """Decodes the datagram that starts at index `at` of `record`.

    It returns None for a query or a reply, which `decode_query` reads.
    """
    if len(record) < at + 10 or record[at] >> 6 != 1:
        raise MalformedError("not DDP version 1")
    flags = record[at]
    if flags & (_QUERY | _REPLY | _STORAGE):
        if flags & (_QUERY | _REPLY):
            return None
        raise MalformedError("it asks for a stored picture, and the bridge takes only live pixels")
    offset = record[at + 4] << 24 | record[at + 5] << 16 | record[at + 6] << 8 | record[at + 7]
    start = at + (14 if flags & _TIMECODE else 10)
    end = start + (record[at + 8] << 8 | record[at + 9])
    if end > len(record):
        raise MalformedError("fewer bytes than stated")
    return record[at + 3], record[at + 2], offset, record[start:end], flags & _PUSH != 0


def pixel_bytes(data_type: int) -> int:
    """Returns RGB or RGBW for a type that names such pixels at 8 bits, and 0 for any other."""
    return _PIXEL_BYTES.get(data_type, 0)


def names_pixels(data_type: int) -> bool:
    """Returns whether a type says what its bytes mean. 0x00 and 0x01, which many send, do not."""
    return bool(data_type & _KIND) and not data_type & _CUSTOM


def decode_query(datagram: bytes) -> Query | None:
    """Decodes a query. Returns None for another device's reply."""
    return None if datagram[0] & _REPLY else Query(datagram[3])


def encode_reply(target: int, content: object) -> bytes:
    """Returns the reply to a query of the id `target`, with its content as JSON."""
    text = json.dumps(content).encode() if content else b""
    return _HEADER.pack(_VERSION_1 | _REPLY | _PUSH, target, 0, len(text)) + text


def encode_packet(offset: int, data: bytes) -> bytes:
    """Returns a packet that holds a whole frame, and pushes it."""
    return _HEADER.pack(_VERSION_1 | _PUSH, DISPLAY, offset, len(data)) + data
