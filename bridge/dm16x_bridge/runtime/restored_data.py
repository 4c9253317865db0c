"""Says what becomes of the stored data when a backup is restored."""

from collections.abc import Mapping

from dm16x_bridge.changes.comparison import ReviewItem
from dm16x_bridge.changes.rewiring import Rewiring
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.runtime.stored_data import StoredData
from dm16x_bridge.state.archive import SHOWS
from dm16x_bridge.state.backup import Backup
from dm16x_bridge.state.model import LightStates, State


class RestoredScenes(StoredData):
    """Takes the id, the scenes and the pictures from a backup. A JSON backup has no more."""

    def __init__(self, rewiring: Rewiring, backup: Backup) -> None:
        super().__init__(rewiring)
        self.backup = backup
        self.pictures = backup.pictures
        self.files = {"id": backup.id.encode()} | {SHOWS + path.name: path for path in backup.shows}

    def scenes(self, present: Mapping[str, Scene]) -> Mapping[str, Scene]:
        return self.backup.scenes

    def is_relevant(self, item: ReviewItem) -> bool:
        return bool(item.lights) and item.about != "scene"

    async def take_effect(self, bridge: Bridge) -> None:
        await super().take_effect(bridge)
        bridge.next_id = self.backup.id


class RestoredArchive(RestoredScenes):
    """Also takes the shows, and all that decides what the lights show.

    Known faults and their history stay this bridge's own, since they describe its LEDs.
    """

    def __init__(self, rewiring: Rewiring, backup: Backup, state: State) -> None:
        """`rewiring` starts from the backup's own state, since its file may be the newer."""
        super().__init__(rewiring, backup)
        self._light_states = rewiring.states(state.light_states())
        self._state = state.with_light_states(self._light_states, state.led_map)

    def light_states(self, present: LightStates) -> LightStates:
        return self._light_states._replace(homes={**present.homes, **self._light_states.homes})

    def scenes(self, present: Mapping[str, Scene]) -> Mapping[str, Scene]:
        return self.rewiring.scenes(self.backup.scenes)

    def is_relevant(self, item: ReviewItem) -> bool:
        return super().is_relevant(item) and item.about != "show"

    def state(self, present: State) -> State:
        own = {"chains": present.chains, "history": present.history, "trigger": present.trigger}
        return self._state.model_copy(update=own)

    async def take_effect(self, bridge: Bridge) -> None:
        lights = bridge.rig.lights
        state = self._state

        def resume(now: float) -> None:
            lights.fade_master(1.0 if state.master is None else state.master, 0.0, now)
            lights.ignore_consoles(bool(state.consoles_ignored), now)
            for entry in self.backup.pixels:
                lights.pixel_history.add(entry)

        await bridge.change_rig(resume)
        await bridge.shows.reload_store(state.player)
        await super().take_effect(bridge)
