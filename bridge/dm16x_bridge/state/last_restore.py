"""Remembers what the last restore wrote, so that the next one does not keep that as `.previous`.

An owner who tries one backup after another can then still get back what was there before the first.
"""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.scene_format import encode

NAME = "last-backup"


class LastRestore:
    """Compares a bridge with the result of its last restore. Making one waits for the disk."""

    def __init__(
        self,
        store: StateDirectory,
        file: Path,
        new_file: bytes,
        scenes: Mapping[str, Scene],
        new_scenes: Mapping[str, Scene],
    ) -> None:
        self._earlier = (store.read_short_text(NAME) or "").split()
        self.record = b""  # What this restore has to store under NAME.
        present = b""
        with suppress(OSError):
            present = file.read_bytes()
        self.file_is_untouched = self._compare(present, new_file)
        self.scenes_are_untouched = self._compare(encode(scenes), encode(new_scenes))

    def _compare(self, present: bytes, new: bytes) -> bool:
        is_untouched = hashlib.sha256(present).hexdigest() in self._earlier
        # What a restore leaves as it is gets no `.previous`, so it still counts as the owner's.
        if is_untouched or new != present:
            self.record += hashlib.sha256(new).hexdigest().encode() + b"\n"
        return is_untouched
