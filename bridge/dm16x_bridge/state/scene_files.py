"""Keeps scenes on the disk, so that storing one does not rewrite all the others.

`scenes.json` holds the scenes, and each that is stored later goes into a small numbered file beside
it. When those files have grown as large as `scenes.json`, they are folded into it and deleted.
Applying a change twice does no harm, so a crash at any point loses nothing. Deleting a scene
rewrites `scenes.json`, since only that frees its room.
"""

import os
import re
from collections.abc import Mapping
from contextlib import suppress

from dm16x_bridge.errors import RefusedError
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.state import scene_format, transaction
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.files import sync_directory
from dm16x_bridge.state.led_map import LedMap
from dm16x_bridge.state.scene_format import encode

MAIN_FILE = "scenes.json"
PREVIOUS_FILE = "scenes.json.previous"
_CHANGE_PREFIX = "scenes.change-"
_SMALL_BYTES = 16 << 10  # A card writes this much in one go, so a change file would save nothing.
_MAX_CHANGE_FILES = 200


class SceneFiles:
    """Reads and writes the files that hold the scenes.

    Its methods wait for the disk. Call one at a time.
    """

    def __init__(self, store: StateDirectory) -> None:
        self.led_map: LedMap | None = None  # The LEDs that the scenes are for.
        self._store = store
        self._is_behind = False  # Whether scenes.json is still for other LEDs.
        self._change_files: list[str] = []  # Oldest first.

    def load(self) -> dict[str, Scene]:
        """Reads the scenes, and folds in the changes that the last run left."""
        try:
            names = sorted(os.listdir(self._store.directory))
        except (FileNotFoundError, NotADirectoryError):
            names = []
        except OSError as error:  # There may be changes that this run knows nothing of.
            self._store.note_unreadable(MAIN_FILE, error)
            names = []
        self._change_files = [n for n in names if re.fullmatch(f"{_CHANGE_PREFIX}[0-9]{{9}}", n)]
        scenes: dict[str, Scene] = {}
        for name in (MAIN_FILE, *self._change_files):
            if file := self._store.read(name, scene_format.read, is_essential=name == MAIN_FILE):
                scenes.update(file.scenes)
                self.led_map = self.led_map or file.led_map
                for scene_id in file.deleted:  # Earlier releases deleted a scene by a change.
                    scenes.pop(scene_id, None)
        with suppress(RefusedError):  # The next change tries again.
            self.fold(scenes)
        self.fit_room()
        return scenes

    def save(self, before: Mapping[str, Scene], after: Mapping[str, Scene]) -> None:
        """Stores what differs between two sets of scenes, or raises RefusedError."""
        self._check_writable()
        if self._is_behind:
            self.fold(before)
        try:
            if before.keys() - after.keys():
                self.fold(before)  # Or a file of changes could bring the scene back.
                self._store.save_or_refuse(
                    MAIN_FILE, encode(after, self.led_map), may_use_reserve=True
                )
            elif not self._change_files and self._size(MAIN_FILE) < _SMALL_BYTES:
                content = encode(after, self.led_map)
                self._store.hold_room(MAIN_FILE, max(len(content), self._size(MAIN_FILE)))
                self._store.save_or_refuse(MAIN_FILE, content)
            else:
                self._save_change(before, after)
        finally:
            self.fit_room()

    def fold(self, scenes: Mapping[str, Scene]) -> None:
        """Makes `scenes.json` hold everything by itself, or raises RefusedError."""
        self._check_writable()
        if not (
            self._change_files or self._is_behind or MAIN_FILE in self._store.with_wrong_entries
        ):
            return
        self._store.save_or_refuse(MAIN_FILE, encode(scenes, self.led_map), may_use_reserve=True)
        self._is_behind = False
        try:
            sync_directory(self._store.directory)  # Until this works, the changes are needed.
            while self._change_files:  # Oldest first, so that no older change can undo a newer one.
                (self._store.directory / self._change_files[0]).unlink(missing_ok=True)
                del self._change_files[0]
            sync_directory(self._store.directory)
        except OSError as error:
            raise self._store.refusal(MAIN_FILE, error) from error
        finally:
            self.fit_room()

    def rewire(
        self, before: Mapping[str, Scene], after: Mapping[str, Scene], led_map: LedMap
    ) -> None:
        """Takes scenes for other LEDs. If they cannot be stored now, the next write does that."""
        if after != before:
            self._store.write(PREVIOUS_FILE, encode(before, self.led_map))
        with suppress(RefusedError):
            self.fold(before)  # Or a file of changes could bring back a scene for the old LEDs.
        self.led_map = led_map
        self._is_behind = bool(after)
        with suppress(RefusedError):
            self.fold(after)

    def note_replaced(self, led_map: LedMap) -> None:
        """Takes the news that a transaction has replaced scenes.json."""
        self.led_map = led_map
        self._is_behind = False
        self.fit_room()

    def fit_room(self) -> None:
        """Holds the room that deleting a scene takes on a full disk, if the disk allows that."""
        with suppress(RefusedError):
            self._store.hold_room(MAIN_FILE, self._size(MAIN_FILE, *self._change_files))

    def _save_change(self, before: Mapping[str, Scene], after: Mapping[str, Scene]) -> None:
        content = encode({key: new for key, new in after.items() if new is not before.get(key)})
        last = int(self._change_files[-1].removeprefix(_CHANGE_PREFIX)) if self._change_files else 0
        name = f"{_CHANGE_PREFIX}{last + 1:09}"
        self._store.hold_room(MAIN_FILE, self._size(MAIN_FILE, *self._change_files) + len(content))
        self._store.save_or_refuse(name, content)
        self._change_files.append(name)
        is_outgrown = self._size(*self._change_files) >= self._size(MAIN_FILE)
        if is_outgrown or len(self._change_files) >= _MAX_CHANGE_FILES:
            with suppress(RefusedError):  # The change is safe in its own file.
                self.fold(after)

    def _check_writable(self) -> None:
        for name in (MAIN_FILE, *self._change_files):
            self._store.check_writable(name)
        try:
            transaction.recover(self._store.directory)
        except OSError as error:
            raise self._store.refusal(MAIN_FILE, error) from error

    def _size(self, *names: str) -> int:
        size = 0
        for name in names:
            with suppress(OSError):
                size += (self._store.directory / name).stat().st_size
        return size
