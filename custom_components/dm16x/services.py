"""Defines the integration's actions, such as `dm16x.set_pixels`."""

from homeassistant.components.light import ATTR_RGB_COLOR, ATTR_TRANSITION, VALID_TRANSITION
from homeassistant.const import ATTR_CONFIG_ENTRY_ID, ATTR_NAME, Platform
from homeassistant.core import HomeAssistant, ServiceCall, SupportsResponse, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.service import (
    async_get_config_entry,
    async_register_platform_entity_service,
)

from .const import DOMAIN
from .coordinator import Dm16xConfigEntry
from .errors import invalid_call
from .names import checked_name, find_scenes, scene_id_for_older_bridge
from .validation import vol


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Registers the actions. All but `store_scene` call a method of the target entity."""
    color = vol.All(cv.ensure_list, [cv.byte])
    async_register_platform_entity_service(
        hass,
        DOMAIN,
        "set_pixels",
        entity_domain=Platform.LIGHT,
        func="async_set_pixels",
        schema={
            vol.Required("colors"): vol.All([color], vol.Length(min=1)),
            vol.Optional("first_pixel", default=0): cv.positive_int,
            vol.Optional(ATTR_TRANSITION): VALID_TRANSITION,
        },
    )
    async_register_platform_entity_service(
        hass,
        DOMAIN,
        "scroll_message",
        entity_domain=Platform.NOTIFY,
        func="async_scroll_message",
        schema={
            vol.Required("message"): cv.string,
            vol.Optional(ATTR_RGB_COLOR): vol.All(color, vol.Length(min=3, max=3)),
            vol.Optional("repeat"): cv.positive_int,
            vol.Optional("speed"): cv.positive_float,
        },
    )
    async_register_platform_entity_service(
        hass,
        DOMAIN,
        "self_test",
        entity_domain=Platform.BUTTON,
        entity_device_classes=[None],  # Self-test is the only button with no device class.
        func="async_self_test",
        schema={vol.Optional("force", default=False): cv.boolean},
        supports_response=SupportsResponse.OPTIONAL,
    )
    async_register_platform_entity_service(
        hass,
        DOMAIN,
        "rename_scene",
        entity_domain=Platform.SCENE,
        func="async_rename_scene",
        schema={vol.Required(ATTR_NAME): cv.string},
    )
    async_register_platform_entity_service(
        hass,
        DOMAIN,
        "delete_scene",
        entity_domain=Platform.SCENE,
        func="async_delete_scene",
        schema={},
    )
    async_register_platform_entity_service(
        hass,
        DOMAIN,
        "fade_master",
        entity_domain=Platform.NUMBER,
        func="async_fade_master",
        schema={
            vol.Required("level"): vol.All(vol.Coerce(float), vol.Range(min=0, max=100)),
            vol.Required(ATTR_TRANSITION): VALID_TRANSITION,
        },
    )
    fields = {
        vol.Required(ATTR_CONFIG_ENTRY_ID): cv.string,
        vol.Required(ATTR_NAME): cv.string,
        vol.Optional("lights"): cv.entity_ids,
    }
    hass.services.async_register(DOMAIN, "store_scene", _store_scene, vol.Schema(fields))


async def _store_scene(call: ServiceCall) -> None:
    """Stores what the lights show as a scene in the bridge, replacing one of the same name."""
    entry: Dm16xConfigEntry = async_get_config_entry(
        call.hass, DOMAIN, call.data[ATTR_CONFIG_ENTRY_ID]
    )
    frame = entry.runtime_data.data
    if "scenes" not in frame.features:
        raise invalid_call("no_scenes")
    name = checked_name(call.data[ATTR_NAME])
    lights = [_light_id(call.hass, entry, entity_id) for entity_id in call.data.get("lights", ())]
    body = {"name": name, "lights": lights or None}  # An empty list stores every light too.
    found = await find_scenes(entry.runtime_data, name)
    if not found and "names" in frame.features:
        await entry.runtime_data.async_change("POST", "scenes", body)
        return
    scene_id = found[0] if found else scene_id_for_older_bridge(frame, name)
    await entry.runtime_data.async_change("PUT", f"scenes/{scene_id}", body)


def _light_id(hass: HomeAssistant, entry: Dm16xConfigEntry, entity_id: str) -> str:
    """Returns the id that the bridge has for a light entity."""
    entity = er.async_get(hass).async_get(entity_id)
    if not entity or entity.config_entry_id != entry.entry_id or entity.domain != Platform.LIGHT:
        raise invalid_call("not_our_light", entity_id=entity_id)
    _bridge_id, _kind, light_id, _key = entity.unique_id.split(":")
    return light_id
