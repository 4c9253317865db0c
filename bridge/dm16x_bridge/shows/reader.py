"""Reads the frames of an FSEQ file one by one, so that its length does not matter."""

import zlib
from collections.abc import Iterator
from typing import IO, Protocol

import zstandard

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.protocols import fseq

_CHUNK_BYTES = 1 << 17
_ZLIB_OR_GZIP = 32 + zlib.MAX_WBITS


class Readable(Protocol):
    """Describes a source of bytes, which gives none once it has ended."""

    def read(self, size: int, /) -> bytes: ...


class _BlockBytes:
    """Reads a file up to the end of one block."""

    def __init__(self, file: Readable, length: int) -> None:
        self._file = file
        self._left = length
        self.is_cut_short = False

    def read(self, size: int, /) -> bytes:
        wanted = min(size, self._left)
        data = self._file.read(wanted)
        self._left -= len(data)
        self.is_cut_short |= len(data) < wanted
        return data


class _ZstdSource:
    """Adds a byte to a block, without which zstd's reader would hold back the end of a recording.

    That reader gives no more output once its input is used up, and a recording that was cut off has
    no closing bytes. The added byte is how a next zstd frame would begin, so it is always harmless.
    """

    def __init__(self, source: _BlockBytes) -> None:
        self._source = source
        self._ending = zstandard.FRAME_HEADER[:1]

    def read(self, size: int, /) -> bytes:
        data = self._source.read(size)
        if not (data or self._source.is_cut_short):
            data = self._ending
            self._ending = b""
        return data


class _ZlibStream:
    """Decompresses no more than it is asked for, as zstd's reader does."""

    def __init__(self, source: _BlockBytes) -> None:
        self._source = source
        self._decompressor = zlib.decompressobj(_ZLIB_OR_GZIP)

    def read(self, size: int, /) -> bytes:
        decompressor = self._decompressor
        while not decompressor.eof:
            compressed = decompressor.unconsumed_tail or self._source.read(_CHUNK_BYTES)
            data = decompressor.decompress(compressed, size)
            if data or not compressed:
                return data
        return b""


def frames_in_block(file: Readable, header: fseq.Header, block: fseq.Block) -> Iterator[bytes]:
    """Yields a block's frames from a file that stands at its start. Raises BridgeError."""
    source = _BlockBytes(file, block.length)
    stream = _decompressed(source, header.compression)
    frame_number = block.first_frame
    try:
        for frame_number in range(block.first_frame, block.end_frame):
            frame = _read_fully(stream, header.frame_bytes)
            if len(frame) < header.frame_bytes:
                raise _lack_of_frames(source, frame_number, header.frames)
            yield frame
        # This read also checks the block's checksum. The last block of a recording that was cut off
        # may hold some frames that its header does not count yet.
        if stream.read(1) and block.end_frame < header.frames:
            raise BridgeError(
                f"The file's block table is wrong: the block at frame {block.first_frame:,} "
                "holds more frames than the table says."
            )
    except (zlib.error, zstandard.ZstdError):
        raise BridgeError(
            f"The file is damaged, or its block table is wrong: frame {frame_number:,} "
            "cannot be decompressed."
        ) from None


def frames_from(file: IO[bytes], header: fseq.Header, first_frame: int) -> Iterator[bytes]:
    """Yields the frames of a stored show, from one of them to its end."""
    for block in fseq.blocks_of(header, None):
        if block.end_frame > first_frame:
            file.seek(block.offset)
            for number, frame in enumerate(frames_in_block(file, header, block), block.first_frame):
                if number >= first_frame:
                    yield frame


def _decompressed(source: _BlockBytes, compression: int) -> Readable:
    if compression == fseq.ZSTD:
        decompressor = zstandard.ZstdDecompressor()
        return decompressor.stream_reader(_ZstdSource(source), read_across_frames=True)  # type: ignore[arg-type]
    return _ZlibStream(source) if compression == fseq.ZLIB else source


def _read_fully(stream: Readable, size: int) -> bytes:
    parts = []
    while size and (part := stream.read(size)):
        parts.append(part)
        size -= len(part)
    return b"".join(parts)


def _lack_of_frames(source: _BlockBytes, frame_number: int, frames: int) -> BridgeError:
    place = f"after {frame_number:,} of its {frames:,} frames"
    if source.is_cut_short:
        return BridgeError(f"The file is cut short: it ends {place}.")
    return BridgeError(f"The file's block table is wrong: a block ends too soon, {place}.")
