"""Writes files so that no crash leaves half of one."""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

from dm16x_bridge.errors import RefusedError


def write_atomically(path: Path, content: bytes, mode: int = 0o600) -> None:
    """After a crash or a power cut, the file holds the old content or the new."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.unlink(missing_ok=True)
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
            file.flush()
            if sys.platform != "win32" and os.geteuid() == 0:
                owner = (path if path.exists() else path.parent).stat()
                with suppress(OSError):  # After sudo, the service can still read it.
                    os.fchown(file.fileno(), owner.st_uid, owner.st_gid)
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError:
        with suppress(OSError):
            partial.unlink()
        raise
    if sys.platform != "win32":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def replace_users_file(file: Path, content: bytes, previous: bytes) -> None:
    """What it held before is kept as FILE.previous."""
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
