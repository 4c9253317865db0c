"""Keeps a device in Home Assistant for the bridge, and for each of its chains and lights."""

from ipaddress import ip_address

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_HOST
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.network import NoURLAvailableError, get_url
from homeassistant.util.network import is_ip_address
from yarl import URL

from .const import CONF_APP, DOMAIN
from .frame import Frame


def device_key(bridge_id: str | None, kind: str, part_id: str) -> str:
    """Returns a device's identifier, which also starts the unique ids of its entities.

    An id cannot hold a colon, so keys cannot collide. Users' registries depend on this form.
    """
    return f"{bridge_id}:{kind}:{part_id}"


def layout_of(frame: Frame) -> object:
    """Returns the frame's layout: all that decides which devices and entities there are.

    It serves only to compare two frames.
    """
    chains = [
        (key, chain.name, chain.chip, chain.count, chain.detects, chain.current_ma is None)
        for key, chain in frame.chains.items()
    ]
    lights = [
        (key, light.name, light.chain, light.type, light.count, light.patched, light.has_grid)
        for key, light in frame.lights.items()
    ]
    bridge = frame.name, frame.version, frame.features, frame.listens_everywhere
    stored = list(frame.scenes), frame.schedule is None
    return bridge, chains, lights, stored, frame.is_partial, frame.setting_up


@callback
def sync_devices(hass: HomeAssistant, entry: ConfigEntry, frame: Frame, api_url: URL) -> None:
    """Adds, updates and removes devices to match a frame. A partial frame removes none."""
    registry = dr.async_get(hass)

    def add(kind: str, part_id: str, name: str, model: str, parent_id: str) -> str:
        device = registry.async_get_or_create(
            config_entry_id=entry.entry_id,
            identifiers={(DOMAIN, device_key(entry.unique_id, kind, part_id))},
            name=name,
            manufacturer="SiTI" if kind == "chain" else None,
            model=model,
        )
        # This is the only way to set the parent that works in every supported Home Assistant.
        registry.async_update_device(device.id, via_device_id=parent_id)
        return device.id

    bridge = registry.async_get_or_create(
        config_entry_id=entry.entry_id,
        identifiers={(DOMAIN, device_key(entry.unique_id, "bridge", ""))},
        name=frame.name,
        model="DM16x bridge",
        sw_version=frame.version,
        configuration_url=_page_url(hass, entry, frame, api_url),
    )
    if frame.setting_up:  # The user may yet discard the chain that is being set up.
        return
    chain_devices = {}
    for chain_id, chain in frame.chains.items():
        model = f"{chain.count} × {chain.chip.upper()}"
        chain_devices[chain_id] = add("chain", chain_id, chain.name, model, bridge.id)
    wanted = {bridge.id, *chain_devices.values()}
    for light_id, light in frame.lights.items():
        kind = "Dimmer" if light.type == "dimmer" else light.type.upper()
        model = kind if light.count == 1 else f"{light.count} × {kind}"
        wanted.add(add("light", light_id, light.name, model, chain_devices[light.chain]))
    if frame.is_partial:
        return
    for device in dr.async_entries_for_config_entry(registry, entry.entry_id):
        if device.id not in wanted:
            registry.async_remove_device(device.id)


def _page_url(hass: HomeAssistant, entry: ConfigEntry, frame: Frame, api_url: URL) -> str | None:
    """Returns the address that the device's Visit button opens.

    A loopback address would lead a browser to its own machine, so Home Assistant's host is used.
    """
    host = entry.data[CONF_HOST]
    app = entry.data.get(CONF_APP)
    if app and app["host"] == host:
        return f"homeassistant://app/{app['slug']}"
    is_loopback = ip_address(host).is_loopback if is_ip_address(host) else host == "localhost"
    if not is_loopback:
        return str(api_url)
    if not frame.listens_everywhere:
        return None
    try:
        home_assistant_url = URL(get_url(hass, allow_external=False))
    except NoURLAvailableError:
        return None
    return str(api_url.with_host(home_assistant_url.host or host))
