"""Keeps the shows, as one FSEQ file each in the state directory's folder `shows`."""

import itertools
import os
from contextlib import suppress
from pathlib import Path
from typing import IO

from dm16x_bridge.errors import BridgeError, NotFoundError, RefusedError
from dm16x_bridge.protocols import fseq
from dm16x_bridge.shows.show import STEM_LENGTH, Show, show_of
from dm16x_bridge.state.files import sync_directory
from dm16x_bridge.text import quoted

MAX_SHOWS = 500
UPLOAD = ".upload"  # These two are the suffixes of files that are still being written.
RECORDING = ".recording"
_STORED = ".fseq"
_MAX_ID_BYTES = 200  # A file's name may have 255.


def read_header(file: IO[bytes]) -> fseq.Header:
    """Reads the header of a file that has just been opened. Raises BridgeError."""
    start = file.read(512)
    start += file.read(max(fseq.header_length(start) - len(start), 0))
    return fseq.decode_header(start, os.fstat(file.fileno()).st_size)


class ShowStore:
    """Lists, adds and removes the stored shows. Most of its methods wait for the disk."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.shows: dict[
            str, Show
        ] = {}  # It is replaced at each change, so any thread may read it.
        self.problems: dict[str, str] = {}  # By the id of the show that each is about.

    def load(self) -> None:
        """Lists the shows, and keeps what a recording had written when the bridge last stopped."""
        try:
            paths = sorted(self.folder.iterdir())
        except (FileNotFoundError, NotADirectoryError):
            return
        except OSError as error:
            self.problems[""] = f"The bridge cannot read {self.folder}: {error.strerror}."
            return
        for path in paths:
            if path.suffix == _STORED:
                self._list(path)
        for path in paths:
            if path.suffix == UPLOAD:
                self.discard(path)
            elif path.suffix == RECORDING:
                self._recover(path)

    def get(self, show_id: str) -> Show:
        if show_id not in self.shows:
            raise NotFoundError(self.problems.get(show_id, f"There is no show {quoted(show_id)}."))
        return self.shows[show_id]

    def open(self, show_id: str) -> IO[bytes]:
        """Opens a show's file. It stays readable if the show is then replaced or removed."""
        self.get(show_id)
        try:
            return self._path(show_id).open("rb")
        except OSError as error:
            raise RefusedError(
                f"Show {quoted(show_id)} cannot be read: {error.strerror}."
            ) from None

    def check_new(self, show_id: str) -> None:
        """Raises BridgeError if no show can be stored under this id."""
        if len(show_id.encode()) > _MAX_ID_BYTES:
            raise BridgeError(f"A show's id must have at most {_MAX_ID_BYTES} bytes.")
        if show_id not in self.shows and len(self.shows) >= MAX_SHOWS:
            raise RefusedError(f"There are already {MAX_SHOWS} shows, which is the limit.")

    def begin(self, show_id: str, suffix: str) -> Path:
        """Returns the path at which to write a new show, until `keep` or `discard` is called."""
        self.check_new(show_id)
        path = self.folder / (show_id + suffix)
        try:
            self.folder.mkdir(mode=0o700, exist_ok=True)
            sync_directory(self.folder.parent)
            if suffix == RECORDING and path.exists():
                self._recover(path)
        except OSError as error:
            raise RefusedError(f"Cannot create {self.folder}: {error.strerror}.") from None
        return path

    def keep(self, path: Path, *, replaces: bool) -> Show:
        """Stores a file that has been written. Unless it `replaces`, an older show stays too."""
        show_id = path.stem if replaces else self._unused_id(path.stem)
        try:
            show = _read_show(show_id, path)
            path.replace(self._path(show_id))
            self.shows = dict(sorted({**self.shows, show_id: show}.items()))
            self.problems.pop(show_id, None)
            sync_directory(self.folder)
        except OSError as error:
            raise RefusedError(f"The show cannot be stored: {error.strerror}.") from None
        return show

    def discard(self, path: Path) -> None:
        with suppress(OSError):
            path.unlink()

    def delete(self, show_id: str) -> None:
        """Removes a show, or a file that is listed as a problem."""
        if show_id not in self.problems:
            self.get(show_id)
        try:
            self._path(show_id).unlink(missing_ok=True)
            self.shows = {key: show for key, show in self.shows.items() if key != show_id}
            self.problems.pop(show_id, None)
            sync_directory(self.folder)
        except OSError as error:
            raise RefusedError(f"The show cannot be deleted: {error.strerror}.") from None

    def _list(self, path: Path) -> None:
        try:
            self.shows[path.stem] = _read_show(path.stem, path)
        except (OSError, BridgeError) as error:
            cause = f"{error.strerror}." if isinstance(error, OSError) else error
            self.problems[path.stem] = (
                f"Show {quoted(path.stem)} cannot be read. {cause} Upload it again, or delete it."
            )

    def _recover(self, path: Path) -> None:
        try:
            self.keep(path, replaces=False)
        except RefusedError as refusal:
            self.problems[path.stem] = f"The recording {path} is left as it is. {refusal}"
        except BridgeError:
            self.discard(path)  # It was cut off before its first frames were on the disk.

    def _unused_id(self, show_id: str) -> str:
        numbered = (f"{show_id[:STEM_LENGTH]}-{number}" for number in itertools.count(2))
        candidates = itertools.chain([show_id], numbered)
        return next(candidate for candidate in candidates if not self._path(candidate).exists())

    def _path(self, show_id: str) -> Path:
        return self.folder / (show_id + _STORED)


def _read_show(show_id: str, path: Path) -> Show:
    with path.open("rb") as file:
        header = read_header(file)
        file_bytes = os.fstat(file.fileno()).st_size
    fseq.blocks_of(header, file_bytes)  # This refuses a file that is cut short.
    return show_of(show_id, header, file_bytes)
