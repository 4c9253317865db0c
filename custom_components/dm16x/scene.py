"""Provides a scene entity for each scene that the bridge has stored."""

from typing import Any

from homeassistant.components.light import ATTR_TRANSITION
from homeassistant.components.scene import BaseScene
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity import EntityDescription
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import Dm16xConfigEntry, Dm16xCoordinator
from .entity import Dm16xEntity, follow_layout
from .errors import invalid_call
from .frame import Frame
from .names import checked_name, find_scenes

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: Dm16xConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    coordinator = entry.runtime_data
    follow_layout(
        coordinator,
        Platform.SCENE,
        lambda frame: (Dm16xScene(coordinator, scene_id) for scene_id in frame.scenes),
        async_add_entities,
    )


class Dm16xScene(Dm16xEntity, BaseScene):
    """Recalls a stored scene. Its state is the time of the last recall, from here or elsewhere."""

    # Without a category, turning a room on would recall every scene of a bridge in that room.
    _attr_entity_category = EntityCategory.CONFIG

    def __init__(self, coordinator: Dm16xCoordinator, scene_id: str) -> None:
        super().__init__(coordinator, EntityDescription(key=f"scene.{scene_id}"))
        self._scene_id = scene_id
        self._path = f"scenes/{scene_id}"
        self._recalled_at = self.frame.scenes[scene_id].recalled_at

    @property
    def state_inputs(self) -> object:
        return self.name, self.state

    @property
    def name(self) -> str:
        return self.frame.scenes[self._scene_id].name

    def is_in(self, frame: Frame) -> bool:
        return self._scene_id in frame.scenes

    @callback
    def _handle_coordinator_update(self) -> None:
        scene = self.coordinator.data.scenes.get(self._scene_id)
        if scene and scene.recalled_at not in (None, self._recalled_at):
            self._recalled_at = scene.recalled_at
            self._async_record_activation()
        super()._handle_coordinator_update()

    async def _async_activate(self, **kwargs: Any) -> None:
        body = {"transition": kwargs.get(ATTR_TRANSITION)}
        await self.coordinator.async_change("POST", f"{self._path}/recall", body)
        if self._recalled_at is None:  # An older bridge's frames do not tell of recalls.
            self._async_record_activation()
            self._handle_coordinator_update()

    async def async_rename_scene(self, name: str) -> None:
        """Refuses a name that is taken, because `store_scene` finds a scene by its name."""
        name = checked_name(name)
        if set(await find_scenes(self.coordinator, name)) - {self._scene_id}:
            raise invalid_call("name_taken", name=name)
        await self.coordinator.async_change("PATCH", self._path, {"name": name})

    async def async_delete_scene(self) -> None:
        await self.coordinator.async_change("DELETE", self._path)
