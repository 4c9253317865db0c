"""Says what becomes of the stored data when a backup is restored."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from dm16x_bridge.changes.rewiring import Rewiring
from dm16x_bridge.config.model import Config
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.runtime.carried_data import CarriedData
from dm16x_bridge.state import last_restore
from dm16x_bridge.state.archive import SHOWS
from dm16x_bridge.state.backup import Backup
from dm16x_bridge.state.model import PROGRAMME_FILE, STATE_FILE, LightStates, State
from dm16x_bridge.state.scene_files import PREVIOUS_FILE
from dm16x_bridge.state.transaction import StateFiles


class RestoredScenes(CarriedData):
    """Takes the id, the scenes and the pictures from a backup. A JSON backup has no more."""

    replaced: tuple[str, ...] = ("scene",)

    def __init__(self, rewiring: Rewiring, config: Config, backup: Backup) -> None:
        super().__init__(rewiring, config)
        self.backup = backup
        self.scenes = backup.scenes

    @asynccontextmanager
    async def changing(self, bridge: Bridge) -> AsyncIterator[StateFiles]:
        async with (
            bridge.artwork.adding_pictures(self.backup.pictures) as picture_files,
            bridge.scenes.lock,
            bridge.scenes.scene_store.replacing(self.scenes, self.led_map) as scene_files,
        ):
            last = await asyncio.to_thread(
                last_restore.LastRestore,
                *(bridge.state_directory, bridge.file, self.backup.file),
                *(bridge.scenes.scene_store.scenes, self.scenes),
            )
            self.keeps_previous_file = last.file_is_untouched
            if last.scenes_are_untouched:
                scene_files.pop(PREVIOUS_FILE, None)
            own = {"id": self.backup.id.encode(), last_restore.NAME: last.record}
            yield {**own, **picture_files, **scene_files}

    async def take_effect(self, bridge: Bridge) -> None:
        await super().take_effect(bridge)
        bridge.next_id = self.backup.id


class RestoredArchive(RestoredScenes):
    """Also takes the shows, and all that decides what the lights show.

    Known faults and their history stay this bridge's own, since they describe its LEDs.
    """

    replaced = ("scene", "show")

    def __init__(self, rewiring: Rewiring, config: Config, backup: Backup, state: State) -> None:
        """`rewiring` starts from the backup's own state, since its file may be the newer."""
        super().__init__(rewiring, config, backup)
        self.scenes = rewiring.scenes(backup.scenes)
        self._light_states = rewiring.states(state.light_states())
        self._state = state.with_light_states(self._light_states, self.led_map)

    def light_states(self, present: LightStates) -> LightStates:
        return self._light_states._replace(homes={**present.homes, **self._light_states.homes})

    @asynccontextmanager
    async def changing(self, bridge: Bridge) -> AsyncIterator[StateFiles]:
        for name in (STATE_FILE, PROGRAMME_FILE):
            bridge.state_directory.check_writable(name)
        present = bridge.saver.current()
        own = {"chains": present.chains, "history": present.history, "trigger": present.trigger}
        states = self.light_states(bridge.rig.light_states())
        state = await asyncio.to_thread(
            lambda: (
                self._state.model_copy(update=own).with_light_states(states, self.led_map).encode()
            )
        )
        shows = {SHOWS + path.name: path for path in self.backup.shows}
        async with super().changing(bridge) as files:
            yield {
                **files,
                **shows,
                STATE_FILE: state,
                PROGRAMME_FILE: self._state.programme.encode(),
            }

    async def take_effect(self, bridge: Bridge) -> None:
        lights = bridge.rig.lights
        state = self._state

        def resume(now: float) -> None:
            lights.ignore_consoles(bool(state.consoles_ignored), now)
            for entry in self.backup.pixels:
                lights.pixel_history.add(entry)

        await bridge.change_rig(resume)
        await bridge.shows.list_anew()
        await bridge.scenes.update_fallback()
        bridge.saver.note_restored(state)
        await bridge.schedule.resume(state)
        await super().take_effect(bridge)
