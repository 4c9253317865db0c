"""Carries out requests to the player, and keeps what it plays in step with what is stored."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

from dm16x_bridge.config.playlists import Playlist
from dm16x_bridge.errors import BridgeError, NotFoundError, RefusedError
from dm16x_bridge.runtime.playback import Playback, Programme, list_of_shows
from dm16x_bridge.runtime.playback_opener import PlaybackOpener
from dm16x_bridge.runtime.player import PlayerState
from dm16x_bridge.runtime.rig import Rig
from dm16x_bridge.runtime.scene_service import OnEngine
from dm16x_bridge.shows.store import ShowStore
from dm16x_bridge.state.model import LastPlayed, StartedBy, StoredPlayer
from dm16x_bridge.text import quoted

RETRY_S = 60.0  # How often a programme that cannot be read is tried again.


class PlayerService:
    """Starts, changes and stops playbacks, one request at a time."""

    def __init__(
        self,
        store: ShowStore,
        rig: Rig,
        on_engine: OnEngine,
        patch_lock: asyncio.Lock,
        load_scenes: Callable[[], Awaitable[None]],
    ) -> None:
        """`load_scenes` gets the pictures of the scenes ready that the player has."""
        self.lock = asyncio.Lock()  # Whoever changes the stored shows holds it too.
        self.scheduled: Playlist | None = None  # What a rule of the schedule asks for now.
        self._store = store
        self._rig = rig
        self._player = rig.player
        self._on_engine = on_engine
        self._opener = PlaybackOpener(store, rig, on_engine, patch_lock, load_scenes)
        self._standby_failure: str | None = None
        self._is_stale = asyncio.Event()
        loop = asyncio.get_running_loop()
        self._player.on_change = lambda: loop.call_soon_threadsafe(self.mark_stale)

    @property
    def problems(self) -> list[str]:
        return list(filter(None, [self._player.failure, self._standby_failure]))

    @property
    def follows_schedule(self) -> bool:
        """Returns whether no person's command stands in for what would play by itself."""
        interruption = self._player.interruption
        if interruption and interruption.is_paused:
            return False
        stored = self._player.stored()
        if stored is None:
            return self.scheduled is None and self._player.programme is None
        is_untouched = not (stored.left_out or stored.paused_at or self._player.show_levels)
        if self.scheduled:
            return stored.started_by == "schedule" and is_untouched
        return stored.started_by == "on_loss" or (stored.started_by == "on_start" and is_untouched)

    def named_playlist(self, playlist_id: str) -> Playlist:
        if playlist_id not in self._rig.file.playlists:
            raise NotFoundError(f"The file has no playlist {quoted(playlist_id)}.")
        return self._rig.file.playlists[playlist_id]

    def resume_at_start(self, stored: StoredPlayer | None) -> None:
        """Loops what should loop. Call it before the engine starts."""
        self.mark_stale()
        if programme := self._programme_to_resume(stored):
            try:
                playback = self._opener.open_now(programme)
            except BridgeError as failure:
                self._wait_for(programme, failure, time.monotonic())
            else:
                self._begin(programme, playback, time.monotonic())

    def start_clock(self) -> None:
        """Makes a resumed loop begin now. Call it just before the engine starts."""
        if playback := self._player.programme:
            playback.began = time.monotonic()

    async def resume(self, stored: StoredPlayer | None) -> None:
        """Plays as at a start, in place of all that plays. A restore calls it."""
        async with self.lock:
            self.mark_stale()
            await self._set_programme(self._programme_to_resume(stored))
            await self._end_interruption()

    async def play(
        self,
        playlist: Playlist,
        *,
        loop: bool = False,
        interrupt: bool = False,
        paused: bool = False,
        index: int | None = None,
        position_s: float = 0.0,
        started_by: StartedBy = "request",
    ) -> None:
        """Plays a list on all lights that it has anything for.

        What plays once during a rule of the schedule is an interruption too, so that the schedule's
        programme returns. Levels that are only held, after their console has gone, give way.
        """

        def begin(playback: Playback, now: float) -> None:
            playback.loop = loop
            playback.is_paused = paused
            if interrupt or (self.scheduled and not loop):
                self._player.interrupt(playback, now)
            else:
                self._player.play(playback, now)
            for channel_map in playback.maps.values():
                self._rig.lights.end_holds(channel_map.light_ids, now)

        async with self.lock:
            self._opener.check_request(playlist, index, position_s)
            await self._opener.open(playlist, started_by, begin, index, position_s)
            if started_by == "request" and not interrupt:
                self._remember(playlist, repeat=loop)

    async def turn_on(self) -> None:
        """Goes on after a pause. An idle player plays the schedule, or else the last list."""
        last = self._player.last_played
        playlist = self._rig.file.playlists.get(last.playlist or "")
        stored = [show_id for show_id in last.shows if show_id in self._store.shows]
        if self._player.playback:
            await self.adjust(paused=False)
        elif self.scheduled:
            await self.return_to_schedule()
        elif playlist or self._store.shows:
            await self.play(
                playlist or list_of_shows(stored or self._store.shows), loop=last.repeat
            )
        else:
            raise RefusedError("There are no shows yet. Upload or record one.")

    async def set_repeat(self, repeat: bool) -> None:
        """Says whether what plays, and what `turn_on` starts, begins again at its end."""
        if self._player.programme:
            await self.adjust(loop=repeat)
        else:
            self._player.last_played = self._player.last_played.model_copy(
                update={"repeat": repeat}
            )
            await self._on_engine(lambda _: None)  # It counts as a command.

    async def adjust(
        self,
        *,
        loop: bool | None = None,
        paused: bool | None = None,
        index: int | None = None,
        position_s: float | None = None,
    ) -> None:
        """Changes what plays. With `index` or `position_s` it moves there.

        An interruption never loops, so `loop` is for the programme below it.
        """

        def apply(moved: Playback | None, now: float) -> None:
            is_still_playing = playback is self._player.playback
            if moved and playback:
                self._player.continue_with(playback, moved, now)
            if not is_still_playing:
                return
            if loop is not None and self._player.programme:
                self._player.programme.loop = loop
            if paused is not None:
                self._player.set_paused(paused, now)

        async with self.lock:
            playback = self._player.playback
            if playback is None:
                raise RefusedError("No show is playing. Start one first.")
            if index is None and position_s is None:
                await self._on_engine(partial(apply, None))
            else:
                index = playback.current.item_index if index is None else index
                position_s = position_s or 0.0
                self._opener.check_position(playback.playlist, index, position_s)
                await self._opener.open(
                    playback.playlist, playback.started_by, apply, index, position_s
                )
            if loop is not None:
                self._player.last_played = self._player.last_played.model_copy(
                    update={"repeat": loop}
                )

    async def stop(self) -> None:
        """Ends all that plays. `turn_on` brings its loop back, whoever had started that."""
        async with self.lock:
            programme = self._player.programme or self._player.waiting
            if programme and programme.started_by in ("on_start", "trigger"):
                self._remember(programme.playlist, repeat=self._player.stored() is not None)
            await self._on_engine(self._player.stop)

    async def end_interruption(self) -> None:
        async with self.lock:
            await self._end_interruption()

    async def return_to_schedule(self) -> None:
        """Ends what people have asked for, and loops what plays by itself now."""
        async with self.lock:
            wanted = self._by_itself()
            present = self._player.programme
            is_playing = present and present.loop and not present.is_paused
            if wanted and present and is_playing and present.playlist == wanted.playlist:
                present.started_by = wanted.started_by  # It goes on with no jump.
            else:
                await self._set_programme(wanted)
            await self._on_engine(self._player.forget_commands)

    def mark_stale(self) -> None:
        """Has `maintain` compare what plays with the file, the shows and the scenes."""
        self._is_stale.set()

    async def maintain(self) -> None:
        """Keeps the player in step, and the loop of `on_loss` ready. Never returns."""
        while True:
            is_waiting = self._player.waiting is not None
            with suppress(TimeoutError):
                await asyncio.wait_for(self._is_stale.wait(), RETRY_S if is_waiting else None)
            self._is_stale.clear()
            async with self.lock:
                await self.follow_changes()

    async def follow_changes(self, deleted: str | None = None) -> None:
        """Takes changed playlists, shows and scenes into what plays. Call it with `lock` held.

        A show that was `deleted` also leaves a list that a request has named it in.
        """
        for playback in (self._player.interruption, self._player.programme):
            if playback:
                await self._follow(playback, deleted)
        if waiting := self._player.waiting:
            playlist = self._as_it_is_now(waiting.playlist, waiting.started_by, deleted)
            if playlist:
                await self._set_programme(waiting._replace(playlist=playlist))
            else:
                await self._set_programme(self._by_itself() if self.scheduled else None)
        elif self._player.has_run_out and self.scheduled:
            await self._set_programme(self._by_itself())
        await self._prepare_standby()

    async def _end_interruption(self) -> None:
        if interruption := self._player.interruption:
            await self._on_engine(partial(self._player.end, interruption))

    def _remember(self, playlist: Playlist, *, repeat: bool) -> None:
        shows = [] if playlist.id else [item.show or "" for item in playlist.items]
        self._player.last_played = LastPlayed(
            shows=shows, playlist=playlist.id or None, repeat=repeat
        )

    async def _follow(self, playback: Playback, deleted: str | None) -> None:
        playlist = self._as_it_is_now(playback.playlist, playback.started_by, deleted)
        if playlist and self._opener.is_up_to_date(playback, playlist):
            return
        place = playlist and self._opener.place_in(playlist, playback)
        if not (playlist and place):
            await self._on_engine(partial(self._player.end, playback))
            return
        try:
            go_on = partial(self._player.continue_with, playback)
            await self._opener.open(playlist, playback.started_by, go_on, *place)
        except BridgeError as failure:
            text = f"The show has stopped. {failure}"
            await self._on_engine(partial(self._player.fail, playback, text))

    def _as_it_is_now(
        self, playlist: Playlist, started_by: StartedBy, deleted: str | None
    ) -> Playlist | None:
        """Returns a list as the file has it now, or None if it is no longer wanted."""
        if started_by == "on_loss":
            on_loss = self._of_on_loss()
            is_same = on_loss and (
                on_loss.id == playlist.id if playlist.id else on_loss == playlist
            )
            return on_loss if is_same else None
        if playlist.id:
            return self._rig.file.playlists.get(playlist.id)
        if started_by in ("schedule", "on_start"):
            return playlist
        items = tuple(item for item in playlist.items if item.show != deleted)
        return playlist._replace(items=items) if items else None

    async def _prepare_standby(self) -> None:
        """Keeps the start of `on_loss`'s loop in memory, so that it takes over with no gap."""

        def install(playback: Playback, _: float) -> None:
            playback.loop = True
            self._player.set_standby(playback)

        wanted = self._of_on_loss()
        standby = self._player.standby
        self._standby_failure = None
        if wanted and standby and self._opener.is_up_to_date(standby, wanted):
            return
        if standby:
            await self._on_engine(lambda _: self._player.set_standby(None))
        if wanted and self._opener.has_any_of(wanted):
            try:
                await self._opener.open(wanted, "on_loss", install)
            except BridgeError as failure:
                self._standby_failure = f'The show of "on_loss" cannot play. {failure}'

    def _of_on_loss(self) -> Playlist | None:
        on_loss = self._rig.file.on_loss
        if on_loss.show:
            return list_of_shows([on_loss.show])
        return self._rig.file.playlists.get(on_loss.playlist or "")

    def _of_on_start(self) -> Playlist | None:
        file = self._rig.file
        if file.start_playlist:
            return file.playlists[file.start_playlist]
        return list_of_shows(file.player.on_start) if file.player.on_start else None

    def _by_itself(self) -> Programme | None:
        """Returns what plays when nobody has asked for anything."""
        if self.scheduled:
            return Programme(self.scheduled, "schedule")
        on_start = self._of_on_start()
        if on_start and (on_start.id or self._opener.knows_any_of(on_start)):
            return Programme(on_start, "on_start")
        return None

    def _programme_to_resume(self, stored: StoredPlayer | None) -> Programme | None:
        """Returns the stored loop if it still counts, or else what plays by itself."""
        if stored is None:  # During a rule of the schedule, that means that someone stopped it.
            return None if self.scheduled else self._by_itself()
        playlist: Playlist | None = list_of_shows(stored.shows)
        if stored.started_by == "schedule":
            playlist = self.scheduled
        elif stored.playlist:
            playlist = self._rig.file.playlists.get(stored.playlist)
        on_start = self._of_on_start()
        # The loop of `on_loss` has only the lights of one console, so `on_start` comes first.
        in_file = {"on_start": on_start, "on_loss": None if on_start else self._of_on_loss()}
        is_wanted = playlist == in_file.get(stored.started_by, playlist)
        if not (playlist and is_wanted and self._opener.knows_any_of(playlist)):
            return self._by_itself()
        return Programme(playlist, stored.started_by, frozenset(stored.left_out), stored.paused_at)

    async def _set_programme(self, programme: Programme | None) -> None:
        """Loops a programme below any interruption. One that cannot be read is kept waiting."""
        if programme is None:
            if self._player.state is not PlayerState.IDLE:
                await self._on_engine(partial(self._player.set_programme, None))
            return
        index, position_ms = programme.paused_at or (None, 0)
        begin = partial(self._begin, programme)
        try:
            await self._opener.open(
                programme.playlist, programme.started_by, begin, index, position_ms / 1000
            )
        except BridgeError as failure:
            was_waiting = self._player.waiting is not None
            await self._on_engine(partial(self._wait_for, programme, failure))
            if not was_waiting:
                self.mark_stale()  # So that `maintain` begins to try again.

    def _begin(self, programme: Programme, playback: Playback, now: float) -> None:
        playback.loop = True
        playback.left_out = programme.left_out
        playback.is_paused = programme.paused_at is not None
        self._player.set_programme(playback, now)

    def _wait_for(self, programme: Programme, failure: BridgeError, now: float) -> None:
        self._player.wait_for(programme, f"The player has not started. {failure}", now)
