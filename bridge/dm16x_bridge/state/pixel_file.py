"""Stores the pixel history in pixels.json, so that snapshots outlast a restart.

The history may be megabytes. So it has a separate file, which is written far less often than
state.json, and each entry's levels are packed, which takes too little time to delay a frame.
"""

import asyncio
import base64
import json
import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from dm16x_bridge.inputs.node.rate_limiter import RateLimiter
from dm16x_bridge.lights.pixel_history import PastPixels, PixelHistory
from dm16x_bridge.state import json_format
from dm16x_bridge.state.directory import StateDirectory

NAME = "pixels.json"
SAVE_INTERVAL_S = 600.0
SAVES_AT_ONCE = 12
_LEVEL = "<f8"  # The exact levels, so that pixels come back under the id that they had.


class PixelFile:
    """Keeps pixels.json in step with the pixel history."""

    def __init__(self, store: StateDirectory, history: PixelHistory) -> None:
        """Loads the stored entries into `history`."""
        self._store = store
        self._history = history
        self._save_limiter = RateLimiter(per_s=1 / SAVE_INTERVAL_S, at_once=SAVES_AT_ONCE)
        for entry in store.read(NAME, _read) or []:
            history.add(entry)
        self._saved_revision = history.revision

    async def save(self, *, at_once: bool) -> None:
        """Writes the history if it has grown. Unless `at_once`, recent writes may delay that."""
        revision = self._history.revision
        is_saved = revision == self._saved_revision and NAME not in self._store.with_wrong_entries
        if is_saved or NAME in self._store.untouchable:
            return
        if not at_once and not self._save_limiter.spend(time.monotonic()):
            return
        entries = self._history.entries()
        if await asyncio.to_thread(lambda: self._store.write(NAME, encode(entries))):
            self._saved_revision = revision


def encode(entries: Iterable[PastPixels]) -> bytes:
    """Returns the content of pixels.json for these entries."""
    packed = ",\n".join(_pack(entry) for entry in entries)
    return f'{{"version": 1, "entries": [\n{packed}\n]}}\n'.encode()


def decode(raw: bytes) -> list[PastPixels]:
    """Returns the entries in the content of a pixels.json. It raises as `json_format.decode`."""
    return json_format.decode(raw, NAME, _read)


def _read(content: dict[str, Any], mistakes: list[str]) -> list[PastPixels]:
    entries = []
    for number, fields in enumerate(content["entries"], 1):
        try:
            entries.append(_unpack(fields))
        except json_format.WRONG_SHAPE:
            mistakes.append(f"entry {number} is left out")
    return entries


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
