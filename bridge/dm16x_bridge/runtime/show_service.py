"""Plays, stores and deletes the running rig's shows."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from dm16x_bridge import names
from dm16x_bridge.config import references
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.runtime.player import Playback
from dm16x_bridge.runtime.rig import Rig
from dm16x_bridge.shows.channel_map import ChannelMap
from dm16x_bridge.shows.show import Show
from dm16x_bridge.shows.store import ShowStore
from dm16x_bridge.state.model import StartedBy, StoredPlayer
from dm16x_bridge.status.lights import Json
from dm16x_bridge.status.shows import describe_show, with_uses
from dm16x_bridge.text import quoted

if TYPE_CHECKING:
    from dm16x_bridge.shows.feed import Feed

OnEngine = Callable[[Callable[[float], None]], Awaitable[None]]


class ShowService:
    """Carries out requests on shows, one at a time, in both the store and the player."""

    def __init__(
        self, store: ShowStore, rig: Rig, on_engine: OnEngine, patch_lock: asyncio.Lock
    ) -> None:
        """While `patch_lock` is held, the patch stays as it is."""
        self.store = store
        self._rig = rig
        self._player = rig.player
        self._on_engine = on_engine
        self._patch_lock = patch_lock
        self._lock = asyncio.Lock()
        self._renaming_lock = asyncio.Lock()
        self._entries: Json = {}  # Cached for `_described_shows` and `_described_config`.
        self._described_shows: object = None
        self._described_config: object = None
        self._standby_failure: str | None = None
        self._standby_is_stale = asyncio.Event()
        loop = asyncio.get_running_loop()
        self._player.on_standby_used = lambda: loop.call_soon_threadsafe(self.mark_standby_stale)

    @property
    def problems(self) -> list[str]:
        problems = [
            found.problem
            for found in references.missing_from(self._rig.file, shows=self.store.shows, scenes=())
            if found.kind == "show" and found.section != "triggers"
        ]
        problems += list(self.store.problems.values())
        return problems + list(filter(None, [self._player.failure, self._standby_failure]))

    def entries(self) -> Json:
        """Returns the shows' entries of a status frame."""
        shows = self.store.shows
        config = self._rig.config
        if shows is not self._described_shows or config is not self._described_config:
            self._entries = {show.id: describe_show(show, config) for show in shows.values()}
            self._described_shows = shows
            self._described_config = config
        purposes = references.purposes_by_id(self._rig.file, "show")
        loop = self._player.stored()
        for show_id in set(loop.shows if loop else ()):
            purposes.setdefault(show_id, []).append("the loop that is playing")
        return with_uses(self._entries, purposes)

    def restore_at_start(self, stored: StoredPlayer | None) -> None:
        """Loops what looped before, or else `player.on_start`. Call it before the engine starts."""
        self.store.load()
        self.mark_standby_stale()
        if loop := self._loop_to_resume(stored):
            try:
                playback = self._prepare(self._open_loop(loop), loop.started_by)
            except BridgeError as failure:
                self._note_unresumed(loop, failure)
            else:
                self._resume(loop, playback, time.monotonic())

    async def reload_store(self, stored: StoredPlayer | None) -> None:
        """Lists the shows after a restore has changed their files, and plays as at a start."""
        async with self._lock:
            await asyncio.to_thread(self.store.list_anew)
            self.mark_standby_stale()
            self._player.failure = None
            loop = self._loop_to_resume(stored)
            if loop is None:
                await self._on_engine(self._player.stop)
                return
            try:
                feed = await asyncio.to_thread(self._open_loop, loop)
                await self._hand_to_engine(feed, loop.started_by, partial(self._resume, loop))
            except BridgeError as failure:
                await self._on_engine(self._player.stop)
                self._note_unresumed(loop, failure)

    async def follow_light_ids(self, old_checksum: int, new_checksum: int) -> None:
        """Spares the uploaded shows a false warning, after lights have changed only their ids."""
        async with self._lock:
            await asyncio.to_thread(self.store.replace_checksum, old_checksum, new_checksum)

    def start_clock(self) -> None:
        """Makes a resumed show begin now. Call it just before the engine starts."""
        if playback := self._player.playback:
            playback.began = time.monotonic()

    async def play(
        self,
        show_ids: Sequence[str],
        *,
        loop: bool = False,
        paused: bool = False,
        index: int = 0,
        position_s: float = 0.0,
        started_by: StartedBy = "request",
    ) -> None:
        """Plays shows in turn, on all lights that they have channels for.

        Levels that are only held, after their console has gone, give way.
        """

        def begin(playback: Playback, now: float) -> None:
            playback.loop = loop
            playback.paused_at_s = 0.0 if paused else None
            self._player.play(playback, now)
            for channel_map in playback.maps.values():
                self._rig.lights.end_holds(channel_map.light_ids, now)

        async with self._lock:
            feed = await self._open_at(show_ids, index, position_s)
            await self._hand_to_engine(feed, started_by, begin)

    async def adjust(
        self, *, loop: bool | None, paused: bool | None, index: int | None, position_s: float | None
    ) -> None:
        """Changes what plays. With `index` or `position_s` it moves there."""

        def apply(moved: Playback | None, now: float) -> None:
            is_still_playing = playback is self._player.playback
            if moved and playback:
                self._player.continue_with(playback, moved, now)
            if not is_still_playing:
                return
            if loop is not None and self._player.playback:
                self._player.playback.loop = loop
            if paused is not None:
                self._player.set_paused(paused, now)

        async with self._lock:
            playback = self._player.playback
            if playback is None:
                raise RefusedError("No show is playing. Start one first.")
            if index is None and position_s is None:
                await self._on_engine(lambda now: apply(None, now))
                return
            index = playback.current.show_index if index is None else index
            feed = await self._open_at(playback.show_ids, index, position_s or 0.0)
            await self._hand_to_engine(feed, playback.started_by, apply)

    async def stop(self) -> None:
        async with self._lock:
            self._player.failure = None
            await self._on_engine(self._player.stop)

    async def store_file(self, path: Path, *, replaces: bool) -> Show:
        """Stores a file that has been recorded. The player changes over to it."""
        async with self._lock:
            return await self._keep(path, replaces)

    async def store_upload(self, path: Path, older: Show | None) -> Show:
        """Stores an upload. `older` is the show that had its id when it began.

        A recording that has got that id since then stays, and the upload gets another.
        """
        async with self._lock:
            present = self.store.shows.get(path.stem)
            is_newer = present and not (older and self.store.is_current(older))
            is_spared = is_newer and present and present.channels.is_recording
            return await self._keep(path, replaces=not is_spared)

    async def rename(self, show_id: str, name: str) -> Show:
        """Gives a show another name. The player goes on, and obeys while the file is copied."""
        async with self._renaming_lock:
            show = self.store.get(show_id)
            if name == show.name:
                return show
            taken = self.store.names()
            if any(names.is_same_name(name, taken[key]) for key in taken if key != show_id):
                raise RefusedError(f"Another show is called {quoted(name)}. Choose another name.")
            await asyncio.to_thread(self.store.copy_renamed, show, name)
            async with self._lock:
                return await asyncio.to_thread(self.store.keep_renamed, show)

    async def delete(self, show_id: str) -> None:
        """Removes a show, also from the list that is playing."""
        async with self._lock:
            await asyncio.to_thread(self.store.delete, show_id)
            await self._follow_store()

    def mark_standby_stale(self) -> None:
        """Has `maintain_standby` check that the right show is ready for `on_loss`."""
        self._standby_is_stale.set()

    async def maintain_standby(self) -> None:
        """Keeps the start of `on_loss`'s show in memory, so that it takes over with no gap."""

        def install(playback: Playback, _: float) -> None:
            playback.loop = True
            self._player.set_standby(playback)

        while await self._standby_is_stale.wait():
            self._standby_is_stale.clear()
            async with self._lock:
                wanted = self.store.shows.get(self._rig.file.on_loss.show or "")
                await self._stop_former_loss_show()
                standby = self._player.standby
                if (wanted and wanted.revision) == (standby and standby.show.revision):
                    self._standby_failure = None
                    continue
                await self._on_engine(lambda _: self._player.set_standby(None))
                try:
                    if wanted:
                        feed = await self._open_at([wanted.id], 0, 0.0)
                        await self._hand_to_engine(feed, "on_loss", install)
                    self._standby_failure = None
                except BridgeError as failure:
                    self._standby_failure = f'The show of "on_loss" cannot play. {failure}'

    def _loop_to_resume(self, stored: StoredPlayer | None) -> StoredPlayer | None:
        """Returns the stored loop if it still counts, or else that of `player.on_start`."""
        on_start = list(self._rig.file.player.on_start)
        in_file = {"on_start": on_start, "on_loss": [self._rig.file.on_loss.show]}
        if stored and stored.shows != in_file.get(stored.started_by, stored.shows):
            stored = None  # The file has been changed since.
        if stored and stored.started_by == "on_loss" and on_start:
            stored = None  # It has only the lights of one console.
        if stored and not self.store.shows.keys().isdisjoint(stored.shows):
            return stored
        if self.store.shows.keys().isdisjoint(on_start):
            return None
        return StoredPlayer(shows=on_start, started_by="on_start")

    def _open_loop(self, loop: StoredPlayer) -> "Feed":
        show_ids = [show_id for show_id in loop.shows if show_id in self.store.shows]
        paused_at = loop.paused_at if show_ids == loop.shows else None
        return self._open(show_ids, *paused_at or ())

    def _resume(self, loop: StoredPlayer, playback: Playback, now: float) -> None:
        playback.loop = True
        playback.left_out = frozenset(loop.left_out)
        playback.paused_at_s = None if loop.paused_at is None else 0.0
        self._player.play(playback, now)

    def _note_unresumed(self, loop: StoredPlayer, failure: BridgeError) -> None:
        self._player.failure = f"The player has not started. {failure}"
        self._player.unresumed_loop = loop

    async def _keep(self, path: Path, replaces: bool) -> Show:
        show = await asyncio.to_thread(self.store.keep, path, replaces=replaces)
        await self._follow_store()
        return show

    async def _stop_former_loss_show(self) -> None:
        """Stops a show that `on_loss` has started, if the file no longer names it."""
        playback = self._player.playback
        named = self._rig.file.on_loss.show
        if playback and playback.started_by == "on_loss" and playback.show.id != named:
            await self._on_engine(self._player.stop)

    async def _follow_store(self) -> None:
        """Takes replaced shows into the playlist, and deleted ones out of it."""
        self.mark_standby_stale()
        stored = self.store.shows
        if (standby := self._player.standby) and not self.store.is_current(standby.show):
            await self._on_engine(lambda _: self._player.set_standby(None))
        playback = self._player.playback
        if playback is None or all(map(self.store.is_current, playback.feed.shows)):
            return
        show_ids = [show_id for show_id in playback.show_ids if show_id in stored]
        if not show_ids:
            await self._on_engine(self._player.end)
            return
        index = sum(
            show_id in stored for show_id in playback.show_ids[: playback.current.show_index]
        )
        if index == len(show_ids) and not playback.loop:
            await self._on_engine(self._player.end)
            return
        is_same_show = self.store.is_current(playback.show)
        position_s = playback.position_s(time.monotonic()) if is_same_show else 0.0
        try:
            feed = await self._open_at(show_ids, index % len(show_ids), position_s)
            await self._hand_to_engine(
                feed, playback.started_by, partial(self._player.continue_with, playback)
            )
        except BridgeError as failure:
            await self._on_engine(self._player.end)
            self._player.failure = f"The show has stopped. {failure}"

    async def _open_at(self, show_ids: Sequence[str], index: int, position_s: float) -> "Feed":
        shows = [self.store.get(show_id) for show_id in show_ids]
        if index >= len(shows):
            raise BridgeError(f'"index" counts from 0, and the list ends at {len(shows) - 1}.')
        position_ms = round(position_s * 1000)
        if position_ms > shows[index].duration_ms:
            duration_s = shows[index].duration_ms / 1000
            raise BridgeError(f"Show {quoted(show_ids[index])} ends at {duration_s:g} s.")
        return await asyncio.to_thread(self._open, show_ids, index, position_ms)

    def _open(self, show_ids: Sequence[str], index: int = 0, position_ms: int = 0) -> "Feed":
        from dm16x_bridge.shows.feed import Feed  # It loads zstd, which only shows need.

        index = min(index, len(show_ids) - 1)
        last_ms = self.store.get(show_ids[index]).duration_ms - 1
        return Feed(self.store, show_ids, index, min(position_ms, last_ms))

    async def _hand_to_engine(
        self, feed: "Feed", started_by: StartedBy, use: Callable[[Playback, float], None]
    ) -> None:
        async with self._patch_lock:
            playback = await asyncio.to_thread(self._prepare, feed, started_by)
            await self._on_engine(lambda now: use(playback, now))

    def _prepare(self, feed: "Feed", started_by: StartedBy) -> Playback:
        """Compiles what playing on the present patch needs. It refuses a list with no light."""
        all_channels = {show.channels for show in feed.shows}
        maps = {channels: ChannelMap(channels, self._rig.config) for channels in all_channels}
        if not any(channel_map.light_ids for channel_map in maps.values()):
            feed.close()
            raise RefusedError(
                f"Show {quoted(feed.shows[0].id)} has no channel for any light of this rig. "
                "The lights' DMX addresses have changed since it was stored."
            )
        for pipeline in self._rig.pipelines.values():
            pipeline.mixer.show.prepare()
        return Playback(feed, maps, started_by)
