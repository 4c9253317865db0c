"""The integration's actions."""

import probatio
from homeassistant.components.light import ATTR_TRANSITION, VALID_TRANSITION
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, SupportsResponse, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.service import async_register_platform_entity_service

from .const import DOMAIN


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    color = probatio.All(cv.ensure_list, [cv.byte])
    async_register_platform_entity_service(
        hass,
        DOMAIN,
        "set_pixels",
        entity_domain=Platform.LIGHT,
        func="async_set_pixels",
        schema={
            probatio.Required("colors"): probatio.All([color], probatio.Length(min=1)),
            probatio.Optional("first_pixel", default=0): cv.positive_int,
            probatio.Optional(ATTR_TRANSITION): VALID_TRANSITION,
        },
    )
    async_register_platform_entity_service(
        hass,
        DOMAIN,
        "self_test",
        entity_domain=Platform.BUTTON,
        entity_device_classes=[None],  # Not the identify buttons.
        func="async_self_test",
        schema={probatio.Optional("force", default=False): cv.boolean},
        supports_response=SupportsResponse.OPTIONAL,
    )
