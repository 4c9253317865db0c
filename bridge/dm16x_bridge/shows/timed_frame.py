"""Defines the frames that a feed hands to the player."""

from typing import NamedTuple


class TimedFrame(NamedTuple):
    """Holds one frame of a playlist, and when it is due. Times count from the start of playing."""

    at_ms: int
    frame: bytes  # A scene has a single, empty one.
    item_index: int  # In the playlist.
    item_began_ms: int
    lap: int  # How often the playlist has started over.
