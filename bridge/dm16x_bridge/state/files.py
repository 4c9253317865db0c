"""Writes files so that no crash leaves half of one."""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

from dm16x_bridge.errors import RefusedError


def write_atomically(path: Path, content: bytes, mode: int = 0o600) -> None:
    """Replaces a file so that even after a power cut it holds the old content or the new."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        write_new_file(partial, content, mode, owner_of=path)
        partial.replace(path)
    except OSError:
        with suppress(OSError):
            partial.unlink()
        raise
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
    """Waits until each file that was added, renamed or removed in it is so on the disk."""
    if sys.platform != "win32":
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def replace_users_file(file: Path, content: bytes, previous: bytes) -> None:
    """Saves a user's file, and keeps `previous` as FILE.previous. Raises RefusedError."""
    try:
        file = file.resolve()
        if not file.exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(file, content, 0o640)
        elif content != previous:
            mode = stat.S_IMODE(file.stat().st_mode)
            write_atomically(file.with_name(f"{file.name}.previous"), previous, mode)
            write_atomically(file, content, mode)
    except OSError as error:
        raise RefusedError(f"Cannot save {file}: {error.strerror}. Nothing was changed.") from error
