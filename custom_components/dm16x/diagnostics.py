"""Diagnostics: the entry and the last status frame, less the token and the host."""

from typing import Any

from homeassistant.components.diagnostics import async_redact_data
from homeassistant.const import CONF_HOST, CONF_TOKEN
from homeassistant.core import HomeAssistant

from .coordinator import Dm16xConfigEntry


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: Dm16xConfigEntry
) -> dict[str, Any]:
    coordinator = getattr(entry, "runtime_data", None)
    return {
        "entry": async_redact_data(entry.data, {CONF_HOST, CONF_TOKEN}),
        "connected": bool(coordinator and coordinator.data and coordinator.last_update_success),
        "frame": coordinator.data.raw if coordinator and coordinator.data else None,
    }
