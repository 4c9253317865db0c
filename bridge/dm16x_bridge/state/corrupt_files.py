"""Keeps corrupt files aside as NAME.corrupt-N, and says which are recent enough to report."""

import filecmp
import logging
import os
import re
import time
from contextlib import suppress
from pathlib import Path

from dm16x_bridge.state.files import write_atomically

NOTICE_DAYS = 7  # In the Home Assistant app, the owner has no way to delete a file.
MAX_KEPT = 5  # Of one file. The first stays, since it is likely to hold the most.
_KEPT_NAME = re.compile(r"(.+)\.corrupt(-\w+)?")
_LOG = logging.getLogger(__name__)


def keep(path: Path, *, stays: bool) -> Path:
    """Keeps a file aside, and returns where. With `stays`, it is also left under its own name.

    After OSError, the file is where it was.
    """
    earlier = [other for other, name in find(path.parent).items() if name == path.name]
    kept = next((other for other in earlier if _is_same(path, other)), None)
    if kept is None:
        numbers = (int(n) for other in earlier for n in re.findall(r"-(\d{1,7})$", other.name))
        kept = path.with_name(f"{path.name}.corrupt-{max(numbers, default=0) + 1}")
        if stays:
            _link_or_copy(path, kept)
        else:
            path.rename(kept)
    elif not stays:
        path.unlink()
    with suppress(OSError):
        os.utime(kept)  # The notice counts from now.
        others = [other for other in earlier if other != kept]
        for surplus in others[1 : max(len(others) + 2 - MAX_KEPT, 0)]:
            surplus.unlink()
            _LOG.warning("Removed %s, since only %d such files are kept", surplus, MAX_KEPT)
    return kept


def find(directory: Path) -> dict[Path, str]:
    """Returns the files that are kept aside, oldest first, each with the name that it had."""
    try:
        found = {
            path: match[1]
            for path in directory.iterdir()
            if (match := _KEPT_NAME.fullmatch(path.name))
        }
        return dict(sorted(found.items(), key=lambda item: (item[0].stat().st_mtime, item[0])))
    except OSError:
        return {}


def is_recent(kept: Path) -> bool:
    """Returns whether a file that was kept aside is still there, and still to be reported."""
    try:
        return time.time() - kept.stat().st_mtime < NOTICE_DAYS * 86_400
    except OSError:
        return False


def _is_same(path: Path, other: Path) -> bool:
    filecmp.clear_cache()  # It goes by size and time, which two corrupt files may share.
    try:
        return filecmp.cmp(path, other, shallow=False)
    except OSError:
        return False


def _link_or_copy(path: Path, copy: Path) -> None:
    try:
        os.link(path, copy)  # This takes no room on a full disk.
    except OSError:
        write_atomically(copy, path.read_bytes())
