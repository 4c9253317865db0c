"""Writes files so that no crash leaves half of one, and so that the answer is true.

A rename makes each change. After an error before it, the old file stands. After an error that
follows it, the change has happened, and must not be answered as refused.
"""

import logging
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dm16x_bridge.errors import RefusedError

_LOG = logging.getLogger(__name__)


class UnconfirmedError(OSError):
    """Says that a change has been made, and that a power cut could still undo it."""


def write_atomically(path: Path, content: bytes, mode: int = 0o600) -> None:
    """Replaces a file so that even after a power cut it holds the old content or the new.

    After UnconfirmedError the new file stands, and after any other OSError the old one.
    """
    with _staged(path, content, mode) as partial:
        partial.replace(path)
    sync_directory(path.parent)


def write_new_file(path: Path, content: bytes, mode: int, owner_of: Path) -> None:
    """Writes a file through to the disk. Under root, it gets the owner of `owner_of`."""
    path.unlink(missing_ok=True)
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(content)
        file.flush()
        if sys.platform != "win32" and os.geteuid() == 0:
            owner = (owner_of if owner_of.exists() else owner_of.parent).stat()
            with suppress(OSError):  # After sudo, the service can still read it.
                os.fchown(file.fileno(), owner.st_uid, owner.st_gid)
        os.fsync(file.fileno())


def sync_directory(directory: Path) -> None:
    """Waits until each file that was added, renamed or removed in it is so on the disk.

    It raises UnconfirmedError, or FileNotFoundError if there is no such directory.
    """
    if sys.platform == "win32":
        return
    try:
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except FileNotFoundError:
        raise
    except OSError as error:
        raise UnconfirmedError(error.errno, error.strerror, str(directory)) from error


def replace_users_file(file: Path, content: bytes, previous: bytes) -> None:
    """Saves a user's file, and keeps `previous` as FILE.previous.

    After RefusedError, both files are as they were.
    """
    try:
        file = file.resolve()
        if not file.exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(file, content, 0o640)
        elif content != previous:
            mode = stat.S_IMODE(file.stat().st_mode)
            copy = file.with_name(f"{file.name}.previous")
            with _staged(copy, previous, mode) as partial_copy:
                with _staged(file, content, mode) as partial:
                    partial.replace(file)
                try:
                    partial_copy.replace(copy)
                except OSError as error:
                    _LOG.warning("%s is saved, but %s is not: %s", file, copy, error.strerror)
            sync_directory(file.parent)
    except UnconfirmedError as error:
        _LOG.warning("%s is saved, but the disk did not confirm it: %s", file, error.strerror)
    except OSError as error:
        raise RefusedError(f"Cannot save {file}: {error.strerror}. Nothing was changed.") from error


@contextmanager
def _staged(path: Path, content: bytes, mode: int) -> Iterator[Path]:
    """Yields a temporary file with the content for `path`, and removes it after an error."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        write_new_file(partial, content, mode, owner_of=path)
        yield partial
    except OSError:
        with suppress(OSError):
            partial.unlink()
        raise
