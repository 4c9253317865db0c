"""Adds a bridge by mDNS or by hand, and mends its address and token."""

from collections.abc import Mapping
from typing import Any

import probatio
from homeassistant.config_entries import SOURCE_RECONFIGURE, ConfigFlow, ConfigFlowResult
from homeassistant.const import CONF_HOST, CONF_PORT, CONF_SSL, CONF_TOKEN, CONF_VERIFY_SSL
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.selector import TextSelector, TextSelectorConfig, TextSelectorType
from homeassistant.helpers.service_info.zeroconf import ZeroconfServiceInfo
from homeassistant.util.network import is_ip_address
from yarl import URL

from .client import AuthError, BridgeError, Info, VersionError
from .const import DEFAULT_PORT, DOMAIN
from .coordinator import make_client

_SECRET = TextSelector(TextSelectorConfig(type=TextSelectorType.PASSWORD))
_TOKEN = {probatio.Required(CONF_TOKEN): _SECRET}
_VERIFY = {probatio.Required(CONF_VERIFY_SSL, default=True): bool}


def _address_form(token: dict[Any, Any]) -> probatio.Schema:
    return probatio.Schema(
        {
            probatio.Required(CONF_HOST): str,
            probatio.Required(CONF_PORT, default=DEFAULT_PORT): cv.port,
            **token,
            probatio.Required(CONF_SSL, default=False): bool,
            **_VERIFY,
        }
    )


def _tidied(data: dict[str, Any]) -> dict[str, Any]:
    """Takes what people paste: a whole URL for the host, and spaces around the token."""
    host = data[CONF_HOST].strip()
    url = (
        URL.build(host=host) if is_ip_address(host) else URL(host if "://" in host else f"//{host}")
    )
    if not url.host:
        raise ValueError(host)
    return data | {
        CONF_HOST: url.host,
        CONF_PORT: url.explicit_port or data[CONF_PORT],
        CONF_SSL: url.scheme == "https" or data[CONF_SSL],
        CONF_TOKEN: data[CONF_TOKEN].strip(),
    }


class Dm16xConfigFlow(ConfigFlow, domain=DOMAIN):
    VERSION = 1

    def __init__(self) -> None:
        self._data: dict[str, Any] = {}
        self._errors: dict[str, str] = {}

    async def async_step_user(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        if user_input is not None and (info := await self._try(user_input)):
            await self.async_set_unique_id(info.id, raise_on_progress=False)
            self._abort_if_unique_id_configured()
            return self.async_create_entry(title=info.name, data=self._data)
        return self._form("user", _address_form(_TOKEN))

    async def async_step_zeroconf(self, discovery_info: ZeroconfServiceInfo) -> ConfigFlowResult:
        properties = discovery_info.properties
        if not (bridge_id := properties.get("id")):
            return self.async_abort(reason="not_a_bridge")
        found = {CONF_HOST: discovery_info.host, CONF_PORT: discovery_info.port or DEFAULT_PORT}
        if entry := await self.async_set_unique_id(bridge_id):
            host = entry.data.get(CONF_HOST, "")
            # A host name follows the bridge by itself, and any of its addresses will do.
            if host in map(str, discovery_info.ip_addresses):
                found[CONF_HOST] = host
            self._abort_if_unique_id_configured(updates=found if is_ip_address(host) else None)
        self._data = found | {CONF_SSL: properties.get("tls") == "1", CONF_VERIFY_SSL: True}
        self.context["title_placeholders"] = {"name": properties.get("name") or bridge_id}
        return await self.async_step_confirm()

    async def async_step_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        if user_input is not None and (info := await self._try(user_input)):
            if info.id != self.unique_id:
                return self.async_abort(reason="unique_id_mismatch")
            return self.async_create_entry(title=info.name, data=self._data)
        return self._form(
            "confirm", probatio.Schema({**_TOKEN, **(_VERIFY if self._data[CONF_SSL] else {})})
        )

    async def async_step_reauth(self, entry_data: Mapping[str, Any]) -> ConfigFlowResult:
        self._data = dict(entry_data)
        return await self.async_step_reauth_confirm()

    async def async_step_reauth_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        if user_input is not None and (info := await self._try(user_input)):
            return await self._update(info)
        return self._form("reauth_confirm", probatio.Schema(_TOKEN))

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        self._data = dict(self._get_reconfigure_entry().data)
        if user_input is not None and (info := await self._try(user_input)):
            return await self._update(info)
        return self._form("reconfigure", _address_form({probatio.Optional(CONF_TOKEN): _SECRET}))

    async def _try(self, user_input: dict[str, Any]) -> Info | None:
        self._data |= user_input
        try:
            self._data = _tidied(self._data)
            client = make_client(self.hass, self._data)
            info = await client.info()
            await client.check_token()
        except AuthError:
            self._errors = {"base": "invalid_auth"}
        except VersionError:
            self._errors = {"base": "unsupported_version"}
        except (BridgeError, ValueError):
            self._errors = {"base": "cannot_connect"}
        else:
            return info
        return None

    async def _update(self, info: Info) -> ConfigFlowResult:
        reconfiguring = self.source == SOURCE_RECONFIGURE
        entry = self._get_reconfigure_entry() if reconfiguring else self._get_reauth_entry()
        await self.async_set_unique_id(info.id, raise_on_progress=False)
        self._abort_if_unique_id_mismatch()
        return self.async_update_reload_and_abort(entry, data_updates=self._data)

    def _form(self, step_id: str, schema: probatio.Schema) -> ConfigFlowResult:
        known = {key: value for key, value in self._data.items() if key != CONF_TOKEN}
        return self.async_show_form(
            step_id=step_id,
            data_schema=self.add_suggested_values_to_schema(schema, known),
            errors=self._errors,
            description_placeholders={"host": str(self._data.get(CONF_HOST, ""))},
        )
