"""Lets the user choose what a light's entity shows under a console, and what dimming does."""

from typing import Any

from homeassistant.config_entries import ConfigFlowResult, OptionsFlowWithReload
from homeassistant.helpers.selector import (
    BooleanSelector,
    NumberSelector,
    NumberSelectorConfig,
    NumberSelectorMode,
    SelectSelector,
    SelectSelectorConfig,
)

from .const import (
    CONF_CONSOLE_INTERVAL,
    CONF_SHOWS,
    CONF_TAKE_OVER,
    DEFAULT_OPTIONS,
    SHOWS_HOME,
    SHOWS_OUTPUT,
)
from .validation import vol

_FORM = vol.Schema(
    {
        vol.Required(CONF_SHOWS): SelectSelector(
            SelectSelectorConfig(options=[SHOWS_HOME, SHOWS_OUTPUT], translation_key=CONF_SHOWS)
        ),
        vol.Required(CONF_CONSOLE_INTERVAL): NumberSelector(
            NumberSelectorConfig(
                min=1, max=3600, unit_of_measurement="s", mode=NumberSelectorMode.BOX
            )
        ),
        vol.Optional(CONF_TAKE_OVER): BooleanSelector(),
    }
)


class Dm16xOptionsFlow(OptionsFlowWithReload):
    """Shows the Configure form, and reloads the entry when it is saved."""

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        known = DEFAULT_OPTIONS | self.config_entry.options
        if user_input is not None:
            return self.async_create_entry(data=known | user_input)
        return self.async_show_form(
            step_id="init", data_schema=self.add_suggested_values_to_schema(_FORM, known)
        )
