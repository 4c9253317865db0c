"""Writes a show as an FSEQ file, which is whole and playable after every `sync`."""

import math
import os
from contextlib import suppress
from pathlib import Path

import zstandard

from dm16x_bridge.protocols import fseq
from dm16x_bridge.shows.room import check_room
from dm16x_bridge.shows.show import Show, extras_of

_SHORTEST_BLOCK_MS = 2000  # A seek has to decompress from the start of a block.
_ZSTD_LEVEL = 2


class ShowWriter:
    """Compresses frames into a new file. Its methods raise RefusedError or OSError."""

    def __init__(self, path: Path, show: Show) -> None:
        """Creates the file. It has room in its block table for `show.frames` frames."""
        self.frames = 0
        self.synced_frames = 0
        self._folder = path.parent
        self._frames_per_block = max(
            math.ceil(show.frames / fseq.MAX_BLOCKS), _SHORTEST_BLOCK_MS // show.step_ms
        )
        self._blocks = math.ceil(show.frames / self._frames_per_block)
        header = self._header_of(show)
        self._compressor = zstandard.ZstdCompressor(_ZSTD_LEVEL, write_checksum=True)
        self._stream = self._compressor.compressobj()
        self._block_lengths: list[int] = []
        self._first_unsynced_block = 0
        self._length = len(header)
        self._synced_length = len(header)
        check_room(self._folder, len(header))
        path.touch(0o600, exist_ok=False)
        self._file = path.open("r+b", buffering=0)
        self._write_at(0, header)

    def add(self, frame: bytes) -> None:
        if self.frames % self._frames_per_block == 0:
            if self.frames:
                self._append(self._stream.flush())
                self._stream = self._compressor.compressobj()
            self._block_lengths.append(0)
        self._append(self._stream.compress(frame))
        self.frames += 1

    def update(self, show: Show) -> None:
        """Writes the variable headers again, which must not have changed in length."""
        end_of_table = fseq.BLOCK_TABLE_AT + self._blocks * fseq.BLOCK_ENTRY.size
        self._write_at(end_of_table, self._header_of(show)[end_of_table:])

    def sync(self, *, is_last: bool = False) -> None:
        """Puts all frames so far on the disk.

        The data, the block table and the frame count follow each other. So whenever the power
        fails, the header promises only what is there.
        """
        if not self.frames:
            return
        how = zstandard.COMPRESSOBJ_FLUSH_FINISH if is_last else zstandard.COMPRESSOBJ_FLUSH_BLOCK
        self._append(self._stream.flush(how))
        os.fsync(self._file.fileno())
        self._synced_length = self._length

        first = self._first_unsynced_block
        entries = [
            fseq.BLOCK_ENTRY.pack(index * self._frames_per_block, length)
            for index, length in enumerate(self._block_lengths[first:], first)
        ]
        self._write_at(fseq.BLOCK_TABLE_AT + first * fseq.BLOCK_ENTRY.size, b"".join(entries))
        os.fsync(self._file.fileno())
        self._first_unsynced_block = len(self._block_lengths) - 1

        self._write_at(fseq.FRAME_COUNT_AT, self.frames.to_bytes(4, "little"))
        os.fsync(self._file.fileno())
        self.synced_frames = self.frames

    def close(self) -> None:
        """Closes the file, and drops whatever came after the last sync."""
        with suppress(OSError), self._file:
            self._file.truncate(self._synced_length)

    def _header_of(self, show: Show) -> bytes:
        return fseq.encode_header(show.channels.ranges, show.step_ms, self._blocks, extras_of(show))

    def _append(self, compressed: bytes) -> None:
        if compressed:
            check_room(self._folder, len(compressed))
            self._write_at(self._length, compressed)
            self._length += len(compressed)
            self._block_lengths[-1] += len(compressed)

    def _write_at(self, offset: int, data: bytes) -> None:
        self._file.seek(offset)
        while data:
            data = data[self._file.write(data) :]
