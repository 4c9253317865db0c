"""Keeps the shows, as one FSEQ file each in the state directory's folder `shows`."""

import itertools
import logging
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from dm16x_bridge import names
from dm16x_bridge.errors import BridgeError, NotFoundError, RefusedError
from dm16x_bridge.shows import room
from dm16x_bridge.shows.header import read_header_as, read_show, write_checksum
from dm16x_bridge.shows.show import Identity, Show
from dm16x_bridge.state.files import sync_directory
from dm16x_bridge.state.transaction import finish_committed
from dm16x_bridge.text import quoted

MAX_SHOWS = 500
UPLOAD = ".upload"  # These two are the suffixes of files that are still being written.
RECORDING = ".recording"
STORED = ".fseq"
_RENAMED = "~renamed" + UPLOAD  # No id has a "~", and a start removes it as it does an upload.
_MAX_ID_BYTES = 200  # A file's name may have 255.
_SKIP_S = 3600.0  # A card that fails now and then may read a show again after this.
_REMEDY = "Upload it again, or delete it."
_LOG = logging.getLogger(__name__)


class _Damage(NamedTuple):
    """Holds what is known of a show whose frames could not be read."""

    problem: str
    skipped_until: float


def file_name_of(show_id: str) -> str:
    """Returns the name of a show's file in the folder."""
    return show_id + STORED


class ShowStore:
    """Lists, adds and removes the stored shows. Most of its methods wait for the disk.

    Each change is one rename or removal. A method that raises has changed no show.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # It is replaced at each change, so any thread may read it.
        self.shows: dict[str, Show] = {}
        self.problems: dict[str, str] = {}  # By the id of the show that each is about.
        self.damage: dict[str, _Damage] = {}  # Found while playing. Feeds' threads write it.
        self._coming: dict[Path, str] = {}  # The names of the shows that are being written.
        self._revisions = itertools.count(1)

    def load(self) -> None:
        """Lists the shows, and keeps what a recording had written when the bridge last stopped."""
        for path in self.list_anew():
            if path.suffix == UPLOAD:
                self.discard(path)
            elif path.suffix == RECORDING:
                self._recover(path)

    def list_anew(self) -> list[Path]:
        """Lists the shows, and returns all files. It leaves alone those that are being written."""
        try:
            paths = sorted(self.folder.iterdir())
        except (FileNotFoundError, NotADirectoryError):
            paths = []
        except OSError as error:
            self.problems[""] = f"The bridge cannot read {self.folder}: {error.strerror}."
            return []
        shows = {}
        left = {path.stem for path in paths if path.suffix == RECORDING}
        problems = {key: problem for key, problem in self.problems.items() if key in left}
        for path in (path for path in paths if path.suffix == STORED):
            try:
                shows[path.stem] = self._read(path.stem, path)
            except (OSError, BridgeError) as error:
                cause = f"{error.strerror}." if isinstance(error, OSError) else error
                problems[path.stem] = f"Show {quoted(path.stem)} cannot be read. {cause} {_REMEDY}"
                _LOG.warning("%s", problems[path.stem])
        self.shows = shows
        self.problems = problems
        self.damage = {}
        return paths

    def names(self) -> dict[str, str]:
        """Returns the name of each show by its id, also of one that is unfinished."""
        coming = {path.stem: name for path, name in list(self._coming.items())}
        return coming | {show.id: show.name for show in self.shows.values()}

    def damaged_ids(self) -> set[str]:
        """Returns the ids of the shows that cannot be read, and whose names are lost with that."""
        return set(self.problems) - self.names().keys() - {""}

    def get(self, show_id: str) -> Show:
        if show_id not in self.shows:
            raise NotFoundError(self.problems.get(show_id, f"There is no show {quoted(show_id)}."))
        return self.shows[show_id]

    def unreadable(self) -> dict[str, str]:
        """Returns a sentence about each show that cannot be read, by its id."""
        found = {show_id: damage.problem for show_id, damage in list(self.damage.items())}
        return found | self.problems

    def note_damage(self, show: Show, cause: str) -> None:
        """Records that a show could not be played, so that lists pass over it for a while."""
        if self.is_current(show):
            problem = f"Show {quoted(show.id)} cannot be read. {cause} {_REMEDY}"
            if show.id not in self.damage:
                _LOG.warning("%s", problem)
            self.damage[show.id] = _Damage(problem, time.monotonic() + _SKIP_S)

    def note_sound(self, show: Show) -> None:
        """Records that a show has been read to its end."""
        if self.is_current(show):
            self.damage.pop(show.id, None)

    def is_skipped(self, show: Show) -> bool:
        damage = self.damage.get(show.id)
        return damage is not None and time.monotonic() < damage.skipped_until

    def is_current(self, show: Show) -> bool:
        """Returns whether a show is still stored with these frames, under whatever name."""
        stored = self.shows.get(show.id)
        return stored is not None and stored.revision == show.revision

    def open(self, show_id: str) -> IO[bytes]:
        """Opens a show's file. It stays readable if the show is then replaced or removed."""
        self.get(show_id)
        with _refusing(f"Show {quoted(show_id)} cannot be read"):
            return self._path(show_id).open("rb")

    def check_new(self, show_id: str) -> None:
        """Raises BridgeError if no show can be stored under this id."""
        if len(show_id.encode()) > _MAX_ID_BYTES:
            raise BridgeError(f"A show's id must have at most {_MAX_ID_BYTES} bytes.")
        if show_id not in self.shows and len(self.shows) >= MAX_SHOWS:
            raise RefusedError(f"There are already {MAX_SHOWS} shows, which is the limit.")

    def check_room(self, wanted_bytes: int) -> None:
        """Raises RefusedError if shows may not take this much more of the disk."""
        with _refusing("The bridge cannot tell how full the disk is"):
            folder = self.folder if self.folder.exists() else self.folder.parent
            room.check_room(folder, wanted_bytes)

    def begin(self, show_id: str, suffix: str, name: str = "") -> Path:
        """Returns the path at which to write a new show, until `keep` or `discard` is called."""
        self.check_new(show_id)
        path = self.folder / (show_id + suffix)
        with _refusing(f"Cannot write to {self.folder}"):
            self.folder.mkdir(mode=0o700, exist_ok=True)
            sync_directory(self.folder.parent)
            if suffix == UPLOAD:
                path.unlink(missing_ok=True)
            elif path.exists() and not self._recover(path):
                raise RefusedError(self.problems[show_id])
        self._coming[path] = name or show_id
        return path

    def keep(self, path: Path, *, replaces: bool) -> Show:
        """Stores a file that has been written. Unless it `replaces`, an older show stays too."""
        with _refusing("The show cannot be stored"):
            finish_committed(self.folder.parent)
            show_id = path.stem if replaces else self._unused_id(path)
            show = self._read(show_id, path)
            path.replace(self._path(show_id))
        self._coming.pop(path, None)
        self._commit(show_id, show)
        return show

    def discard(self, path: Path) -> bool:
        """Removes an unfinished file, and returns whether it has gone."""
        self._coming.pop(path, None)
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            _LOG.warning("Cannot remove %s: %s", path, error.strerror)
            return False
        return True

    @contextmanager
    def _renaming(self) -> Iterator[Path]:
        """Yields the path of the renamed copy, and removes that after an error."""
        path = self.folder / _RENAMED
        try:
            with _refusing("The show cannot be renamed"):
                yield path
        except BridgeError:
            self.discard(path)
            raise

    def copy_renamed(self, show: Show, name: str) -> None:
        """Writes a copy with another name for `keep_renamed`. There is one such copy at a time."""
        self.check_room(show.file_bytes)
        with self._renaming() as path, self.open(show.id) as file:
            path.unlink(missing_ok=True)
            path.touch(0o600)
            with path.open("r+b") as copy:
                copy.write(read_header_as(file, Identity(show.id, name)))
                shutil.copyfileobj(file, copy)
                copy.flush()
                os.fsync(copy.fileno())

    def keep_renamed(self, show: Show) -> Show:
        """Puts the copy in the show's place, unless the show has changed since it was copied."""
        with self._renaming() as path:
            if self.get(show.id) is not show:
                raise RefusedError("The show changed while it was being renamed. Try again.")
            renamed = read_show(show.id, path)._replace(revision=show.revision)
            path.replace(self._path(show.id))
        self._commit(show.id, renamed)
        return renamed

    def replace_checksum(self, old: int, new: int) -> None:
        """Marks the uploads that were made for one patch as made for another, where it can."""
        for show in self.shows.values():
            if show.first_channel and show.patch_checksum == old:
                try:
                    write_checksum(self._path(show.id), show, new)
                except (OSError, BridgeError) as error:
                    _LOG.warning("Show %s keeps its warning: %s", quoted(show.id), error)
                else:
                    self.shows = {**self.shows, show.id: show._replace(patch_checksum=new)}

    def delete(self, show_id: str) -> None:
        """Removes a show, or a file that is listed as a problem."""
        if show_id not in self.problems:
            self.get(show_id)
        with _refusing("The show cannot be deleted"):
            finish_committed(self.folder.parent)
            self._path(show_id).unlink(missing_ok=True)
        self._commit(show_id, None)

    def _commit(self, show_id: str, show: Show | None) -> None:
        """Lists a change that the folder already has. It stands even if the disk now fails."""
        shows = {**self.shows, show_id: show}
        self.shows = {key: found for key in sorted(shows) if (found := shows[key])}
        self.problems.pop(show_id, None)
        self.damage.pop(show_id, None)
        try:
            sync_directory(self.folder)
        except OSError as error:
            cause = error.strerror
            _LOG.warning("The disk did not confirm the change of %s: %s", quoted(show_id), cause)

    def _read(self, show_id: str, path: Path) -> Show:
        return read_show(show_id, path)._replace(revision=next(self._revisions))

    def _recover(self, path: Path) -> bool:
        """Keeps a recording that was cut off. Returns False if its file has to stay as it is."""
        try:
            self.keep(path, replaces=False)
        except RefusedError as refusal:
            self.problems[path.stem] = f"The recording {path} is left as it is. {refusal}"
            return False
        except BridgeError:
            self.discard(path)  # It was cut off before its first frames were on the disk.
        return True

    def _unused_id(self, path: Path) -> str:
        """Returns an id for a file. Its own will do, even while another is written under that."""
        stored = {other.stem for other in self.folder.iterdir() if other.suffix == STORED}
        coming = {other.stem for other in list(self._coming)} - {path.stem}
        return names.unused_id(path.stem, stored | coming)

    def _path(self, show_id: str) -> Path:
        return self.folder / file_name_of(show_id)


@contextmanager
def _refusing(what_fails: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RefusedError(f"{what_fails}: {error.strerror}.") from None
