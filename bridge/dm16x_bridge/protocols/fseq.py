"""Decodes and encodes the header of an FSEQ file, the sequence format of xLights, Vixen and FPP.

The header is followed by frames, each with a byte for every channel. In version 2 they may be
compressed in blocks, and may hold only some ranges of a display's channels. An ESEQ file, which is
an effect for one model, is read as version 2 with one such range.
"""

import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dm16x_bridge.errors import BridgeError

MAX_HEADER_BYTES = 65_535
MAX_BLOCKS = 4095
UNCOMPRESSED = 0
ZSTD = 1
ZLIB = 2
FRAME_COUNT_AT = 14
BLOCK_TABLE_AT = 32
BLOCK_ENTRY = struct.Struct("<II")  # A block's first frame, and its length in bytes.

_COMMON = struct.Struct("<4sHBBHIIBx")  # The part that versions 1 and 2 share.
_VERSION_1_BYTES = 28
_VERSION_2 = struct.Struct("<BBBxQ")  # Compression, blocks, ranges, and an id.
_RANGE_BYTES = 6
_EXTRA = struct.Struct("<H2s")  # A variable header's length and code.
_ESEQ = struct.Struct("<8xIII")  # The bytes in a frame, and the model's first channel and size.
_ESEQ_STEP_MS = 50
_OTHER_FILES = {
    b"<xsequence": "an xLights project (.xsq). In xLights, render it and save it. "
    "Then choose the .fseq file that xLights writes beside it",
    b"PK\x03\x04": "a zip archive. Unpack it, and choose the .fseq file in it",
    b"OLA Show": "a recording of OLA. Play it with ola_recorder, and record that here",
}


class ChannelRange(NamedTuple):
    """Names some neighbouring channels of a display, counted from 0."""

    start: int
    length: int

    @property
    def end(self) -> int:
        return self.start + self.length


class Block(NamedTuple):
    """Says which frames one compressed block holds, and where it lies in the file."""

    first_frame: int
    end_frame: int
    offset: int
    length: int


class Header(NamedTuple):
    """Describes the frames of a file."""

    frames_at: int  # The offset of the first frame, or of the first block.
    frame_bytes: int
    frames: int
    step_ms: int  # The time from one frame to the next.
    compression: int
    ranges: tuple[ChannelRange, ...]  # The channels that a frame holds, in its order.
    extras: Mapping[bytes, bytes]  # The variable headers, by their two-letter codes.
    block_table: bytes = b""


def header_length(start: bytes) -> int:
    """Returns the length of a file's header, from its first few hundred bytes."""
    if start[:4] == b"ESEQ":
        return _ESEQ.size
    if start[:4] in (b"PSEQ", b"FSEQ"):
        return max(int.from_bytes(start[4:6], "little"), _VERSION_1_BYTES)
    if not start:
        raise BridgeError("The file is empty.")
    for sign, kind in _OTHER_FILES.items():
        if sign in start[:512].replace(b"\0", b""):  # It may be saved as UTF-16.
            raise BridgeError(f"This is no FSEQ file, but {kind}.")
    raise BridgeError('This is no FSEQ file: it does not start with "PSEQ".')


def decode_header(start: bytes, file_bytes: int | None) -> Header:
    """Decodes the header from the start of a file, whose size is given if it is known."""
    if len(start) < header_length(start):
        raise BridgeError("The file is cut short: it ends within its header.")
    is_effect = start[:4] == b"ESEQ"
    header = _decode_effect(start, file_bytes) if is_effect else _decode_sequence(start)
    if not (header.frames and header.frame_bytes):
        raise BridgeError("The file holds no frames. Render the sequence before you save it.")
    if not header.step_ms:
        raise BridgeError("The file is damaged: its frames are 0 ms apart.")
    if sum(part.length for part in header.ranges) > header.frame_bytes:
        raise BridgeError("The file is damaged: its channel ranges hold more than a frame does.")
    return header


def blocks_of(header: Header, file_bytes: int | None) -> list[Block]:
    """Returns a file's blocks, or raises BridgeError if they cannot hold its frames.

    An uncompressed file counts as one block. So does one with an empty table, as it does for FPP.
    """
    entries = [entry for entry in BLOCK_ENTRY.iter_unpack(header.block_table) if entry[1]]
    if header.compression == UNCOMPRESSED:
        entries = [(0, header.frames * header.frame_bytes)]
    elif not entries:
        entries = [(0, max((file_bytes or 1 << 62) - header.frames_at, 1))]
    first_frames = [first_frame for first_frame, _ in entries]
    if first_frames[0] != 0 or first_frames != sorted(first_frames):
        raise BridgeError("The file's block table is wrong: its blocks are not in order.")
    blocks = []
    offset = header.frames_at
    for (first_frame, length), end in zip(entries, [*first_frames[1:], header.frames], strict=True):
        if first_frame < min(end, header.frames):
            blocks.append(Block(first_frame, min(end, header.frames), offset, length))
        offset += length
    if file_bytes is not None and file_bytes < offset:
        needs = "its frames need" if header.compression == UNCOMPRESSED else "its block table lists"
        raise BridgeError(
            f"The file is cut short: it has {file_bytes:,} bytes, but {needs} {offset:,}."
        )
    return blocks


def encode_header(
    ranges: Sequence[ChannelRange], step_ms: int, blocks: int, extras: Mapping[bytes, bytes]
) -> bytes:
    """Encodes a version 2 header for zstd, with no frames yet and room for this many blocks."""
    frame_bytes = sum(part.length for part in ranges)
    sparse = [] if list(ranges) == [(0, frame_bytes)] else ranges
    tables = bytes(BLOCK_ENTRY.size * blocks)
    tables += b"".join(value.to_bytes(3, "little") for part in sparse for value in part)
    variable = encode_extras(extras)
    variable_at = BLOCK_TABLE_AT + len(tables)
    length = (variable_at + len(variable) + 3) // 4 * 4
    minor_version = 1 if blocks > 255 else 0
    common = _COMMON.pack(b"PSEQ", length, minor_version, 2, variable_at, frame_bytes, 0, step_ms)
    version_2 = _VERSION_2.pack(blocks >> 8 << 4 | ZSTD, blocks & 0xFF, len(sparse), 0)
    return (common + version_2 + tables + variable).ljust(length, b"\0")


def encode_extras(extras: Mapping[bytes, bytes]) -> bytes:
    return b"".join(
        _EXTRA.pack(_EXTRA.size + len(content), code) + content for code, content in extras.items()
    )


def replace_extras(start: bytes, header: Header, extras: Mapping[bytes, bytes]) -> bytes:
    """Returns a file's header with other variable headers. The same frames can follow it."""
    if start[:4] == b"ESEQ":
        raise BridgeError("An ESEQ file has no place for a name. Upload it, and rename that.")
    extras_at = _VERSION_1_BYTES
    if _COMMON.unpack_from(start)[3] == 2:
        range_count = _VERSION_2.unpack_from(start, _COMMON.size)[2]
        extras_at = BLOCK_TABLE_AT + len(header.block_table) + _RANGE_BYTES * range_count
    rest = start[6:extras_at] + encode_extras(extras)
    length = (6 + len(rest) + 3) // 4 * 4
    if length > MAX_HEADER_BYTES:
        raise BridgeError("The file's header has no room for this name.")
    return (start[:4] + length.to_bytes(2, "little") + rest).ljust(length, b"\0")


def _decode_effect(start: bytes, file_bytes: int | None) -> Header:
    if file_bytes is None:
        raise BridgeError("An ESEQ file does not say how long it is. Send it with Content-Length.")
    frame_bytes, first_channel, channels = _ESEQ.unpack_from(start)
    frames, rest = divmod(file_bytes - _ESEQ.size, frame_bytes or 1)
    if rest:
        raise BridgeError("The file is cut short: it ends within a frame.")
    ranges = (ChannelRange(max(first_channel - 1, 0), channels),)
    return Header(_ESEQ.size, frame_bytes, frames, _ESEQ_STEP_MS, UNCOMPRESSED, ranges, {})


def _decode_sequence(start: bytes) -> Header:
    _, frames_at, minor, major, _, frame_bytes, frames, step_ms = _COMMON.unpack_from(start)
    if major not in (1, 2):
        raise BridgeError(f"The file is FSEQ version {major}.{minor}. Save it as version 1 or 2.")
    if frames_at < (_VERSION_1_BYTES if major == 1 else BLOCK_TABLE_AT):
        raise BridgeError("The file is damaged: its frames start within its header.")
    all_channels = (ChannelRange(0, frame_bytes),)
    if major == 1:
        extras = _decode_extras(start[_VERSION_1_BYTES:frames_at])
        return Header(frames_at, frame_bytes, frames, step_ms, UNCOMPRESSED, all_channels, extras)

    packed, low_blocks, range_count, _ = _VERSION_2.unpack_from(start, _COMMON.size)
    compression = packed & 0xF
    if compression not in (UNCOMPRESSED, ZSTD, ZLIB):
        raise BridgeError(f"The file's compression, type {compression}, is not zstd or zlib.")
    ranges_at = BLOCK_TABLE_AT + BLOCK_ENTRY.size * (packed >> 4 << 8 | low_blocks)
    extras_at = ranges_at + _RANGE_BYTES * range_count
    if extras_at > frames_at:
        raise BridgeError("The file's block table is wrong: it is longer than the header.")
    ranges = tuple(
        ChannelRange(_three_bytes(start, at), _three_bytes(start, at + 3))
        for at in range(ranges_at, extras_at, _RANGE_BYTES)
    )
    return Header(
        frames_at,
        frame_bytes,
        frames,
        step_ms,
        compression,
        ranges or all_channels,
        _decode_extras(start[extras_at:frames_at]),
        start[BLOCK_TABLE_AT:ranges_at],
    )


def _three_bytes(data: bytes, at: int) -> int:
    return int.from_bytes(data[at : at + 3], "little")


def _decode_extras(data: bytes) -> dict[bytes, bytes]:
    """Decodes the variable headers, up to the padding. No frame depends on them."""
    extras = {}
    at = 0
    while at + _EXTRA.size <= len(data):
        length, code = _EXTRA.unpack_from(data, at)
        if length < _EXTRA.size or at + length > len(data):
            break
        extras[code] = data[at + _EXTRA.size : at + length]
        at += length
    return extras
