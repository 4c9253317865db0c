"""Turns an uploaded FSEQ file into a stored show while it arrives. It runs as a child process.

A whole display's file is never stored, and decompressing it takes no time from the frames. The
bridge sends a pickled `Conversion`, and then the file. The answer is None, or a BridgeError.
"""

import pickle
import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import IO, NamedTuple

from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.protocols import fseq
from dm16x_bridge.shows.reader import frames_in_block
from dm16x_bridge.shows.show import Show
from dm16x_bridge.shows.writer import ShowWriter
from dm16x_bridge.version import __version__

_CHUNK_BYTES = 1 << 20


class Conversion(NamedTuple):
    """Says which parts of which file to keep, and where to store them."""

    header: fseq.Header
    blocks: list[fseq.Block]
    kept: list[slice]
    show: Show
    path: Path


class _Upload:
    """Reads a file that can only be read forwards."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._offset = 0

    def read(self, size: int) -> bytes:
        data = self._stream.read(size)
        self._offset += len(data)
        return data

    def skip_to(self, offset: int) -> None:
        while self._offset < offset and self.read(min(offset - self._offset, _CHUNK_BYTES)):
            pass


def convert(stream: IO[bytes], job: Conversion) -> None:
    """Writes this rig's channels to `job.path`, and checks every frame on the way."""
    upload = _Upload(stream)
    try:
        with closing(ShowWriter(job.path, job.show)) as writer:
            for block in job.blocks:
                upload.skip_to(block.offset)
                for frame in frames_in_block(upload, job.header, block):
                    writer.add(b"".join([frame[part] for part in job.kept]))
            writer.sync(is_last=True)
    except OSError as error:
        raise RefusedError(f"The show cannot be stored: {error.strerror}.") from None


def _serve(bridge_version: str) -> None:
    if bridge_version != __version__:
        sys.exit(f"Version {__version__} has been installed. Restart the bridge to use it.")
    outcome = None
    with suppress(EOFError, BrokenPipeError):  # The bridge has gone.
        try:
            convert(sys.stdin.buffer, Conversion(*pickle.load(sys.stdin.buffer)))
        except BridgeError as refusal:
            outcome = refusal
        pickle.dump(outcome, sys.stdout.buffer)


if __name__ == "__main__":
    _serve(sys.argv[1])
