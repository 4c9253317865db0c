"""A scene entity for each scene that the bridge has stored."""

from typing import Any

from homeassistant.components.light import ATTR_TRANSITION
from homeassistant.components.scene import Scene
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity import EntityDescription
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import Dm16xConfigEntry, Dm16xCoordinator
from .entity import Dm16xEntity, follow_layout
from .frame import Frame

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


class Dm16xScene(Dm16xEntity, Scene):
    def __init__(self, coordinator: Dm16xCoordinator, scene_id: str) -> None:
        super().__init__(coordinator, EntityDescription(key=f"scene.{scene_id}"))
        self._scene_id, self._path = scene_id, f"scenes/{scene_id}"

    @property
    def shown(self) -> object:
        return self.name

    @property
    def name(self) -> str:
        return self.frame.scenes[self._scene_id]

    def is_in(self, frame: Frame) -> bool:
        return self._scene_id in frame.scenes

    async def async_activate(self, **kwargs: Any) -> None:
        body = {"transition": kwargs.get(ATTR_TRANSITION)}
        await self.coordinator.async_change("POST", f"{self._path}/recall", body)

    async def async_rename_scene(self, name: str) -> None:
        await self.coordinator.async_change("PATCH", self._path, {"name": name})

    async def async_delete_scene(self) -> None:
        await self.coordinator.async_change("DELETE", self._path)
