"""Recalls the scene, or plays the show, that a desk has chosen on the triggers' slot."""

import asyncio
import logging

from dm16x_bridge.config import references, schema
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.runtime.playback import list_of_shows
from dm16x_bridge.runtime.player_service import PlayerService
from dm16x_bridge.runtime.rig import Rig
from dm16x_bridge.runtime.scene_service import SceneService
from dm16x_bridge.runtime.show_service import ShowService
from dm16x_bridge.state.saver import StateSaver

_LOG = logging.getLogger(__name__)


class TriggerService:
    """Carries out the triggers. If several fire while it is busy, the latest counts."""

    def __init__(
        self,
        rig: Rig,
        scenes: SceneService,
        shows: ShowService,
        player: PlayerService,
        saver: StateSaver,
    ) -> None:
        self._rig = rig
        self._scenes = scenes
        self._shows = shows
        self._player = player
        self._saver = saver
        self._failure: str | None = None
        self._value = 0
        self._has_fired = asyncio.Event()
        loop = asyncio.get_running_loop()
        rig.trigger_slot.on_fire = lambda value: loop.call_soon_threadsafe(self._note_value, value)

    @property
    def problems(self) -> list[str]:
        """Returns the entries that name what is not stored, or else why the last one failed."""
        missing = references.missing_from(
            self._rig.file, shows=self._shows.store.shows, scenes=self._scenes.scene_store.scenes
        )
        problems = [found.problem for found in missing if found.section == "triggers"]
        if self._failure and self._entries() and self._rig.trigger_slot.value == self._value:
            problems.append(self._failure)
        return problems

    async def run(self) -> None:
        """Carries out each trigger as it fires. Never returns."""
        while await self._has_fired.wait():
            self._has_fired.clear()
            value = self._value
            self._failure = None
            try:
                with self._saver.unhurried():
                    await self._carry_out(value)
            except BridgeError as failure:
                self._failure = f"Trigger {value} did nothing. {failure}"
                _LOG.warning("%s", self._failure)

    async def _carry_out(self, value: int) -> None:
        entries = self._entries()
        if value > len(entries):
            raise BridgeError(f'"triggers.list" ends at {len(entries)}.')
        entry = entries[value - 1]
        if entry.scene:
            await self._scenes.recall(entry.scene, None)
            return
        playlist = list_of_shows([entry.show or ""])
        if entry.playlist:
            playlist = self._player.named_playlist(entry.playlist)
        await self._player.play(
            playlist, loop=entry.loop, interrupt=not entry.loop, started_by="trigger"
        )

    def _note_value(self, value: int) -> None:
        if not self._rig.lights.ignores_consoles:
            self._value = value
            self._has_fired.set()

    def _entries(self) -> tuple[schema.Trigger, ...]:
        triggers = self._rig.file.triggers
        return triggers.list if triggers else ()
