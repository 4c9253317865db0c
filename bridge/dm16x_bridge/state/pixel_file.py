"""Stores the pixel history in pixels.json, so that snapshots outlast a restart.

The history may be megabytes. So it has a separate file, which is written far less often than
state.json, and each entry's levels are packed, which takes too little time to delay a frame.
"""

import asyncio
import base64
import json
import logging
import time

import numpy as np

from dm16x_bridge.errors import RefusedError
from dm16x_bridge.inputs.node.rate_limiter import RateLimiter
from dm16x_bridge.lights.pixel_history import PastPixels, PixelHistory
from dm16x_bridge.state.directory import StateDirectory

NAME = "pixels.json"
VERSION = 1
SAVE_INTERVAL_S = 600.0
SAVES_AT_ONCE = 12
_MAX_BYTES = 16 << 20
_LEVEL = "<f8"  # The exact levels, so that pixels come back under the id that they had.
_LOG = logging.getLogger(__name__)


class PixelFile:
    """Keeps pixels.json in step with the pixel history."""

    def __init__(self, store: StateDirectory, history: PixelHistory) -> None:
        """Loads the stored entries into `history`."""
        self._store = store
        self._history = history
        self._save_limiter = RateLimiter(per_s=1 / SAVE_INTERVAL_S, at_once=SAVES_AT_ONCE)
        self._may_write = True
        for entry in self._load():
            history.add(entry)
        self._saved_revision = history.revision

    async def save(self, *, at_once: bool) -> None:
        """Writes the history if it has grown. Unless `at_once`, recent writes may delay that."""
        revision = self._history.revision
        if revision == self._saved_revision or not self._may_write:
            return
        if not at_once and not self._save_limiter.spend(time.monotonic()):
            return
        try:
            await asyncio.to_thread(self._write, self._history.entries())
        except RefusedError as error:
            _LOG.warning("%s", error)
        else:
            self._saved_revision = revision

    def _write(self, entries: list[PastPixels]) -> None:
        packed = ",\n".join(_pack(entry) for entry in entries)
        content = f'{{"version": {VERSION}, "entries": [\n{packed}\n]}}\n'
        self._store.save_or_refuse(NAME, content.encode())

    def _load(self) -> list[PastPixels]:
        path = self._store.directory / NAME
        try:
            with path.open("rb") as file:
                content = json.loads(file.read(_MAX_BYTES))
            if content["version"] <= VERSION:
                return [_unpack(entry) for entry in content["entries"]]
            self._may_write = False
            cause = "is from a newer release, and is left as it is"
        except (FileNotFoundError, NotADirectoryError):
            return []
        except OSError as error:
            self._may_write = False
            cause = f"cannot be read: {error.strerror}"
        except (ValueError, TypeError, KeyError, RecursionError):
            cause = "is corrupt, and will be replaced"
        _LOG.warning("%s %s. Earlier snapshots will come back without their pixels.", path, cause)
        return []


def _pack(entry: PastPixels) -> str:
    levels = np.array(entry.pixels, _LEVEL)
    fields = {
        "light": entry.light_id,
        "id": entry.pixels_id,
        "emitters": levels.shape[1],
        "levels": base64.b64encode(levels.tobytes()).decode(),
    }
    return json.dumps(fields)


def _unpack(fields: dict[str, str]) -> PastPixels:
    levels = np.frombuffer(base64.b64decode(fields["levels"], validate=True), _LEVEL)
    if not levels.size or not np.all((levels >= 0) & (levels <= 1)):
        raise ValueError("The levels are not all from 0 to 1.")
    rows = levels.reshape(-1, int(fields["emitters"])).tolist()
    return PastPixels(str(fields["light"]), str(fields["id"]), tuple(map(tuple, rows)))
