"""Holds room on the disk for a file, so that deleting from it works when the disk is full.

A file is never changed in place, so making it smaller takes room for a second one. That room is
held by `.NAME.reserve`. It is written over, and not given back first, since another program may be
waiting to fill whatever comes free.
"""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path

from dm16x_bridge.state.files import UnconfirmedError, sync_directory

_UNSUPPORTED = (errno.EOPNOTSUPP, errno.ENOSYS, errno.EINVAL)


def hold(path: Path, size: int) -> None:
    """Holds `size` bytes for a file, where the disk can. After OSError, it holds the old size."""
    reserve = _reserve_of(path)
    held = reserve.stat().st_size if reserve.exists() else 0
    if sys.platform != "linux" or held == size:
        return
    # Where the file system has no fallocate, glibc stands in for it, and reads the file to do so.
    descriptor = os.open(reserve, os.O_RDWR | os.O_CREAT, 0o600)
    try:
        if size > held:
            os.posix_fallocate(descriptor, 0, size)  # This writes no data, so it wears no card.
        held = size
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
    finally:
        os.close(descriptor)
        if held:
            os.truncate(reserve, held)
        else:
            reserve.unlink()


def replace_within(path: Path, content: bytes) -> None:
    """Replaces a file as `write_atomically` does, in the room that is held for it.

    The old file's room is held from then on.
    """
    reserve = _reserve_of(path)
    with open(reserve, "r+b") as file:
        file.write(content)
        file.truncate()
        os.fsync(file.fileno())
    old = path.with_name(f".{path.name}.partial")
    with suppress(OSError):
        old.unlink(missing_ok=True)
        if path.stat().st_nlink == 1:  # A file that has another name must not be written over.
            os.link(path, old)
    reserve.replace(path)
    sync_directory(path.parent)
    with suppress(OSError):
        if old.stat().st_nlink == 1:
            old.replace(reserve)


def helps(path: Path, error: OSError) -> bool:
    """Returns whether a file was not written for lack of room, and room is held for it."""
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    return is_full and not isinstance(error, UnconfirmedError) and os.path.exists(_reserve_of(path))


def _reserve_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.reserve")
