"""Provides the Text entity of each light that has a grid."""

from collections.abc import Iterator

from homeassistant.components.text import TextEntity, TextEntityDescription
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .client import Json
from .const import CONF_TAKE_OVER
from .coordinator import Dm16xConfigEntry
from .entity import LightOutputEntity, follow_layout
from .errors import warn_of_missing_characters
from .frame import Frame

PARALLEL_UPDATES = 0

_ATTR_BLANK = "blank"  # By this, a snapshot tells a dark sign from a grid that has no text.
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
    """Sets the text that a light shows until it is changed."""

    @property
    def state_inputs(self) -> object:
        return self.light.home.text

    @property
    def native_value(self) -> str:
        return "" if self._is_blank else self.light.home.text or ""

    @property
    def extra_state_attributes(self) -> dict[str, bool]:
        return {_ATTR_BLANK: self._is_blank}

    @property
    def _is_blank(self) -> bool:
        return (self.light.home.text or "").isspace()

    async def async_set_value(self, value: str) -> None:
        scene_call = self._take_indirect_call()
        stored = scene_call.attributes if scene_call else {}
        blanks = stored.get(_ATTR_BLANK, not self.coordinator.options[CONF_TAKE_OVER])
        command: Json = {"text": value}
        if not self._may_switch_on(scene_call):
            command = {"blank": True} if blanks and not value else command | {"switch_on": False}
        await self.coordinator.async_command(self.part_id, command)
        warn_of_missing_characters(self.entity_id, self.light.home.missing_characters)
