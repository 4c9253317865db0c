"""Stores the uploaded pictures. A change is on the disk before it is confirmed.

Each file lies unchanged in the folder `pictures`, under a hash of its content, and pictures.json
lists them by id. A file is written first and counts only once that list names it, so a crash or a
full disk leaves the old picture whole. Files that the list does not name are removed afterwards.
"""

import asyncio
import hashlib
import json
import re
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple

from dm16x_bridge.errors import NotFoundError, RefusedError
from dm16x_bridge.lights.pictures import PictureFacts
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.files import write_atomically
from dm16x_bridge.text import quoted

MAX_PICTURES = 100
MAX_PICTURE_BYTES = 16 << 20
MAX_BYTES_IN_ALL = 32 << 20  # They all have to fit into a backup.
_LIST_FILE = "pictures.json"
_FILE_NAME = r"[0-9a-f]{32}\.(png|jpeg|gif|webp)"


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
    content: bytes
    facts: PictureFacts


class PictureStore:
    """Holds the list of pictures by id, and makes one change to it at a time."""

    def __init__(self, state_directory: StateDirectory) -> None:
        self._state_directory = state_directory
        self._folder = state_directory.directory / "pictures"
        self._lock = asyncio.Lock()
        self._removal_lock = asyncio.Lock()  # No file is removed while one is being read.
        self._may_write = True  # False while pictures.json holds a list that could not be read.
        self.pictures: Mapping[str, StoredPicture] = self._load()

    def get(self, picture_id: str) -> StoredPicture:
        if picture_id not in self.pictures:
            raise NotFoundError(f"There is no picture {quoted(picture_id)}.")
        return self.pictures[picture_id]

    async def read(self, picture_id: str) -> tuple[StoredPicture, bytes]:
        """Returns a picture and its bytes. A lost or damaged file raises RefusedError."""
        async with self._removal_lock:
            picture = self.get(picture_id)
            return picture, await asyncio.to_thread(self._read, picture_id, picture)

    async def read_all(self) -> dict[str, PictureFile]:
        files = {}
        async with self._lock:
            for picture_id, picture in self.pictures.items():
                content = await asyncio.to_thread(self._read, picture_id, picture)
                facts = PictureFacts(picture.format, picture.width, picture.height, picture.frames)
                files[picture_id] = PictureFile(picture.name, content, facts)
        return files

    async def add(self, picture_id: str, file: PictureFile) -> None:
        """Stores a picture, in place of one with the same id. Raises RefusedError."""
        async with self.adding({picture_id: file}) as state_files:
            await self._save_list(state_files[_LIST_FILE])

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
                yield {_LIST_FILE: _encode(pictures)}
                self.pictures = pictures
            # After a cancellation the files stay, since a thread may still write the list.
            except Exception:
                await self._tidy_up()
                raise
            await self._tidy_up()

    async def delete(self, picture_id: str) -> None:
        async with self._lock:
            self.get(picture_id)  # It raises NotFoundError for an unknown picture.
            pictures = dict(self.pictures)
            del pictures[picture_id]
            await self._save_list(_encode(pictures))
            self.pictures = pictures
            await self._tidy_up()

    def _load(self) -> dict[str, StoredPicture]:
        path = self._state_directory.directory / _LIST_FILE
        try:
            content = json.loads(path.read_bytes())
            if content["version"] > 1:
                self._may_write = False
                problem = f"A newer bridge wrote {path}, so its pictures cannot be used."
                self._state_directory.note_problem(f"reading {_LIST_FILE}", problem)
                return {}
            return {key: _checked_entry(entry) for key, entry in content["pictures"].items()}
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
            outcome = "Until a restart, there are no pictures"
            self._may_write = self._state_directory.make_way(_LIST_FILE, outcome)
            return {}

    def _read(self, picture_id: str, picture: StoredPicture) -> bytes:
        try:
            content = (self._folder / picture.file).read_bytes()
        except OSError as error:
            cause = f"cannot be read: {error.strerror}"
        else:
            if _file_name(content, picture.format) == picture.file:
                return content
            cause = "is damaged"
        raise RefusedError(
            f"The file of the picture {quoted(picture_id)} {cause}. Upload it again, or delete it."
        )

    def _write_files(self, files: Mapping[str, PictureFile]) -> dict[str, StoredPicture]:
        """Writes new pictures' files, and returns the list as it will be with them."""
        if not self._may_write:
            raise RefusedError(f"{_LIST_FILE} could not be read, so it is not replaced.")
        pictures = dict(self.pictures)
        for picture_id, (name, content, facts) in files.items():
            file_name = _file_name(content, facts.format)
            pictures[picture_id] = StoredPicture(name, file_name, len(content), *facts)
        _check_limits(pictures)
        try:
            self._folder.mkdir(mode=0o700, exist_ok=True)
            for picture_id, file in files.items():
                write_atomically(self._folder / pictures[picture_id].file, file.content)
        except OSError as error:
            raise RefusedError(
                f"Cannot store a picture in {self._folder}: {error.strerror}. Nothing was changed."
            ) from error
        return pictures

    async def _save_list(self, content: bytes) -> None:
        await asyncio.to_thread(self._state_directory.save_or_refuse, _LIST_FILE, content)

    async def _tidy_up(self) -> None:
        async with self._removal_lock:
            await asyncio.to_thread(self._remove_unlisted_files)

    def _remove_unlisted_files(self) -> None:
        """Removes files that no picture uses, unless an unreadable list may still name them."""
        if not self._may_write or any(self._folder.parent.glob(f"{_LIST_FILE}.corrupt-*")):
            return
        listed = {picture.file for picture in self.pictures.values()}
        with suppress(OSError):
            for path in self._folder.iterdir():
                if re.search(_FILE_NAME, path.name) and path.name not in listed:
                    path.unlink()


def _file_name(content: bytes, file_format: str) -> str:
    return f"{hashlib.sha256(content).hexdigest()[:32]}.{file_format}"


def _encode(pictures: Mapping[str, StoredPicture]) -> bytes:
    entries = {picture_id: picture._asdict() for picture_id, picture in pictures.items()}
    return json.dumps({"version": 1, "pictures": entries}).encode()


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
