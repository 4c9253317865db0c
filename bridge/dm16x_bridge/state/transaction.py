"""Replaces the configuration file and some state files in one step.

Every new file is first written in full under a temporary name, which is where a full disk shows.
Renaming the configuration file then commits the change, and the other renames follow. A marker in
the state directory lists the renames, so that the next start can finish or undo a change that a
crash interrupted. Whether the temporary configuration file still exists tells it which.
"""

import json
import logging
import stat
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from dm16x_bridge.errors import RefusedError
from dm16x_bridge.state.files import sync_directory, write_atomically, write_new_file

MARKER = "restore.json"
_LOG = logging.getLogger(__name__)


class Transaction:
    """Makes one such change. Call `prepare`, then `commit`, and in every case `close`."""

    def __init__(self, config_file: Path, state_dir: Path) -> None:
        self._config_file = config_file.resolve()
        self._state_dir = state_dir
        self._config_before: bytes | None = None
        self._lock = threading.Lock()  # A step that was cancelled runs on in its thread.

    def prepare(self, config: bytes, state_files: Mapping[str, bytes]) -> None:
        """Writes all the new files under their temporary names, or raises RefusedError."""
        with self._lock:
            self._prepare(config, state_files)

    def commit(self) -> None:
        """Replaces the configuration file, or raises RefusedError with nothing changed."""
        with self._lock:
            self._commit()

    def close(self) -> None:
        """Removes what was prepared and not committed. What remains is left to the next start."""
        with self._lock, suppress(OSError):
            recover(self._state_dir)

    def _prepare(self, config: bytes, state_files: Mapping[str, bytes]) -> None:
        target = self._config_file
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            self._config_before = _content(target)
            mode = stat.S_IMODE(target.stat().st_mode) if target.exists() else 0o640
            # This one comes before the marker, since a marker without it means "committed".
            _stage(target, config, mode)

            target = self._state_dir / MARKER
            marker = {"config": str(self._config_file), "state": list(state_files)}
            write_atomically(target, json.dumps(marker).encode())

            target = _previous(self._config_file)
            _temporary(target).unlink(missing_ok=True)
            if self._config_before not in (None, config):
                _stage(target, self._config_before or b"", mode, owner_of=self._config_file)
            for name, content in state_files.items():
                target = self._state_dir / name
                _stage(target, content, 0o600)
        except OSError as error:
            with suppress(OSError):
                _undo(self._config_file, self._state_dir, list(state_files))
            raise _refusal(target, error) from error

    def _commit(self) -> None:
        try:
            if _content(self._config_file) != self._config_before:
                raise RefusedError(
                    f"{self._config_file} was edited meanwhile. Nothing was changed. Try again."
                )
            _temporary(self._config_file).replace(self._config_file)
        except OSError as error:
            raise _refusal(self._config_file, error) from error
        with suppress(OSError):  # The change stands. The next `recover` reports what is left.
            recover(self._state_dir)


def recover(state_dir: Path) -> None:
    """Finishes a transaction that was committed, or undoes one that was not. May raise OSError."""
    raw = _content(state_dir / MARKER)
    if raw is None:
        return
    try:
        marker = json.loads(raw)
        config_file = Path(marker["config"])
        names = [Path(name).name for name in marker["state"]]
    except (ValueError, KeyError, TypeError):
        _LOG.warning("%s is damaged, and is removed", state_dir / MARKER)
        (state_dir / MARKER).unlink()
        return
    if _temporary(config_file).exists():
        _undo(config_file, state_dir, names)
    else:
        _finish(config_file, state_dir, names)


def _finish(config_file: Path, state_dir: Path, names: list[str]) -> None:
    with suppress(FileNotFoundError):
        sync_directory(config_file.parent)  # The commit reaches the disk before what follows it.
    for target in (_previous(config_file), *(state_dir / name for name in names)):
        with suppress(FileNotFoundError):  # It was renamed before the interruption.
            _temporary(target).replace(target)
            sync_directory(target.parent)
    (state_dir / MARKER).unlink()
    sync_directory(state_dir)


def _undo(config_file: Path, state_dir: Path, names: list[str]) -> None:
    for target in (_previous(config_file), *(state_dir / name for name in names)):
        _remove(_temporary(target))
    _remove(state_dir / MARKER)
    _remove(_temporary(config_file))  # Last, or the marker would read as "committed".


def _stage(target: Path, content: bytes, mode: int, owner_of: Path | None = None) -> None:
    write_new_file(_temporary(target), content, mode, owner_of or target)
    sync_directory(target.parent)


def _remove(path: Path) -> None:
    if path.exists():
        path.unlink()
        sync_directory(path.parent)


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None


def _temporary(target: Path) -> Path:
    return target.with_name(f".{target.name}.restoring")


def _previous(file: Path) -> Path:
    return file.with_name(f"{file.name}.previous")


def _refusal(target: Path, error: OSError) -> RefusedError:
    return RefusedError(f"Cannot save {target}: {error.strerror}. Nothing was changed.")
