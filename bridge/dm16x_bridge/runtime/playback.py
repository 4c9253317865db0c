"""Describes what the player is asked to play, and how far it has come with that."""

from collections import deque
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple

from dm16x_bridge.config.playlists import Playlist, PlaylistItem
from dm16x_bridge.shows.channel_map import ChannelMap
from dm16x_bridge.shows.show import Channels
from dm16x_bridge.shows.timed_frame import TimedFrame
from dm16x_bridge.state.model import StartedBy, StoredPlayer

if TYPE_CHECKING:
    from dm16x_bridge.shows.feed import Feed

ChannelMaps = Mapping[Channels, ChannelMap]


def list_of_shows(show_ids: Iterable[str]) -> Playlist:
    """Returns a playlist that the file does not have, and that therefore has no id."""
    return Playlist("", "", False, tuple(PlaylistItem(show_id) for show_id in show_ids))


def ids_in(playlist: Playlist) -> list[str]:
    return [item.show or item.scene or "" for item in playlist.items]


class Programme(NamedTuple):
    """Holds all that is needed to start a loop, or to take it up again."""

    playlist: Playlist
    started_by: StartedBy
    left_out: frozenset[str] = frozenset()
    paused_at: tuple[int, int] | None = None  # The item's index, and the position in milliseconds.

    def stored(self) -> StoredPlayer:
        return StoredPlayer(
            shows=[item.show for item in self.playlist.items if item.show],
            playlist=self.playlist.id or None,
            started_by=self.started_by,
            left_out=sorted(self.left_out),
            paused_at=self.paused_at,
        )


class Playback:
    """Holds a playlist that is ready to play, and how far it has come."""

    def __init__(self, feed: "Feed", maps: ChannelMaps, started_by: StartedBy) -> None:
        self.feed = feed
        self.maps = maps
        self.started_by: StartedBy = started_by
        self.loop = False
        self.is_paused = False  # By request. An interruption stops the clock too.
        self.left_out: frozenset[str] = frozenset()  # Lights that commands have taken out.
        self.waiting = deque(feed.next_batch())
        self.current: TimedFrame = self.waiting.popleft()  # The one that shows.
        self.began = 0.0  # The clock's reading at the feed's time 0.
        self.stopped_at_s: float | None = 0.0  # In the feed's time, while its clock stands still.

    @property
    def playlist(self) -> Playlist:
        return self.feed.playlist

    @property
    def item(self) -> PlaylistItem:
        return self.playlist.items[self.current.item_index]

    @property
    def channel_map(self) -> ChannelMap | None:
        """Returns the map of the present show, or None while a scene shows."""
        show_id = self.item.show
        return self.maps[self.feed.shows[show_id].channels] if show_id else None

    def run_clock(self, runs: bool, now: float) -> None:
        """Lets its time go on from where it stood, or stops it."""
        if runs and self.stopped_at_s is not None:
            self.began = now - self.stopped_at_s
            self.stopped_at_s = None
        elif not runs and self.stopped_at_s is None:
            self.stopped_at_s = now - self.began

    def position_s(self, now: float) -> float:
        """Returns how far into the present item it is. Any thread may ask."""
        current = self.current
        stopped_at_s = self.stopped_at_s
        played_s = now - self.began if stopped_at_s is None else stopped_at_s
        duration_s = self.feed.duration_ms(current.item_index) / 1000
        return min(max(played_s - current.item_began_ms / 1000, 0.0), duration_s)

    def as_programme(self) -> Programme:
        paused_at = None
        if self.is_paused:
            paused_at = self.current.item_index, round(self.position_s(0) * 1000)
        return Programme(self.playlist, self.started_by, self.left_out, paused_at)

    def entry(self, now: float) -> dict[str, object]:
        """Describes it for a status frame. Any thread may ask."""
        index = self.current.item_index
        playlist = self.playlist
        item = playlist.items[index]
        entry: dict[str, object] = {
            "state": "paused" if self.is_paused else "playing",
            "show" if item.show else "scene": item.show or item.scene,
            "list": ids_in(playlist),
            "index": index,
            "loop": self.loop,
            "position_s": round(self.position_s(now), 2),
            "duration_s": self.feed.duration_ms(index) / 1000,
            "left_out": sorted(self.left_out),
            "started_by": self.started_by,
        }
        return entry | {"playlist": playlist.id} if playlist.id else entry
