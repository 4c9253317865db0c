"""Gives the entry and the last status frame as diagnostics, without the token and the host."""

from typing import Any

from homeassistant.components.diagnostics import async_redact_data
from homeassistant.const import CONF_HOST, CONF_TOKEN
from homeassistant.core import HomeAssistant

from .coordinator import Dm16xConfigEntry


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: Dm16xConfigEntry
) -> dict[str, Any]:
    coordinator = getattr(entry, "runtime_data", None)
    frame = coordinator.data if coordinator else None
    return {
        "entry": async_redact_data(entry.data, {CONF_HOST, CONF_TOKEN}),
        "connected": bool(coordinator and frame and coordinator.last_update_success),
        "frame": frame.raw if frame else None,
    }
