"""Hides the switches, the scenes and the player from voice assistants.

Home Assistant exposes an entity that has no category, and stores that choice. "Turn on the hall"
then turns Blackout on, recalls every scene and starts a show. Giving the entity a category later
does not undo what was stored.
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


def unexposed_options() -> er.EntityOptionsType:
    """Returns the registry options of a new entity that no assistant should see."""
    return {assistant: {"should_expose": False} for assistant in KNOWN_ASSISTANTS}


@callback
def keep_player_from_assistants(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Hides a registered player from each assistant for which no choice has been stored."""
    registry = er.async_get(hass)
    for entity in er.async_entries_for_config_entry(registry, entry.entry_id):
        if entity.domain == Platform.MEDIA_PLAYER:
            for assistant, hidden in unexposed_options().items():
                options = {**hidden, **entity.options.get(assistant, {})}
                registry.async_update_entity_options(entity.entity_id, assistant, options)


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
