"""Hides switches and scenes from voice assistants, if they were registered without a category.

Home Assistant exposes such an entity and stores that choice. "Turn on the hall" then turns Blackout
on, and recalls every scene. Giving the entity a category later does not undo what was stored.
"""

from homeassistant.components.homeassistant.exposed_entities import (
    KNOWN_ASSISTANTS,
    async_expose_entity,
)
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from .const import LOGGER


@callback
def withdraw_from_assistants(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Stops exposing the entry's switches and scenes that have no category yet.

    Call it before the entities are added. Adding them stores their category, so it acts only once.
    """
    for entity in er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id):
        if entity.entity_category is not None or not _is_reached_by_a_room(hass, entity):
            continue
        for assistant in KNOWN_ASSISTANTS:
            if assistant in entity.options and entity.options[assistant].get("should_expose"):
                async_expose_entity(hass, assistant, entity.entity_id, False)
                LOGGER.warning(
                    "%s is no longer exposed to %s, because turning its room on would reach it."
                    " You can expose it again under Settings, Voice assistants",
                    entity.entity_id,
                    assistant,
                )


def _is_reached_by_a_room(hass: HomeAssistant, entity: er.RegistryEntry) -> bool:
    """Says whether turning a room on could reach the entity: any switch, or a scene in an area."""
    if entity.domain != Platform.SCENE:
        return entity.domain == Platform.SWITCH
    device = dr.async_get(hass).async_get(entity.device_id or "")
    return bool(entity.area_id or (device and device.area_id))
