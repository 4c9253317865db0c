"""The integration's actions."""

from homeassistant.components.light import ATTR_TRANSITION, VALID_TRANSITION
from homeassistant.const import ATTR_CONFIG_ENTRY_ID, ATTR_NAME, Platform
from homeassistant.core import HomeAssistant, ServiceCall, SupportsResponse, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.service import (
    async_get_config_entry,
    async_register_platform_entity_service,
)
from homeassistant.util import slugify

from .const import DOMAIN
from .coordinator import Dm16xConfigEntry
from .validation import vol


@callback
def async_setup_services(hass: HomeAssistant) -> None:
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
        "self_test",
        entity_domain=Platform.BUTTON,
        entity_device_classes=[None],  # Not the identify buttons.
        func="async_self_test",
        schema={vol.Optional("force", default=False): cv.boolean},
        supports_response=SupportsResponse.OPTIONAL,
    )
    for name, keys in (("rename_scene", [ATTR_NAME]), ("delete_scene", [])):
        async_register_platform_entity_service(
            hass,
            DOMAIN,
            name,
            entity_domain=Platform.SCENE,
            func=f"async_{name}",
            schema={vol.Required(key): cv.string for key in keys},
        )
    fields = {
        vol.Required(ATTR_CONFIG_ENTRY_ID): cv.string,
        vol.Required(ATTR_NAME): cv.string,
        vol.Optional("lights"): cv.entity_ids,
    }
    hass.services.async_register(DOMAIN, "store_scene", _store_scene, vol.Schema(fields))


async def _store_scene(call: ServiceCall) -> None:
    entry: Dm16xConfigEntry = async_get_config_entry(
        call.hass, DOMAIN, call.data[ATTR_CONFIG_ENTRY_ID]
    )
    coordinator, name = entry.runtime_data, call.data[ATTR_NAME]
    if "scenes" not in coordinator.data.features:
        raise ServiceValidationError(translation_domain=DOMAIN, translation_key="no_scenes")
    lights = [_light_id(call.hass, entry, entity_id) for entity_id in call.data.get("lights", ())]
    scenes = coordinator.data.scenes
    scene_id = next(
        (key for key, scene in scenes.items() if scene.name.casefold() == name.casefold()), None
    )
    if scene_id is None:  # One that has been renamed may still have the id that this name gives.
        stem = slugify(name, separator="-")[:56]
        scene_id = next(
            own for own in (stem, *(f"{stem}-{n}" for n in range(2, 999))) if own not in scenes
        )
    await coordinator.async_change(
        "PUT", f"scenes/{scene_id}", {"name": name, "lights": lights or None}
    )


def _light_id(hass: HomeAssistant, entry: Dm16xConfigEntry, entity_id: str) -> str:
    found = er.async_get(hass).async_get(entity_id)
    if not (found and found.config_entry_id == entry.entry_id and found.domain == Platform.LIGHT):
        raise ServiceValidationError(
            translation_domain=DOMAIN,
            translation_key="not_our_light",
            translation_placeholders={"entity_id": entity_id},
        )
    return found.unique_id.split(":")[2]
