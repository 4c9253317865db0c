"""Provides the Text entity of each light that has a grid."""

from collections.abc import Iterator

from homeassistant.components.text import TextEntity, TextEntityDescription
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import Dm16xConfigEntry
from .entity import LightOutputEntity, follow_layout
from .errors import warn_of_missing_characters
from .frame import Frame

PARALLEL_UPDATES = 0

_DESCRIPTION = TextEntityDescription(key="text", translation_key="text")


async def async_setup_entry(
    hass: HomeAssistant, entry: Dm16xConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    coordinator = entry.runtime_data

    def make_entities(frame: Frame) -> Iterator[Text]:
        for light_id, light in frame.lights.items():
            if light.has_grid and "text" in frame.features:
                yield Text(coordinator, _DESCRIPTION, light_id)

    follow_layout(coordinator, Platform.TEXT, make_entities, async_add_entities)


class Text(LightOutputEntity, TextEntity):
    """Sets the text that a light shows until it is changed. An empty one ends it."""

    @property
    def state_inputs(self) -> object:
        return self.native_value

    @property
    def native_value(self) -> str:
        return self.light.home.text or ""

    async def async_set_value(self, value: str) -> None:
        await self.coordinator.async_command(self.part_id, {"text": value})
        warn_of_missing_characters(self.entity_id, self.light.home.missing_characters)
