"""Locks a state directory for one process. The lock ends with the process that holds it."""

import os
import sys
from pathlib import Path


class DirectoryLock:
    """Holds the lock on the file `lock` in a directory, from `acquire` until `release`."""

    def __init__(self, directory: Path) -> None:
        self.file = directory / "lock"
        self._descriptor: int | None = None

    def acquire(self) -> bool:
        """Returns False at once if the lock is taken. Raises OSError if it cannot be tried."""
        flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0)
        descriptor = os.open(self.file, flags, 0o644)
        try:
            if _try_to_lock(descriptor):
                self._descriptor = descriptor
        finally:
            if self._descriptor != descriptor:
                os.close(descriptor)
        return self._descriptor == descriptor

    def release(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None


def _try_to_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):  # Windows raises the second.
        return False
    return True
