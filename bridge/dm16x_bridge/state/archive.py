"""Packs and unpacks a backup's archive as a stream, so that its size costs no memory.

It is a plain tar file, which any program can open. It holds the stored files under the names that
they have in the state directory. Its last file lists the SHA-256 of each of the others, since tar
itself would notice neither damage nor a cut between two files.
"""

import hashlib
import json
import os
import re
import tarfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Protocol

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.text import quoted

ABOUT = "about.json"
CONFIGURATION = "bridge.yaml"
CHECKSUMS = "checksums.json"
SHOWS = "shows/"
PICTURES = "pictures/"
MAX_FILES = 1000
MAX_FILE_BYTES = 64 << 20  # Of any file but a show.
_MAX_HEADER_BYTES = 1 << 20
_CHUNK_BYTES = 1 << 18
_NAME = re.compile(r"(shows/|pictures/)?(?!\.\.?\Z)[^/\0]{1,240}")
_LITTER = re.compile(r"(.*/)?(\._[^/]*|\.DS_Store)")  # macOS adds these when it packs a folder.
_DAMAGED = "The backup is damaged or cut short"


class Stream(Protocol):
    """Describes a file that can only be read forwards."""

    def read(self, size: int, /) -> bytes: ...


def is_archive(start: bytes) -> bool:
    """Returns whether the first 512 bytes of a file are those of a tar file."""
    return start[257:262] == b"ustar"


class ArchiveWriter:
    """Makes the bytes of an archive, file by file."""

    def __init__(self) -> None:
        self._checksums: dict[str, str] = {}

    def add(self, name: str, file: IO[bytes]) -> Iterator[bytes]:
        """Yields the part of the archive that holds a file. It may raise OSError."""
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        yield _header(name, size)
        digest = hashlib.sha256()
        while chunk := file.read(_CHUNK_BYTES):
            digest.update(chunk)
            yield chunk
        self._checksums[name] = digest.hexdigest()
        yield _padding(size)

    def end(self) -> bytes:
        content = json.dumps(self._checksums, indent=1).encode()
        end_mark = bytes(2 * tarfile.BLOCKSIZE)
        return _header(CHECKSUMS, len(content)) + content + _padding(len(content)) + end_mark


def _header(name: str, size: int) -> bytes:
    member = tarfile.TarInfo(name)
    member.size = size
    member.mode = 0o600
    member.mtime = int(time.time())
    return member.tobuf(tarfile.PAX_FORMAT, "utf-8")


def _padding(size: int) -> bytes:
    return bytes(-size % tarfile.BLOCKSIZE)


def unpack(stream: Stream, folder: Path, check_room_for_show: Callable[[int], None]) -> None:
    """Writes an archive's files into a new folder. Raises BridgeError, or OSError for the disk."""

    def store(name: str, size: int, chunks: Iterator[bytes]) -> None:
        if name.startswith(SHOWS):
            check_room_for_show(size)
        path = folder / name
        path.parent.mkdir(mode=0o700, exist_ok=True)
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            for chunk in chunks:
                file.write(chunk)
            file.flush()
            os.fsync(file.fileno())

    folder.mkdir(mode=0o700)
    read_through(stream, store)


def read_through(stream: Stream, take: Callable[[str, int, Iterator[bytes]], object]) -> None:
    """Gives `take` each file's name, size and content. Raises BridgeError unless all is sound."""
    limited = _LimitedStream(stream)
    found: dict[str, str] = {}
    listed = None
    try:
        with tarfile.open(mode="r|", fileobj=limited, encoding="utf-8") as archive:  # type: ignore[call-overload]
            for number, member in enumerate(archive):
                name = member.name.removeprefix("./")
                limited.bytes_left = member.size + _MAX_HEADER_BYTES
                if number > MAX_FILES:
                    raise BridgeError(f"The backup has more than the limit of {MAX_FILES} files.")
                if member.isdir() or _LITTER.fullmatch(name):
                    continue
                _check_member(name, member, found)
                file = archive.extractfile(member)
                if name == CHECKSUMS:
                    listed = file.read()
                    continue
                digest = hashlib.sha256()
                chunks = _chunks_of(file, digest.update)
                take(name, member.size, chunks)
                for _ in chunks:
                    pass  # What `take` has no use for is checked all the same.
                found[name] = digest.hexdigest()
                limited.bytes_left = _MAX_HEADER_BYTES
    except (tarfile.TarError, RecursionError):
        raise BridgeError(f"{_DAMAGED}. Copy it again.") from None
    _compare(found, listed)


def _chunks_of(file: IO[bytes], observe: Callable[[bytes], None]) -> Iterator[bytes]:
    while chunk := file.read(_CHUNK_BYTES):
        observe(chunk)
        yield chunk


def _check_member(name: str, member: tarfile.TarInfo, found: dict[str, str]) -> None:
    if not (member.isreg() and _NAME.fullmatch(name)) or member.issparse() or name in found:
        raise BridgeError(f"This is no backup of a bridge: it holds {quoted(name)}.")
    if member.size > MAX_FILE_BYTES and not name.startswith(SHOWS):
        limit = f"the limit of {MAX_FILE_BYTES >> 20} MiB"
        raise BridgeError(f"The backup's file {quoted(name)} is larger than {limit}.")


def _compare(found: dict[str, str], listed: bytes | None) -> None:
    if ABOUT not in found:
        raise BridgeError(f'This is no backup of a bridge: it lacks "{ABOUT}".')
    checksums = None
    with suppress(ValueError, RecursionError):
        checksums = json.loads(listed or b"")
    if not isinstance(checksums, dict):
        raise BridgeError(f'{_DAMAGED}: it does not end with a sound "{CHECKSUMS}". Copy it again.')
    for name in checksums | found:
        if checksums.get(name) != found.get(name):
            fault = "is not as the bridge wrote it" if name in found else "is missing"
            raise BridgeError(f"{_DAMAGED}: {quoted(name)} {fault}. Copy it again.")


class _LimitedStream:
    """Keeps tarfile from reading a header that claims to be huge into memory."""

    def __init__(self, stream: Stream) -> None:
        self.bytes_left = _MAX_HEADER_BYTES
        self._stream = stream

    def read(self, size: int) -> bytes:
        chunk = self._stream.read(size)
        self.bytes_left -= len(chunk)
        if self.bytes_left < 0:
            raise tarfile.ReadError
        return chunk
