"""Opens a playlist's files and compiles its maps, which takes too long for the engine's thread."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING

from dm16x_bridge.config.playlists import Playlist
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.runtime.playback import Playback, Programme
from dm16x_bridge.runtime.rig import Rig
from dm16x_bridge.runtime.scene_service import OnEngine
from dm16x_bridge.shows.channel_map import ChannelMap
from dm16x_bridge.shows.store import ShowStore
from dm16x_bridge.state.model import StartedBy
from dm16x_bridge.text import quoted

if TYPE_CHECKING:
    from dm16x_bridge.shows.feed import Feed


class PlaybackOpener:
    """Turns playlists into playbacks, for the shows and scenes that are stored now."""

    def __init__(
        self,
        store: ShowStore,
        rig: Rig,
        on_engine: OnEngine,
        patch_lock: asyncio.Lock,
        load_scenes: Callable[[], Awaitable[None]],
    ) -> None:
        """While `patch_lock` is held, the patch stays as it is."""
        self._store = store
        self._rig = rig
        self._on_engine = on_engine
        self._patch_lock = patch_lock
        self._load_scenes = load_scenes

    async def open(
        self,
        playlist: Playlist,
        started_by: StartedBy,
        use: Callable[[Playback, float], None],
        index: int | None = None,
        position_s: float = 0.0,
    ) -> None:
        """Gives `use` the playback on the engine's thread, or raises BridgeError."""
        feed = await asyncio.to_thread(self._feed, playlist, index, round(position_s * 1000))
        async with self._patch_lock:
            playback = await asyncio.to_thread(self._prepare, feed, started_by)
            await self._on_engine(lambda now: use(playback, now))
        if feed.scene_ids:
            await self._load_scenes()

    def open_now(self, programme: Programme) -> Playback:
        """Returns a playback before the engine has started."""
        index, position_ms = programme.paused_at or (None, 0)
        feed = self._feed(programme.playlist, index, position_ms)
        return self._prepare(feed, programme.started_by)

    def check_request(self, playlist: Playlist, index: int | None, position_s: float) -> None:
        """Refuses a show that a request names and the bridge has never had, and a wrong place.

        A show that was found damaged gets another try, since someone has asked for it.
        """
        for item in playlist.items:
            is_skipped = playlist.id or (item.show in self._store.problems and playlist.items[1:])
            if item.show and not is_skipped:
                self._store.get(item.show)
            self._store.damage.pop(item.show or "", None)
        self.check_position(playlist, index or 0, position_s)

    def check_position(self, playlist: Playlist, index: int, position_s: float) -> None:
        if index >= len(playlist.items):
            last = len(playlist.items) - 1
            raise BridgeError(f'"index" counts from 0, and the list ends at {last}.')
        item = playlist.items[index]
        show = self._store.shows.get(item.show or "")
        if show and round(position_s * 1000) > show.duration_ms:
            raise BridgeError(f"Show {quoted(show.id)} ends at {show.duration_ms / 1000:g} s.")
        if item.scene and position_s > item.seconds:
            raise BridgeError(f"Scene {quoted(item.scene)} ends at {item.seconds:g} s.")

    def has_any_of(self, playlist: Playlist) -> bool:
        """Returns whether any item of a list is stored."""
        return any(self._stored_for(playlist))

    def knows_any_of(self, playlist: Playlist) -> bool:
        """Returns whether any item is stored, or is a show whose file is there but damaged."""
        problems = self._store.problems
        return self.has_any_of(playlist) or any(item.show in problems for item in playlist.items)

    def is_up_to_date(self, playback: Playback, playlist: Playlist) -> bool:
        """Returns whether opening this list now would give what a playback has."""
        feed = playback.feed
        revisions = {show.id: show.revision for show in feed.shows.values()}
        is_same_list = playlist == playback.playlist._replace(name=playlist.name)
        return is_same_list and (revisions, feed.scene_ids) == self._stored_for(playlist)

    def place_in(self, playlist: Playlist, playback: Playback) -> tuple[int, float] | None:
        """Returns the index and position at which a playback goes on in a changed list, if any."""
        old_index = playback.current.item_index
        item = playback.item
        index = sum(earlier in playlist.items for earlier in playback.playlist.items[:old_index])
        if item in playlist.items:
            index = (
                index
                if playlist.items[index : index + 1] == (item,)
                else playlist.items.index(item)
            )
            show = playback.feed.shows.get(item.show or "")
            is_same = show is None or self._store.is_current(show)
            return index, playback.position_s(time.monotonic()) if is_same else 0.0
        if index < len(playlist.items):
            return index, 0.0
        return (0, 0.0) if playback.loop else None

    def _stored_for(self, playlist: Playlist) -> tuple[dict[str, int], frozenset[str]]:
        """Returns the revision of each show of a list that is stored, and the scenes that are."""
        shows = self._store.shows
        scenes = self._rig.lights.scenes
        items = playlist.items
        revisions = {item.show: shows[item.show].revision for item in items if item.show in shows}
        return revisions, frozenset(scenes).intersection(item.scene for item in items)

    def _feed(self, playlist: Playlist, index: int | None, position_ms: int) -> "Feed":
        from dm16x_bridge.shows.feed import Feed  # It loads zstd, which only shows need.

        _, scene_ids = self._stored_for(playlist)
        return Feed(self._store, playlist, scene_ids, index, position_ms)

    def _prepare(self, feed: "Feed", started_by: StartedBy) -> Playback:
        """Compiles what playing on the present patch needs. It refuses a list with no light."""
        all_channels = {show.channels for show in feed.shows.values()}
        maps = {channels: ChannelMap(channels, self._rig.config) for channels in all_channels}
        if not (feed.scene_ids or any(channel_map.light_ids for channel_map in maps.values())):
            feed.close()
            raise RefusedError(
                f"Show {quoted(next(iter(feed.shows)))} has no channel for any light of this rig. "
                "The lights' DMX addresses have changed since it was stored."
            )
        for pipeline in self._rig.pipelines.values() if maps else ():
            pipeline.mixer.show.prepare()
        return Playback(feed, maps, started_by)
