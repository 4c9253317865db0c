"""Stores the uploaded pictures. A change is on the disk before it is confirmed.

Each file lies unchanged in the folder `pictures`, under a hash of its content, and pictures.json
lists them by id. A file is written first and counts only once that list names it, so a crash or a
full disk leaves the old picture whole. Files that the list does not name are removed afterwards.

A damaged list costs no picture. Its entries come back from a copy, and a file that neither names is
an orphan, which is kept until it has been given an id again.
"""

import asyncio
import hashlib
import json
import logging
import re
from collections.abc import AsyncIterator, Mapping
from contextlib import ExitStack, asynccontextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from dm16x_bridge.errors import BridgeError, NotFoundError, RefusedError
from dm16x_bridge.lights.pictures import PictureFacts
from dm16x_bridge.state import corrupt_files, json_format
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.files import sync_directory, write_atomically
from dm16x_bridge.text import quoted

MAX_PICTURES = 100
MAX_PICTURE_BYTES = 16 << 20
MAX_BYTES_IN_ALL = 32 << 20  # They all have to fit into a backup.
LIST_FILE = "pictures.json"
_COPY_FILE = "pictures.json.copy"
_FILE_NAME = r"[0-9a-f]{32}\.(png|jpeg|gif|webp)"
_LOG = logging.getLogger(__name__)


class StoredPicture(NamedTuple):
    """Describes one stored picture. Its fields are the keys of its entry in pictures.json."""

    name: str
    file: str
    bytes: int
    format: str
    width: int
    height: int
    frames: int


class PictureFile(NamedTuple):
    """Holds a picture that has been checked, and is to be stored."""

    name: str
    content: bytes | Path  # A path is a synced file in the state directory, which is moved.
    facts: PictureFacts


class PictureStore:
    """Holds the list of pictures by id, and makes one change to it at a time."""

    def __init__(self, state_directory: StateDirectory) -> None:
        self._state_directory = state_directory
        self._folder = state_directory.directory / "pictures"
        self._lock = asyncio.Lock()
        self._removal_lock = asyncio.Lock()  # No file is removed while one is being opened.
        self.pictures: Mapping[str, StoredPicture] = {}
        self.orphans: set[str] = set()  # The names of files that a damaged list may have named.
        self._is_list_lost = False
        self._load()

    @property
    def wants_orphans_back(self) -> bool:
        """Returns whether the damage is still news. After that, its orphans are only kept."""
        return self._is_list_lost or any(map(corrupt_files.is_recent, self._damaged_lists()))

    def get(self, picture_id: str) -> StoredPicture:
        if picture_id not in self.pictures:
            raise NotFoundError(f"There is no picture {quoted(picture_id)}.")
        return self.pictures[picture_id]

    async def open(self, picture_id: str) -> tuple[StoredPicture, BinaryIO]:
        """Returns a picture and its open file. A lost or damaged file raises RefusedError.

        The caller closes the file, which stays readable if the picture is deleted meanwhile.
        """
        async with self._removal_lock:
            picture = self.get(picture_id)
            try:
                if file := await asyncio.to_thread(self._open_if_sound, picture.file):
                    return picture, file
                cause = "is damaged"
            except OSError as error:
                cause = f"cannot be read: {error.strerror}"
        raise _unusable(picture_id, cause)

    async def read(self, picture_id: str) -> tuple[StoredPicture, bytes]:
        """Returns a picture and its bytes. A lost or damaged file raises RefusedError."""
        picture, file = await self.open(picture_id)
        try:
            with file:
                return picture, await asyncio.to_thread(file.read)
        except OSError as error:
            raise _unusable(picture_id, f"cannot be read: {error.strerror}") from error

    async def read_all(self) -> dict[str, PictureFile]:
        files = {}
        async with self._lock:
            for picture_id in self.pictures:
                picture, content = await self.read(picture_id)
                facts = PictureFacts(picture.format, picture.width, picture.height, picture.frames)
                files[picture_id] = PictureFile(picture.name, content, facts)
        return files

    def read_orphan(self, name: str) -> bytes | None:
        """Returns an orphan's bytes, or None if it is damaged and so given up. Raises OSError."""
        if file := self._open_if_sound(name):
            with file:
                return file.read()
        _LOG.warning("%s is damaged and no picture uses it, so it is removed", self._folder / name)
        self.orphans.discard(name)
        return None

    async def add(self, picture_id: str, file: PictureFile) -> None:
        """Stores a picture, in place of one with the same id. Raises RefusedError."""
        async with self.adding({picture_id: file}) as state_files:
            save = self._state_directory.save_or_refuse
            await asyncio.to_thread(save, LIST_FILE, state_files[LIST_FILE])

    @asynccontextmanager
    async def adding(self, files: Mapping[str, PictureFile]) -> AsyncIterator[dict[str, bytes]]:
        """Adds pictures as a part of a larger change.

        It yields the state files that the caller has to write, by name. If the caller raises,
        the pictures stay as they were.
        """
        if not files:
            yield {}
            return
        async with self._lock:
            try:
                pictures = await asyncio.to_thread(self._write_files, files)
                yield {LIST_FILE: encode(pictures)}
                self.pictures = pictures
            # After a cancellation the files stay, since a thread may still write the list.
            except Exception:
                await self._tidy_up()
                raise
            await self._tidy_up()

    async def delete(self, picture_id: str) -> None:
        """Removes a picture, also from a full disk. Raises RefusedError."""
        async with self._lock:
            self.get(picture_id)  # It raises NotFoundError for an unknown picture.
            pictures = dict(self.pictures)
            del pictures[picture_id]
            await asyncio.to_thread(self._save_list, pictures)
            self.pictures = pictures
            await self._tidy_up()

    def _load(self) -> None:
        store = self._state_directory
        try:
            files = {name for name in self._files() if re.fullmatch(_FILE_NAME, name)}
        except OSError as error:
            self.pictures = store.read(LIST_FILE, _read) or {}
            store.note_unreadable(LIST_FILE, error)
            return
        listed = store.read(LIST_FILE, partial(_read_beside, files))
        self.pictures = listed or {}
        if LIST_FILE in store.untouchable:
            return
        if listed is None or LIST_FILE in store.with_wrong_entries:
            self._is_list_lost = listed is None and bool(files) and not self._damaged_lists()
            self.orphans = files
            copied = {key: entry for key, entry in self._copy().items() if entry.file in files}
            sound = {key: entry for key, entry in self.pictures.items() if entry.file in files}
            self.pictures = {**self.pictures, **copied, **sound}
            if self.pictures or listed is not None:
                with suppress(RefusedError):  # The next change or start tries again.
                    self._save_list(self.pictures)
        else:
            self.orphans = self._older_than_the_damage(files)
        self._bring_files_in_line()

    def _damaged_lists(self) -> list[Path]:
        """Returns the lists that are kept aside, oldest first."""
        kept = corrupt_files.find(self._state_directory.directory)
        return [path for path, name in kept.items() if name == LIST_FILE]

    def _older_than_the_damage(self, files: set[str]) -> set[str]:
        """Returns the files that a list which is kept aside may have named.

        An earlier release removed no file while it kept such a list. So a newer file that is not
        listed is one of a picture that has been deleted or replaced.
        """
        if not (damaged := self._damaged_lists()):
            return set()
        try:
            damaged_at = damaged[-1].stat().st_mtime
            return {name for name in files if (self._folder / name).stat().st_mtime <= damaged_at}
        except OSError:
            return files

    def _save_list(self, pictures: Mapping[str, StoredPicture]) -> None:
        self._state_directory.save_or_refuse(LIST_FILE, encode(pictures), may_use_reserve=True)

    def _copy(self) -> dict[str, StoredPicture]:
        with suppress(OSError, ValueError, BridgeError):
            return self._state_directory.decode(_COPY_FILE, _read, []) or {}
        return {}

    def _files(self) -> set[str]:
        """Returns the names of the pictures' files on the disk, and of half-written ones."""
        with suppress(FileNotFoundError, NotADirectoryError):
            return {
                path.name for path in self._folder.iterdir() if re.search(_FILE_NAME, path.name)
            }
        return set()

    def _open_if_sound(self, name: str) -> BinaryIO | None:
        with ExitStack() as stack:
            file = stack.enter_context((self._folder / name).open("rb"))
            if not name.startswith(hashlib.file_digest(file, "sha256").hexdigest()[:32]):
                return None
            file.seek(0)
            stack.pop_all()
            return file

    def _write_files(self, files: Mapping[str, PictureFile]) -> dict[str, StoredPicture]:
        """Writes new pictures' files, and returns the list as it will be with them."""
        store = self._state_directory
        store.check_writable(LIST_FILE)
        try:
            entries = {picture_id: entry_for(file) for picture_id, file in files.items()}
            pictures = {**self.pictures, **entries}
            _check_limits(pictures)
            store.hold_room(LIST_FILE, max(len(encode(pictures)), len(encode(self.pictures))))
            self._folder.mkdir(mode=0o700, exist_ok=True)
            # Two ids may share a file. One that is there is replaced, since it may be damaged.
            for content, name in {f.content: entries[key].file for key, f in files.items()}.items():
                if isinstance(content, Path):
                    content.replace(self._folder / name)
                    sync_directory(self._folder)
                else:
                    write_atomically(self._folder / name, content)
        except OSError as error:
            raise RefusedError(
                f"Cannot store a picture in {self._folder}: {error.strerror}. Nothing was changed."
            ) from error
        return pictures

    async def _tidy_up(self) -> None:
        async with self._removal_lock:
            await asyncio.to_thread(self._bring_files_in_line)

    def _bring_files_in_line(self) -> None:
        """Removes unused files, and renews the list's copy and reserve. A later call may finish."""
        store = self._state_directory
        if LIST_FILE in store.untouchable:
            return
        listed = {picture.file for picture in self.pictures.values()}
        self.orphans -= listed
        try:
            if unused := self._files() - listed - self.orphans:
                sync_directory(store.directory)  # Until this works, the old list may come back.
                for name in unused:
                    (self._folder / name).unlink()
            store.fit_room(LIST_FILE)
            if self._copy() != self.pictures:
                write_atomically(store.directory / _COPY_FILE, encode(self.pictures))
        except OSError as error:
            _LOG.warning("Cannot tidy up the pictures in %s: %s", store.directory, error.strerror)


def encode(pictures: Mapping[str, StoredPicture]) -> bytes:
    """Returns the content of pictures.json for these pictures."""
    entries = {picture_id: picture._asdict() for picture_id, picture in pictures.items()}
    return json.dumps({"version": 1, "pictures": entries}).encode()


def decode(raw: bytes) -> dict[str, StoredPicture]:
    """Returns the pictures in the content of a pictures.json. It raises as `json_format.decode`."""
    return json_format.decode(raw, LIST_FILE, _read)


def _read(content: dict[str, Any], mistakes: list[str]) -> dict[str, StoredPicture]:
    pictures = {}
    for picture_id, entry in content["pictures"].items():
        try:
            pictures[picture_id] = _checked_entry(entry)
        except json_format.WRONG_SHAPE:
            mistakes.append(f"the entry of the picture {quoted(picture_id)} is wrong")
    return pictures


def _read_beside(
    files: set[str], content: dict[str, Any], mistakes: list[str]
) -> dict[str, StoredPicture]:
    """Reads a list, which is wrong if it names a missing file and leaves out one of `files`."""
    pictures = _read(content, mistakes)
    if files - {picture.file for picture in pictures.values()}:
        mistakes.extend(
            f"the picture {quoted(picture_id)} names a file that is not there"
            for picture_id, picture in pictures.items()
            if picture.file not in files
        )
    return pictures


def entry_for(file: PictureFile) -> StoredPicture:
    """Returns the entry that a picture gets. Equal contents get the same `file`."""
    if isinstance(file.content, Path):
        with file.content.open("rb") as opened:
            digest = hashlib.file_digest(opened, "sha256")
            size = opened.tell()
    else:
        digest = hashlib.sha256(file.content)
        size = len(file.content)
    name = f"{digest.hexdigest()[:32]}.{file.facts.format}"
    return StoredPicture(file.name, name, size, *file.facts)


def _unusable(picture_id: str, cause: str) -> RefusedError:
    return RefusedError(
        f"The file of the picture {quoted(picture_id)} {cause}. Upload it again, or delete it."
    )


def _checked_entry(entry: dict[str, object]) -> StoredPicture:
    picture = StoredPicture._make(entry[field] for field in StoredPicture._fields)
    kinds = list(map(type, picture))
    if kinds != [str, str, int, str, int, int, int] or not re.fullmatch(_FILE_NAME, picture.file):
        raise ValueError("a picture's entry is wrong")
    return picture


def _check_limits(pictures: Mapping[str, StoredPicture]) -> None:
    if len(pictures) > MAX_PICTURES:
        raise RefusedError(
            f"There would be more than the limit of {MAX_PICTURES} pictures. Delete some."
        )
    if sum(picture.bytes for picture in pictures.values()) > MAX_BYTES_IN_ALL:
        raise RefusedError(
            f"The pictures would take more than the limit of {MAX_BYTES_IN_ALL >> 20} MiB in all. "
            "Delete some, or use smaller files."
        )
