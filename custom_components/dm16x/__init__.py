"""Sets up the DM16x bridge integration.

The bridge owns all state, and pushes it over a WebSocket as status frames. `coordinator` receives
the frames, the entities show them, and actions go back to the bridge as HTTP requests.
"""

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import ConfigType

from .const import DOMAIN
from .coordinator import Dm16xConfigEntry, Dm16xCoordinator
from .event_cursor import EventCursor
from .exposure import keep_player_from_assistants, withdraw_from_assistants
from .notices import clear_notices
from .services import async_setup_services

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)
PLATFORMS = (
    Platform.BINARY_SENSOR,
    Platform.BUTTON,
    Platform.EVENT,
    Platform.LIGHT,
    Platform.MEDIA_PLAYER,
    Platform.NOTIFY,
    Platform.NUMBER,
    Platform.SCENE,
    Platform.SELECT,
    Platform.SENSOR,
    Platform.SWITCH,
    Platform.TEXT,
)


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    async_setup_services(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: Dm16xConfigEntry) -> bool:
    entry.runtime_data = Dm16xCoordinator(hass, entry)
    await entry.runtime_data.async_start()
    withdraw_from_assistants(hass, entry)
    keep_player_from_assistants(hass, entry)
    entry.async_on_unload(entry.runtime_data.indirect_calls.listen())
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    return True


async def async_unload_entry(hass: HomeAssistant, entry: Dm16xConfigEntry) -> bool:
    unloaded = await hass.config_entries.async_unload_platforms(entry, PLATFORMS)
    # A reload keeps the repair notices, so that one that the user has ignored stays ignored.
    if entry.disabled_by:
        clear_notices(hass, entry)
    return unloaded


async def async_remove_entry(hass: HomeAssistant, entry: Dm16xConfigEntry) -> None:
    clear_notices(hass, entry)
    await EventCursor(hass, entry).async_remove()
