"""Keeps scenes on the disk, so that storing one does not rewrite all the others.

`scenes.json` holds the scenes, and each later change goes into a small numbered file beside it.
When those files have grown as large as `scenes.json`, they are folded into it and deleted. Applying
a change twice does no harm, so a crash at any point loses nothing.
"""

import hashlib
import logging
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from dm16x_bridge.errors import RefusedError
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.state import transaction
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.files import sync_directory
from dm16x_bridge.state.model import SceneChange, Scenes
from dm16x_bridge.state.scene_format import checked_scene, encode
from dm16x_bridge.text import quoted

MAIN_FILE = "scenes.json"
_CHANGE_PREFIX = "scenes.change-"
_SMALL_BYTES = 16 << 10  # A card writes this much in one go, so a change file would save nothing.
_MAX_CHANGE_FILES = 200
_LOG = logging.getLogger(__name__)


class SceneFiles:
    """Reads and writes the files that hold the scenes.

    Its methods wait for the disk. Call one at a time.
    """

    def __init__(self, store: StateDirectory) -> None:
        self._store = store
        self._main_file = store.directory / MAIN_FILE
        self._change_files: list[Path] = []  # Oldest first.
        self._unreadable_file: Path | None = None
        self._copy_to_keep: str | None = None  # Made before wrong scenes are written over.

    def load(self) -> dict[str, Scene]:
        """Reads the scenes. A wrong one is left out and reported, and its file is kept."""
        scenes: dict[str, Scene] = {}
        stored = self._store.load(Scenes)
        if f"reading {MAIN_FILE}" in self._store.problems:
            self._unreadable_file = self._main_file
        for scene_id, scene in stored.scenes.items():
            try:
                scenes[scene_id] = checked_scene(scene_id, scene.name, scene.lights.items())
            except ValueError as error:
                self._leave_out(scene_id, error)
        with suppress(OSError):
            self._change_files = sorted(
                self._store.directory.glob(f"{_CHANGE_PREFIX}{'[0-9]' * 9}")
            )
        for path in list(self._change_files):
            self._apply_change(path, scenes)
        with suppress(RefusedError):  # The next change tries again.
            self.fold(scenes)
        return scenes

    def save(self, before: Mapping[str, Scene], after: Mapping[str, Scene]) -> None:
        """Stores what differs between two sets of scenes, or raises RefusedError."""
        self._check_writable()
        if not self._change_files and _size(self._main_file) < _SMALL_BYTES:
            self._write_main_file(after)
            return
        stored = {
            scene_id: scene
            for scene_id, scene in after.items()
            if scene is not before.get(scene_id)
        }
        number = (
            int(self._change_files[-1].name.removeprefix(_CHANGE_PREFIX))
            if self._change_files
            else 0
        )
        name = f"{_CHANGE_PREFIX}{number + 1:09}"
        self._store.save_or_refuse(name, encode(stored, deleted=before.keys() - after.keys()))
        self._change_files.append(self._store.directory / name)
        is_outgrown = sum(map(_size, self._change_files)) >= _size(self._main_file)
        if is_outgrown or len(self._change_files) >= _MAX_CHANGE_FILES:
            with suppress(RefusedError):  # The change is safe in its own file.
                self.fold(after)

    def fold(self, scenes: Mapping[str, Scene]) -> None:
        """Makes `scenes.json` hold everything by itself, or raises RefusedError."""
        self._check_writable()
        if not (self._change_files or self._copy_to_keep):
            return
        self._write_main_file(scenes)
        try:
            while self._change_files:  # Oldest first, so that no older change can undo a newer one.
                self._change_files[0].unlink(missing_ok=True)
                del self._change_files[0]
            sync_directory(self._store.directory)
        except OSError as error:
            raise self._refusal(error) from error

    def _check_writable(self) -> None:
        if self._unreadable_file:
            raise RefusedError(f"{self._unreadable_file} could not be read, so it is not replaced.")
        try:
            transaction.recover(self._store.directory)
        except OSError as error:
            raise self._refusal(error) from error

    def _write_main_file(self, scenes: Mapping[str, Scene]) -> None:
        if self._copy_to_keep:
            try:
                self._store.save_or_refuse(self._copy_to_keep, self._main_file.read_bytes())
            except OSError as error:
                raise self._refusal(error) from error
            self._copy_to_keep = None
        self._store.save_or_refuse(MAIN_FILE, encode(scenes))

    def _apply_change(self, path: Path, scenes: dict[str, Scene]) -> None:
        try:
            change = SceneChange.model_validate_json(path.read_bytes())
            stored = {
                scene_id: checked_scene(scene_id, scene.name, scene.lights.items())
                for scene_id, scene in change.scenes.items()
            }
        except OSError as error:
            self._unreadable_file = path
            self._report(path.name, f"The bridge cannot read {path}: {error.strerror}.")
            return
        except ValueError:
            kept = path.with_name(f"{path.name}.corrupt")
            try:
                path.rename(kept)
                self._change_files.remove(path)
                self._report(path.name, f"{path} was corrupt. It is kept as {kept.name}.")
            except OSError as error:
                self._unreadable_file = path
                self._report(
                    path.name, f"{path} is corrupt, and cannot be moved: {error.strerror}."
                )
            return
        scenes.update(stored)
        for scene_id in change.deleted:
            scenes.pop(scene_id, None)

    def _leave_out(self, scene_id: str, error: ValueError) -> None:
        """Reports a wrong scene, and has a copy of its file kept before that is rewritten."""
        if self._copy_to_keep is None:
            digest = hashlib.sha256(self._main_file.read_bytes()).hexdigest()[:8]
            self._copy_to_keep = f"{MAIN_FILE}.corrupt-{digest}"
        self._report(
            f"scene {quoted(scene_id)}",
            f"The stored scene {quoted(scene_id)} is left out: {error}. "
            f"The file that held it is kept as {self._copy_to_keep}.",
        )

    def _report(self, key: str, problem: str) -> None:
        _LOG.warning("%s", problem)
        self._store.problems[f"corrupt {key}"] = problem

    def _refusal(self, error: OSError) -> RefusedError:
        place = error.filename or self._store.directory
        return RefusedError(f"Cannot change {place}: {error.strerror}. Nothing was changed.")


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0
