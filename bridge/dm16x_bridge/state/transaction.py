"""Replaces the configuration file and some state files in one step.

Every new file is first staged: written in full under a temporary name, which is where a full or
read-only disk shows. Renaming the first of them then commits the change, and the other renames
follow. A marker in the state directory lists the renames, so that the next start can finish or undo
a change that a crash interrupted. Whether the first file is still staged tells it which.
"""

import json
import logging
import stat
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from dm16x_bridge.errors import RefusedError
from dm16x_bridge.state.files import sync_directory, write_atomically, write_new_file

MARKER = "restore.json"  # Earlier releases finish a change by this name, and by its keys.
UNPACKED = ".restoring"  # The folder in which a backup waits until its files are staged.
# By their paths within the state directory. A Path is a file on the same disk, which is moved.
StateFiles = Mapping[str, bytes | Path]
_LOG = logging.getLogger(__name__)


class _Renames(NamedTuple):
    """Lists the files that one change replaces."""

    first: Path  # Its rename commits the change.
    others: list[Path]


class Transaction:
    """Makes one such change. Call `prepare`, then `commit`, and in every case `close`."""

    def __init__(self, config_file: Path, state_dir: Path) -> None:
        self.keeps_previous = False  # Whether the configuration's older copy stays as it is.
        self._config_file = config_file.resolve()
        self._state_dir = state_dir
        self._config_before: bytes | None = None
        self._renames: _Renames | None = None
        self._is_committed = False
        self._has_marker = False
        self._lock = threading.Lock()  # A step that was cancelled runs on in its thread.

    def prepare(self, config: bytes | None, state_files: StateFiles) -> None:
        """Stages the files, or raises RefusedError. With no `config`, that file stays as it is."""
        with self._lock:
            self._prepare(config, state_files)

    def commit(self) -> None:
        """Makes the change, or raises RefusedError with nothing changed."""
        with self._lock:
            if self._renames is None:
                return
            first = self._renames.first
            try:
                if first == self._config_file and _content(first) != self._config_before:
                    raise RefusedError(
                        f"{first} was edited meanwhile. Nothing was changed. Try again."
                    )
                _staged(first).replace(first)
            except OSError as error:
                raise _refusal(first, error) from error
            self._is_committed = True

    def close(self) -> str | None:
        """Finishes a change that was committed, and otherwise removes what was staged.

        If the disk fails a change that stands, it returns a warning. `recover` does the rest.
        """
        with self._lock:
            if self._renames is None:
                return None
            marker = self._state_dir / MARKER if self._has_marker else None
            try:
                (_finish if self._is_committed else _undo)(self._renames, marker)
            except OSError as error:
                if self._is_committed:
                    return (
                        f"The change is saved, but the disk then failed: {error.strerror}. "
                        "Once the disk works again, restart the bridge to be sure of all of it."
                    )
            return None

    def _prepare(self, config: bytes | None, state_files: StateFiles) -> None:
        target = self._config_file
        try:
            files = self._config_files(config)
            mode = stat.S_IMODE(target.stat().st_mode) if files and target.exists() else 0o640
            files |= {self._state_dir / name: content for name, content in state_files.items()}
            if not files:
                return
            target = self._state_dir / MARKER
            if state_files or target.exists():
                recover(self._state_dir)
            first, *others = files
            self._renames = _Renames(first, others)
            _remove(_staged(_previous_of(first)))  # A crash may have left it, with no marker.
            for target, content in files.items():
                if target in (self._config_file, _previous_of(self._config_file)):
                    _stage(target, content, mode, owner_of=self._config_file)
                else:
                    _stage(target, content, 0o600, owner_of=target)
                # The marker comes second, since a marker without the first file means "committed".
                if target == first and state_files:
                    target = self._state_dir / MARKER
                    self._has_marker = True
                    names = [name for name in state_files if self._state_dir / name != first]
                    marker = {"config": str(first.absolute()), "state": names}
                    write_atomically(target, json.dumps(marker).encode())
        except OSError as error:
            raise _refusal(target, error) from error

    def _config_files(self, config: bytes | None) -> dict[Path, bytes | Path]:
        """Returns the new configuration file and a copy of the old one, if they differ."""
        if config is None:
            return {}
        self._config_before = _content(self._config_file)
        if config == self._config_before:
            return {}
        files: dict[Path, bytes | Path] = {self._config_file: config}
        if self._config_before is not None and not self.keeps_previous:
            files[_previous_of(self._config_file)] = self._config_before
        return files


def recover(state_dir: Path) -> None:
    """Finishes a transaction that was committed, or undoes one that was not. May raise OSError."""
    if renames := _unfinished(state_dir):
        (_undo if _staged(renames.first).exists() else _finish)(renames, state_dir / MARKER)


def finish_committed(state_dir: Path) -> None:
    """Finishes a transaction that the disk broke off, and leaves one that is being staged alone.

    Call it before a write, which the transaction could otherwise undo. It may raise OSError.
    """
    renames = _unfinished(state_dir)
    marker = state_dir / MARKER
    # The marker is looked for last, since a transaction that is undone removes that first.
    if renames and not _staged(renames.first).exists() and marker.exists():
        _finish(renames, marker)


def _unfinished(state_dir: Path) -> _Renames | None:
    marker = state_dir / MARKER
    raw = _content(marker)
    if raw is None:
        return None
    try:
        listed = json.loads(raw)
        first = Path(listed["config"])
        others = [_previous_of(first), *(_within(state_dir, name) for name in listed["state"])]
    except (ValueError, KeyError, TypeError):
        _LOG.warning("%s is damaged, and is removed", marker)
        marker.unlink()
        return None
    return _Renames(first, others)


def _finish(renames: _Renames, marker: Path | None) -> None:
    if marker:  # The commit has to reach the disk before the state files do.
        with suppress(FileNotFoundError):
            sync_directory(renames.first.parent)
    for target in renames.others:
        with suppress(FileNotFoundError):  # It was renamed before the interruption.
            _staged(target).replace(target)
            sync_directory(target.parent)
    if marker:
        _remove(marker)
    else:
        sync_directory(renames.first.parent)


def _undo(renames: _Renames, marker: Path | None) -> None:
    for target in renames.others:
        _remove(_staged(target))
    if marker:
        _remove(marker)
    _remove(_staged(renames.first))  # Last, or the marker would read as "committed".


def _stage(target: Path, content: bytes | Path, mode: int, owner_of: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, Path):
        content.replace(_staged(target))
    else:
        write_new_file(_staged(target), content, mode, owner_of)
    sync_directory(target.parent)


def _remove(path: Path) -> None:
    if path.exists():
        path.unlink(missing_ok=True)
        sync_directory(path.parent)


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None


def _previous_of(file: Path) -> Path:
    return file.with_name(f"{file.name}.previous")


def _staged(target: Path) -> Path:
    return target.with_name(f".{target.name}.restoring")


def _within(state_dir: Path, name: str) -> Path:
    path = Path(name)
    if path.is_absolute() or ".." in path.parts:
        raise ValueError("a file lies outside the state directory")
    return state_dir / path


def _refusal(target: Path, error: OSError) -> RefusedError:
    return RefusedError(f"Cannot save {target}: {error.strerror}. Nothing was changed.")
