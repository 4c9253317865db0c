"""Reads the header of a show's file, and changes what it says of the show."""

import os
from pathlib import Path
from typing import IO

from dm16x_bridge.protocols import fseq
from dm16x_bridge.shows.show import Identity, Show, checksum_offset, show_of, with_identity


def read_header(file: IO[bytes]) -> fseq.Header:
    """Reads the header of a file that has just been opened. Raises BridgeError."""
    return fseq.decode_header(_read_start(file), os.fstat(file.fileno()).st_size)


def read_show(show_id: str, path: Path) -> Show:
    """Describes the file at any path as the show with this id. Raises OSError or BridgeError."""
    with path.open("rb") as file:
        header = read_header(file)
        file_bytes = os.fstat(file.fileno()).st_size
    fseq.blocks_of(header, file_bytes)  # This refuses a file that is cut short.
    return show_of(show_id, header, file_bytes)


def read_header_as(file: IO[bytes], identity: Identity) -> bytes:
    """Returns a file's header with this id and name in it, and moves on to the file's frames."""
    start = _read_start(file)
    header = fseq.decode_header(start, os.fstat(file.fileno()).st_size)
    file.seek(header.frames_at)
    return with_identity(start[: header.frames_at], header, identity)


def write_checksum(path: Path, show: Show, checksum: int) -> None:
    """Changes the patch's checksum in place. If a power cut tears it, the cost is one warning."""
    with path.open("r+b") as file:
        start = _read_start(file)
        file.seek(checksum_offset(start[: fseq.header_length(start)], show))
        file.write(checksum.to_bytes(4, "little"))
        file.flush()
        os.fsync(file.fileno())


def _read_start(file: IO[bytes]) -> bytes:
    start = file.read(512)
    return start + file.read(max(fseq.header_length(start) - len(start), 0))
