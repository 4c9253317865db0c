"""Provides the Control entity of each light that has a DMX address."""

from collections.abc import Iterator

from homeassistant.components.select import SelectEntity, SelectEntityDescription
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import Dm16xConfigEntry
from .entity import LightPartEntity, follow_layout
from .frame import Frame

PARALLEL_UPDATES = 0

_DESCRIPTION = SelectEntityDescription(
    key="control",
    translation_key="control",
    entity_category=EntityCategory.CONFIG,
    options=["auto", "console", "home", "htp"],
)


async def async_setup_entry(
    hass: HomeAssistant, entry: Dm16xConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    coordinator = entry.runtime_data

    def make_entities(frame: Frame) -> Iterator[Control]:
        for light_id, light in frame.lights.items():
            if light.patched:
                yield Control(coordinator, _DESCRIPTION, light_id)

    follow_layout(coordinator, Platform.SELECT, make_entities, async_add_entities)


class Control(LightPartEntity, SelectEntity):
    """Chooses whether a light follows the console, its home state, or both."""

    @property
    def state_inputs(self) -> object:
        return self.current_option

    @property
    def current_option(self) -> str:
        return self.light.control

    async def async_select_option(self, option: str) -> None:
        await self.coordinator.async_command(self.part_id, {"control": option})
