"""Hands an entry over to a bridge with another id, as after a new SD card. Entity ids stay."""

from contextlib import suppress

from homeassistant.config_entries import (
    SOURCE_REAUTH,
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigEntryState,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.data_entry_flow import UnknownFlow
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from .const import DOMAIN


def is_disconnected(entry: ConfigEntry) -> bool:
    """Says whether the entry has no connection to its bridge."""
    return entry.state is not ConfigEntryState.LOADED or not entry.runtime_data.last_update_success


@callback
def end_offers(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Declines the open offers to adopt another bridge, now that the entry's own one answers."""
    for flow in list(entry.async_get_active_flows(hass, {SOURCE_REAUTH, SOURCE_RECONFIGURE})):
        if flow.get("step_id") == "adopt":
            hass.async_create_task(_decline(hass, flow["flow_id"]))


async def _decline(hass: HomeAssistant, flow_id: str) -> None:
    with suppress(UnknownFlow):  # It has ended meanwhile.
        await hass.config_entries.flow.async_configure(flow_id, {"adopt": False})


@callback
def hand_over(hass: HomeAssistant, entry: ConfigEntry, bridge_id: str) -> None:
    """Moves an unloaded entry, with its devices and entities, to the bridge with this id."""

    def moved(key: str) -> str:
        _old_bridge_id, _, rest = key.partition(":")
        return f"{bridge_id}:{rest}"

    entities = er.async_get(hass)
    devices = dr.async_get(hass)
    for entity in er.async_entries_for_config_entry(entities, entry.entry_id):
        entities.async_update_entity(entity.entity_id, new_unique_id=moved(entity.unique_id))
    for device in dr.async_entries_for_config_entry(devices, entry.entry_id):
        identifiers = {(DOMAIN, moved(key)) for _, key in device.identifiers}
        devices.async_update_device(device.id, new_identifiers=identifiers)
    hass.config_entries.async_update_entry(entry, unique_id=bridge_id)
