"""Provides the bridge's show player, with the stored shows and the playlists as its sources."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from homeassistant.components.media_player import (
    BrowseMedia,
    MediaPlayerEntity,
    MediaPlayerEntityDescription,
)
from homeassistant.components.media_player.const import (
    ATTR_MEDIA_ANNOUNCE,
    ATTR_MEDIA_CONTENT_TYPE,
    MediaClass,
    MediaPlayerEntityFeature,
    MediaPlayerState,
    MediaType,
    RepeatMode,
)
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .client import Json
from .coordinator import Dm16xConfigEntry
from .entity import Dm16xEntity, follow_layout
from .errors import invalid_call
from .exposure import unexposed_options
from .frame import Frame
from .player_snapshot import PlayerSnapshot
from .sources import find_media, playlist_sources, show_sources

PARALLEL_UPDATES = 0

# A category would hide it from the dashboard, so `IndirectCalls` keeps rooms away from it instead.
_DESCRIPTION = MediaPlayerEntityDescription(key="player", translation_key="player")
_FEATURES = (
    MediaPlayerEntityFeature.BROWSE_MEDIA
    | MediaPlayerEntityFeature.NEXT_TRACK
    | MediaPlayerEntityFeature.PAUSE
    | MediaPlayerEntityFeature.PLAY
    | MediaPlayerEntityFeature.PLAY_MEDIA
    | MediaPlayerEntityFeature.PREVIOUS_TRACK
    | MediaPlayerEntityFeature.REPEAT_SET
    | MediaPlayerEntityFeature.SEEK
    | MediaPlayerEntityFeature.SELECT_SOURCE
    | MediaPlayerEntityFeature.STOP
    | MediaPlayerEntityFeature.TURN_OFF
    | MediaPlayerEntityFeature.TURN_ON
)
_MEDIA_TYPE = "show"
_MAX_DRIFT_S = 1.5  # Home Assistant counts the position on by itself, so frames only correct it.
_SHORTEST_TIMELINE_S = 10  # A shorter loop would fill the history with its restarts.


async def async_setup_entry(
    hass: HomeAssistant, entry: Dm16xConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    coordinator = entry.runtime_data

    def make_entities(frame: Frame) -> Iterator[ShowPlayer]:
        if "shows" in frame.features:
            yield ShowPlayer(coordinator, _DESCRIPTION)

    follow_layout(coordinator, Platform.MEDIA_PLAYER, make_entities, async_add_entities)


class ShowPlayer(Dm16xEntity, MediaPlayerEntity):
    """Plays, pauses and loops the bridge's shows and playlists."""

    _unrecorded_attributes = frozenset({ATTR_MEDIA_CONTENT_TYPE})
    # An older bridge knows these two only while it plays.
    _last_repeat = False
    _last_list: tuple[str, ...] = ()
    _position_s: float | None = None
    _position_at: datetime | None = None
    _position_state = "idle"

    @property
    def state_inputs(self) -> object:
        return (
            self.state,
            self.source,
            self.source_list,
            self.media_title,
            self.media_content_id,
            self.media_content_type,
            self.supported_features,
            self.repeat,
            self.media_duration,
            self._position_at,
        )

    @property
    def state(self) -> MediaPlayerState:
        states = {"playing": MediaPlayerState.PLAYING, "paused": MediaPlayerState.PAUSED}
        return states.get(self.frame.player.state, MediaPlayerState.IDLE)

    @property
    def supported_features(self) -> MediaPlayerEntityFeature:
        if self.frame.keeps_programme:
            return _FEATURES | MediaPlayerEntityFeature.MEDIA_ANNOUNCE
        return _FEATURES

    @property
    def source_list(self) -> list[str]:
        return [*playlist_sources(self.frame).values(), *show_sources(self.frame).values()]

    @property
    def source(self) -> str | None:
        """The playlist, or the only show. A snapshot would cut a longer list down to its source."""
        programme = self.frame.player.programme
        if programme.playlist:
            return playlist_sources(self.frame).get(programme.playlist)
        if len(programme.items) > 1:
            return None
        return show_sources(self.frame).get(programme.show or "")

    @property
    def media_title(self) -> str | None:
        player = self.frame.player
        if scene := self.frame.scenes.get(player.scene or ""):
            return scene.name
        return show_sources(self.frame).get(player.show or "")

    @property
    def media_playlist(self) -> str | None:
        return playlist_sources(self.frame).get(self.frame.player.playlist or "")

    @property
    def media_content_id(self) -> str | None:
        return self.frame.player.show or self.frame.player.scene

    @property
    def media_content_type(self) -> str | None:
        player = self.frame.player
        return None if player.is_idle else PlayerSnapshot.of(player.programme).as_media_type()

    @property
    def media_duration(self) -> int | None:
        return None if self.frame.player.is_idle else round(self.frame.player.duration_s)

    @property
    def media_position(self) -> int | None:
        return None if self._position_s is None else round(self._position_s)

    @property
    def media_position_updated_at(self) -> datetime | None:
        return self._position_at

    @property
    def repeat(self) -> RepeatMode:
        return RepeatMode.ALL if self._repeats else RepeatMode.OFF

    @property
    def _repeats(self) -> bool:
        programme = self.frame.player.programme
        if not programme.is_idle:
            return programme.loop
        return self.frame.repeats if self.frame.keeps_programme else self._last_repeat

    def get_initial_entity_options(self) -> er.EntityOptionsType:
        return unexposed_options()

    async def async_added_to_hass(self) -> None:
        self._follow_player(self.coordinator.data)
        await super().async_added_to_hass()

    async def async_select_source(self, source: str) -> None:
        """Plays a source. One that is playing already goes on."""
        if source == self.source:
            await self._resume_programme()
        else:
            await self._start(await find_media(self.coordinator, source))

    async def async_play_media(self, media_type: str, media_id: str, **kwargs: Any) -> None:
        """Plays a playlist or a show by its name or id, or shows with commas between them."""
        if snapshot := PlayerSnapshot.from_media_type(media_type):
            await self._restore(snapshot, media_id)
            return
        prefers_playlist = media_type == MediaType.PLAYLIST
        media = await find_media(self.coordinator, media_id, prefers_playlist=prefers_playlist)
        if kwargs.get(ATTR_MEDIA_ANNOUNCE) and self.frame.keeps_programme:
            await self._change(media | {"interrupt": True})
        else:
            await self._start(media)

    async def async_media_play(self) -> None:
        """Goes on after a pause, or else plays the schedule, the last list or every show."""
        if self.frame.keeps_programme:
            await self._change({"on": True})
        elif not self.frame.player.is_idle:
            await self._change({"paused": False})
        elif self.frame.shows:
            shows = [show for show in self._last_list if show in self.frame.shows]
            await self._start({"show": shows or list(self.frame.shows)})
        else:
            raise invalid_call("no_shows")

    async def async_media_pause(self) -> None:
        if not self.frame.player.is_idle:  # "Pause everything" must not fail on an idle player.
            await self._change({"paused": True})

    async def async_media_stop(self) -> None:
        await self.coordinator.async_change("DELETE", "player")

    async def async_turn_on(self) -> None:
        if not self._take_indirect_call():
            await self.async_media_play()

    async def async_turn_off(self) -> None:
        if not self._take_indirect_call():
            await self.async_media_stop()

    async def async_toggle(self) -> None:
        await (self.async_turn_on() if self.frame.player.is_idle else self.async_turn_off())

    async def async_media_seek(self, position: float) -> None:
        await self._change({"position_s": min(position, self.frame.player.duration_s)})

    async def async_media_next_track(self) -> None:
        await self._skip(1)

    async def async_media_previous_track(self) -> None:
        await self._skip(-1)

    async def async_set_repeat(self, repeat: RepeatMode) -> None:
        """Loops the whole list. While nothing plays, it applies to the next show."""
        repeats = repeat != RepeatMode.OFF
        if self.frame.keeps_programme:
            await self._change({"repeat": repeats})
        elif not self.frame.player.is_idle:
            await self._change({"loop": repeats})
        else:
            self._last_repeat = repeats
            self._write()

    async def async_browse_media(
        self, media_content_type: str | None = None, media_content_id: str | None = None
    ) -> BrowseMedia:
        kinds = (
            (MediaClass.PLAYLIST, MediaType.PLAYLIST, playlist_sources(self.frame)),
            (MediaClass.TRACK, _MEDIA_TYPE, show_sources(self.frame)),
        )
        children = [
            BrowseMedia(
                media_class=media_class,
                media_content_id=media_id,
                media_content_type=media_type,
                title=name,
                can_play=True,
                can_expand=False,
            )
            for media_class, media_type, sources in kinds
            for media_id, name in sources.items()
        ]
        return BrowseMedia(
            media_class=MediaClass.DIRECTORY,
            media_content_id="",
            media_content_type=_MEDIA_TYPE,
            title=self.frame.name,
            can_play=False,
            can_expand=True,
            children=children,
        )

    @callback
    def _handle_coordinator_update(self) -> None:
        self._follow_player(self.coordinator.data)
        super()._handle_coordinator_update()

    def _follow_player(self, frame: Frame) -> None:
        """Remembers how the player was set, and notes its position if that has jumped."""
        player = frame.player
        if player.show:
            self._last_repeat = player.loop
            self._last_list = player.items
        if player.is_idle or player.duration_s < _SHORTEST_TIMELINE_S:
            self._position_s = None
            self._position_at = None
            return
        now = dt_util.utcnow()
        if (
            self._position_s is not None
            and self._position_at
            and player.state == self._position_state
        ):
            played_s = (now - self._position_at).total_seconds() if player.state == "playing" else 0
            if abs(self._position_s + played_s - player.position_s) < _MAX_DRIFT_S:
                return
        self._position_s = player.position_s
        self._position_at = now
        self._position_state = player.state

    async def _restore(self, snapshot: PlayerSnapshot, item_id: str) -> None:
        """Plays a snapshot's list, from the show that it was at. If it still plays, it goes on."""
        programme = self.frame.player.programme
        present = PlayerSnapshot.of(programme)
        if snapshot.has_list_of(present):
            if snapshot.repeat != present.repeat:
                await self._change({"loop": snapshot.repeat})
            await self._resume_programme()
        elif snapshot.playlist:
            await self._change({"playlist": snapshot.playlist, "loop": snapshot.repeat})
        elif snapshot.shows:
            # If all have been deleted, the bridge's refusal names one.
            shows = [show for show in snapshot.shows if show in self.frame.shows] or snapshot.shows
            index = shows.index(item_id) if item_id in shows else 0
            await self._change({"show": shows, "index": index, "loop": snapshot.repeat})
        elif snapshot.scene:  # Only a rule of the schedule plays a scene by itself.
            await self.coordinator.async_change("PUT", "schedule", {"resume": True})
        else:  # There was only an announcement, and that is not played again.
            await self.async_media_stop()
        # A start takes every light, whatever the same scene has just told some of them.
        taken = set(snapshot.left_out).difference(self.frame.player.programme.left_out)
        commands = {light_id: {"in_show": False} for light_id in taken & self.frame.lights.keys()}
        if commands and self.frame.keeps_programme:
            await self.coordinator.async_change("PUT", "lights", {"lights": commands})

    async def _resume_programme(self) -> None:
        if self.frame.player.state == "paused":
            await self._change({"paused": False})

    async def _start(self, media: Json) -> None:
        await self._change(media | {"loop": self._repeats})

    async def _skip(self, steps: int) -> None:
        player = self.frame.player
        if player.items:
            await self._change({"index": (player.index + steps) % len(player.items)})

    async def _change(self, body: Json) -> None:
        await self.coordinator.async_change("PUT", "player", body)
