"""Who controls a light that has a DMX address."""

from homeassistant.components.select import SelectEntity, SelectEntityDescription
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import Dm16xConfigEntry
from .entity import LightPartEntity, follow_layout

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
    follow_layout(
        coordinator,
        Platform.SELECT,
        lambda frame: (
            Control(coordinator, _DESCRIPTION, key)
            for key, own in frame.lights.items()
            if own.patched
        ),
        async_add_entities,
    )


class Control(LightPartEntity, SelectEntity):
    @property
    def shown(self) -> object:
        return self.current_option

    @property
    def current_option(self) -> str:
        return self.light.control

    async def async_select_option(self, option: str) -> None:
        await self.coordinator.async_command(self.part_id, {"control": option})
