"""Keeps the device registry as the bridge's file has it: the bridge, its chains, their lights."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from .const import DOMAIN
from .frame import Frame


def device_key(bridge_id: str | None, kind: str, part_id: str) -> str:
    """An id cannot hold a colon, so keys cannot collide. Users' registries depend on this form."""
    return f"{bridge_id}:{kind}:{part_id}"


def layout_of(frame: Frame) -> object:
    """All that decides which devices and entities there are."""
    chains = [
        (key, own.name, own.chip, own.count, own.detects, own.current_ma is None)
        for key, own in frame.chains.items()
    ]
    lights = [
        (key, own.name, own.chain, own.type, own.count, own.patched)
        for key, own in frame.lights.items()
    ]
    return frame.name, frame.version, frame.features, chains, lights, list(frame.scenes)


@callback
def sync_devices(hass: HomeAssistant, entry: ConfigEntry, frame: Frame, url: str) -> None:
    registry = dr.async_get(hass)

    def add(kind: str, part_id: str, name: str, model: str, parent: str) -> str:
        return registry.async_get_or_create(
            config_entry_id=entry.entry_id,
            identifiers={(DOMAIN, device_key(entry.unique_id, kind, part_id))},
            name=name,
            manufacturer="SiTI" if kind == "chain" else None,
            model=model,
            via_device_id=parent,
        ).id

    bridge = registry.async_get_or_create(
        config_entry_id=entry.entry_id,
        identifiers={(DOMAIN, device_key(entry.unique_id, "bridge", ""))},
        name=frame.name,
        model="DM16x bridge",
        sw_version=frame.version,
        configuration_url=url,
    ).id
    chains = {
        key: add("chain", key, own.name, f"{own.count} × {own.chip.upper()}", bridge)
        for key, own in frame.chains.items()
    }
    wanted = {bridge, *chains.values()}
    for key, light in frame.lights.items():
        kind = "Dimmer" if light.type == "dimmer" else light.type.upper()
        model = kind if light.count == 1 else f"{light.count} × {kind}"
        wanted.add(add("light", key, light.name, model, chains[light.chain]))
    for device in dr.async_entries_for_config_entry(registry, entry.entry_id):
        if device.id not in wanted:
            registry.async_remove_device(device.id)
