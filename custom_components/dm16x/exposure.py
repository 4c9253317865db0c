"""Takes from voice assistants what earlier releases gave them by mistake.

Switches and scenes had no entity category, so Home Assistant exposed them and stored that choice.
"Turn on the hall" then turned Blackout on, and recalled every scene. They have a category now,
which keeps new ones from being exposed, but does not undo what was stored.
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
    """Call this before the entities are added. That gives them their category, so it acts once."""
    for entity in er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id):
        if entity.entity_category is not None or not _could_darken_a_room(hass, entity):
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


def _could_darken_a_room(hass: HomeAssistant, entity: er.RegistryEntry) -> bool:
    """A scene that is in no area does no harm, and its owner may be calling it by name."""
    if entity.domain != Platform.SCENE:
        return entity.domain == Platform.SWITCH
    device = dr.async_get(hass).async_get(entity.device_id or "")
    return bool(entity.area_id or (device and device.area_id))
