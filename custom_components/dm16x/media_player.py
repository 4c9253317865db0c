"""Provides the bridge's show player, with the stored shows as its sources."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from homeassistant.components.media_player import (
    BrowseMedia,
    MediaPlayerEntity,
    MediaPlayerEntityDescription,
)
from homeassistant.components.media_player.const import (
    MediaClass,
    MediaPlayerEntityFeature,
    MediaPlayerState,
    RepeatMode,
)
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .client import Json
from .coordinator import Dm16xConfigEntry
from .entity import Dm16xEntity, follow_layout
from .errors import invalid_call
from .frame import Frame
from .names import find_ids

PARALLEL_UPDATES = 0

# The category keeps it out of "turn the room on".
_DESCRIPTION = MediaPlayerEntityDescription(
    key="player", translation_key="player", entity_category=EntityCategory.CONFIG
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
    """Plays, pauses and loops the bridge's shows."""

    _attr_supported_features = (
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
    )
    _repeats = False  # The bridge knows this only while it plays.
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
            self.repeat,
            self.media_duration,
            self._position_at,
        )

    @property
    def state(self) -> MediaPlayerState:
        states = {"playing": MediaPlayerState.PLAYING, "paused": MediaPlayerState.PAUSED}
        return states.get(self.frame.player.state, MediaPlayerState.IDLE)

    @property
    def source_list(self) -> list[str]:
        return list(self._source_names().values())

    @property
    def source(self) -> str | None:
        return self._source_names().get(self.frame.player.show or "")

    @property
    def media_title(self) -> str | None:
        return self.source

    @property
    def media_content_id(self) -> str | None:
        return self.frame.player.show

    @property
    def media_duration(self) -> int | None:
        return round(self.frame.player.duration_s) if self.frame.player.show else None

    @property
    def media_position(self) -> int | None:
        return None if self._position_s is None else round(self._position_s)

    @property
    def media_position_updated_at(self) -> datetime | None:
        return self._position_at

    @property
    def repeat(self) -> RepeatMode:
        return RepeatMode.ALL if self._repeats else RepeatMode.OFF

    async def async_added_to_hass(self) -> None:
        self._follow_player(self.coordinator.data)
        await super().async_added_to_hass()

    async def async_select_source(self, source: str) -> None:
        await self._start([await self._show_id(source)])

    async def async_play_media(self, media_type: str, media_id: str, **kwargs: Any) -> None:
        """Plays a show by its name or id, or several with commas between them."""
        is_one = media_id in self.source_list
        names = [media_id] if is_one else [name.strip() for name in media_id.split(",")]
        await self._start([await self._show_id(name) for name in names])

    async def async_media_play(self) -> None:
        """Goes on after a pause. Otherwise it plays what played last, or else every show."""
        if self.frame.player.show:
            await self._change({"paused": False})
            return
        shows = [show for show in self._last_list if show in self.frame.shows]
        if not self.frame.shows:
            raise invalid_call("no_shows")
        await self._start(shows or list(self.frame.shows))

    async def async_media_pause(self) -> None:
        if self.frame.player.show:  # "Pause everything" must not fail on an idle player.
            await self._change({"paused": True})

    async def async_media_stop(self) -> None:
        await self.coordinator.async_change("DELETE", "player")

    async def async_turn_off(self) -> None:
        await self.async_media_stop()

    async def async_media_seek(self, position: float) -> None:
        await self._change({"position_s": min(position, self.frame.player.duration_s)})

    async def async_media_next_track(self) -> None:
        await self._skip(1)

    async def async_media_previous_track(self) -> None:
        await self._skip(-1)

    async def async_set_repeat(self, repeat: RepeatMode) -> None:
        """Loops the whole list. While nothing plays, it applies to the next show."""
        if self.frame.player.show:
            await self._change({"loop": repeat != RepeatMode.OFF})
        else:
            self._repeats = repeat != RepeatMode.OFF
            self._write()

    async def async_browse_media(
        self, media_content_type: str | None = None, media_content_id: str | None = None
    ) -> BrowseMedia:
        shows = [
            BrowseMedia(
                media_class=MediaClass.TRACK,
                media_content_id=show_id,
                media_content_type=_MEDIA_TYPE,
                title=name,
                can_play=True,
                can_expand=False,
            )
            for show_id, name in self._source_names().items()
        ]
        return BrowseMedia(
            media_class=MediaClass.DIRECTORY,
            media_content_id="",
            media_content_type=_MEDIA_TYPE,
            title=self.frame.name,
            can_play=False,
            can_expand=True,
            children=shows,
        )

    @callback
    def _handle_coordinator_update(self) -> None:
        self._follow_player(self.coordinator.data)
        super()._handle_coordinator_update()

    def _follow_player(self, frame: Frame) -> None:
        """Remembers how the player was set, and notes its position if that has jumped."""
        player = frame.player
        if player.show:
            self._repeats = player.loop
            self._last_list = player.shows
        if not player.show or player.duration_s < _SHORTEST_TIMELINE_S:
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

    def _source_names(self) -> dict[str, str]:
        """Returns each show's name by its id. Shows that share a name get their ids added."""
        uses = Counter(self.frame.shows.values())
        return {
            show_id: name if uses[name] == 1 else f"{name} ({show_id})"
            for show_id, name in self.frame.shows.items()
        }

    async def _show_id(self, source: str) -> str:
        """Returns the id for a source. Unknown text is left for the bridge to refuse."""
        sources = self._source_names()
        found = [show_id for show_id, listed in sources.items() if listed == source]
        if not found and source not in sources:
            found = await find_ids(self.coordinator, "show", source, sources)
        return found[-1] if found else source

    async def _start(self, show_ids: list[str]) -> None:
        await self._change({"show": show_ids, "loop": self._repeats})

    async def _skip(self, steps: int) -> None:
        player = self.frame.player
        if player.shows:
            await self._change({"index": (player.index + steps) % len(player.shows)})

    async def _change(self, body: Json) -> None:
        await self.coordinator.async_change("PUT", "player", body)
