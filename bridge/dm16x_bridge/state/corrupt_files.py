"""Keeps corrupt files aside as NAME.corrupt-N, and says which are recent enough to report."""

import filecmp
import logging
import os
import re
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.state import json_format, scene_format
from dm16x_bridge.state.files import write_atomically
from dm16x_bridge.state.model import State

NOTICE_DAYS = 7  # In the Home Assistant app, the owner has no way to delete a file.
MAX_KEPT = 5  # Of one file. The first stays, since it is likely to hold the most.
_KEPT_NAME = re.compile(r"(.+)\.corrupt(-\w+)?")
_FROM_BACKUP = "Restoring a backup brings that back."
# By a file's name up to its dot: what is lost with it, and the way out.
_LOSSES = {
    "scenes": ("the scenes that it held", _FROM_BACKUP),
    "state": ("the lights' states, the master and the loop", _FROM_BACKUP),
    "pixels": ("earlier pixel colours, which Home Assistant's scenes may recall", _FROM_BACKUP),
    "id": (
        "the id that Home Assistant knows the bridge by",
        "If Home Assistant now takes it for another bridge, restore a backup.",
    ),
}
_OTHER_OUTCOMES = {
    "pictures": 'No picture was lost. If one is now called "Recovered", a backup has its name.',
    "token": "The bridge has made a new token, which the page and Home Assistant will ask for.",
}
_READERS: dict[str, json_format.Reader[object]] = {  # They tell which entries were wrong.
    "scenes": scene_format.read,
    "state": partial(json_format.without_wrong_entries, State),
}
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


def kind_of(name: str) -> str:
    """Returns a stored file's name up to its dot, which all files of the scenes share."""
    return name.partition(".")[0]


def damage(name: str, kept: Path, max_bytes: int) -> tuple[str, str | None]:
    """Returns what was wrong with a file, and a sentence on what was lost, if anything was.

    It goes only by the file that is kept aside, so that every run says the same.
    """
    kind = kind_of(name)
    fault = "was corrupt"
    mistakes: list[str] = []
    with suppress(OSError, ValueError, BridgeError, MemoryError):
        if kept.stat().st_size > max_bytes:
            fault = f"was larger than the limit of {max_bytes >> 20} MiB"
        elif kind in _READERS:
            json_format.decode(kept.read_bytes(), name, _READERS[kind], mistakes)
    if mistakes:
        more = f", and {len(mistakes) - 1} more" if mistakes[1:] else ""
        return f"{fault} in part ({mistakes[0]}{more})", "Only that was lost."
    return fault, f"This was lost: {_LOSSES[kind][0]}." if kind in _LOSSES else None


def remedy(name: str, directory: Path) -> str:
    """Says how to get back what a damaged file held, or why there is no need to."""
    kind = kind_of(name)
    text = _LOSSES[kind][1] if kind in _LOSSES else _OTHER_OUTCOMES.get(kind, "")
    if kind == "scenes" and os.path.exists(directory / "scenes.json.previous"):
        text += (
            " Earlier scenes are also in scenes.json.previous: stop the bridge, and copy that "
            "over scenes.json."
        )
    return text


def end_notice(kept: Path) -> None:
    """Dates a file back, so that no run reports it any more. It stays where it is."""
    with suppress(OSError):
        then = kept.stat().st_mtime - NOTICE_DAYS * 86_400
        os.utime(kept, (then, then))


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
