"""Makes and plays the demo's stored show."""

import asyncio
import colorsys
import math
from contextlib import closing
from pathlib import Path

from dm16x_bridge.protocols.fseq import ChannelRange
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.runtime.playback import list_of_shows
from dm16x_bridge.shows.show import Channels, Show
from dm16x_bridge.shows.store import UPLOAD
from dm16x_bridge.shows.writer import ShowWriter

_ID = "aurora"
_STEP_MS = 25
_FRAMES = 800
_PIXELS = 16  # Those of the cove and the sign.
_FIRST_CHANNEL = 48  # They follow the wash.


async def play(bridge: Bridge) -> None:
    """Stores the show as an upload would, and loops it."""
    path = await asyncio.to_thread(bridge.shows.store.begin, _ID, UPLOAD)
    await asyncio.to_thread(_write, path, bridge.config.patch_checksum)
    await bridge.shows.store_file(path, replaces=True)
    await bridge.player.play(list_of_shows([_ID]), loop=True)


def _write(path: Path, patch_checksum: int) -> None:
    channels = Channels((ChannelRange(_FIRST_CHANNEL, 3 * _PIXELS),))
    show = Show(_ID, "Aurora", _FRAMES, _STEP_MS, channels, 1, patch_checksum)
    with closing(ShowWriter(path, show)) as writer:
        for number in range(_FRAMES):
            writer.add(_frame_at(math.tau * number / _FRAMES))
        writer.sync(is_last=True)


def _frame_at(angle: float) -> bytes:
    """Returns curtains of green and violet, which repeat after a full turn of `angle`."""
    levels: list[float] = []
    for pixel in range(_PIXELS):
        hue = 0.55 + 0.25 * math.sin(2 * angle + pixel / 5)
        brightness = 0.6 + 0.4 * math.sin(9 * angle - pixel / 1.5)
        levels += colorsys.hsv_to_rgb(hue, 1, brightness)
    return bytes(round(255 * level) for level in levels)
