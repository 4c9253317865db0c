"""Adds a bridge by mDNS, from its app or by hand, and mends its address, token and id."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from homeassistant.config_entries import (
    SOURCE_REAUTH,
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigFlow,
    ConfigFlowResult,
)
from homeassistant.const import CONF_HOST, CONF_PORT, CONF_SSL, CONF_TOKEN, CONF_VERIFY_SSL
from homeassistant.core import callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.selector import TextSelector, TextSelectorConfig, TextSelectorType
from homeassistant.helpers.service_info.hassio import HassioServiceInfo
from homeassistant.helpers.service_info.zeroconf import ZeroconfServiceInfo
from homeassistant.util.network import is_ip_address
from yarl import URL

from .adoption import hand_over, is_stranded
from .client import AuthError, BridgeError, Info, VersionError
from .const import CONF_APP, DEFAULT_PORT, DOMAIN, NEW_OPTIONS
from .coordinator import make_client
from .options_flow import Dm16xOptionsFlow
from .validation import vol

_SECRET = TextSelector(TextSelectorConfig(type=TextSelectorType.PASSWORD))
_TOKEN = {vol.Required(CONF_TOKEN): _SECRET}
_VERIFY = {vol.Required(CONF_VERIFY_SSL, default=True): bool}
_MOST_ADDRESSES = 8


def _address_form(token: dict[Any, Any]) -> vol.Schema:
    return vol.Schema(
        {
            vol.Required(CONF_HOST): str,
            vol.Required(CONF_PORT, default=DEFAULT_PORT): cv.port,
            **token,
            vol.Required(CONF_SSL, default=False): bool,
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
        self._info = Info("", "")
        self._entry: ConfigEntry | None = None  # One whose bridge has moved, or been replaced.

    @staticmethod
    @callback
    def async_get_options_flow(config_entry: ConfigEntry) -> Dm16xOptionsFlow:
        return Dm16xOptionsFlow()

    async def async_step_user(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        if user_input is not None and (info := await self._try(user_input)):
            await self.async_set_unique_id(info.id, raise_on_progress=False)
            self._abort_if_unique_id_configured()
            return await self._add(info)
        return self._form("user", _address_form(_TOKEN))

    async def async_step_hassio(self, discovery_info: HassioServiceInfo) -> ConfigFlowResult:
        """Only the Supervisor can send this, so its address and token are believed."""
        found = {key: discovery_info.config[key] for key in (CONF_HOST, CONF_PORT, CONF_TOKEN)}
        found |= {CONF_SSL: bool(discovery_info.config.get(CONF_SSL)), CONF_VERIFY_SSL: False}
        if not (info := await self._try(found)):
            return self.async_abort(reason="cannot_connect")
        self._data[CONF_APP] = {"slug": discovery_info.slug, "host": self._data[CONF_HOST]}
        for flow in self._async_in_progress(match_context={"unique_id": info.id}):
            self.hass.config_entries.flow.async_abort(flow["flow_id"])  # It would ask for a token.
        await self.async_set_unique_id(info.id)
        self._abort_if_unique_id_configured(updates=self._data)
        self._info, self.context["title_placeholders"] = info, {"name": info.name}
        return await self.async_step_hassio_confirm()

    async def async_step_hassio_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        if user_input is None:
            return self._form("hassio_confirm", vol.Schema({}))
        return await self._add(self._info)

    async def async_step_zeroconf(self, discovery_info: ZeroconfServiceInfo) -> ConfigFlowResult:
        properties = discovery_info.properties
        if not (bridge_id := properties.get("id")):
            return self.async_abort(reason="not_a_bridge")
        port = discovery_info.port or DEFAULT_PORT
        self.context["title_placeholders"] = {"name": properties.get("name") or bridge_id}
        if entry := await self.async_set_unique_id(bridge_id):
            return await self._follow(entry, [*map(str, discovery_info.ip_addresses)], port)
        self._data = {CONF_HOST: discovery_info.host, CONF_PORT: port}
        self._data |= {CONF_SSL: properties.get("tls") == "1", CONF_VERIFY_SSL: True}
        return await self.async_step_confirm()

    async def async_step_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        if user_input is not None and (info := await self._try(user_input)):
            if info.id != self.unique_id:
                return self.async_abort(reason="unique_id_mismatch")
            return await self._add(info)
        return self._form(
            "confirm", vol.Schema({**_TOKEN, **(_VERIFY if self._data[CONF_SSL] else {})})
        )

    async def async_step_moved(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """For a bridge that is too old to prove itself. Only its owner can vouch for it."""
        assert self._entry
        if user_input is None:
            return self._form("moved", vol.Schema({}))
        return self.async_update_reload_and_abort(
            self._entry, data=self._data, reason="reconfigure_successful"
        )

    async def async_step_adopt(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        entry = self._entry
        assert entry
        if user_input is None:
            return self._form("adopt", vol.Schema({vol.Required("adopt", default=True): bool}))
        if not user_input["adopt"]:
            if self.source in (SOURCE_REAUTH, SOURCE_RECONFIGURE):
                return self.async_abort(reason="unique_id_mismatch")
            return self._create(self._info)
        await self.hass.config_entries.async_unload(entry.entry_id)
        hand_over(self.hass, entry, self._info.id)
        return self.async_update_reload_and_abort(entry, data=self._data, reason="adopted")

    async def async_step_reauth(self, entry_data: Mapping[str, Any]) -> ConfigFlowResult:
        self._data = dict(entry_data)
        with suppress(BridgeError):
            if (await make_client(self.hass, self._data).info()).id != self.unique_id:
                return await self.async_step_replaced()
        return await self.async_step_reauth_confirm()

    async def async_step_reauth_confirm(
        self, user_input: dict[str, Any] | None = None, step_id: str = "reauth_confirm"
    ) -> ConfigFlowResult:
        if user_input is not None and (info := await self._try(user_input)):
            return await self._update(info)
        return self._form(step_id, vol.Schema(_TOKEN))

    async def async_step_replaced(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        return await self.async_step_reauth_confirm(user_input, "replaced")

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        self._data = dict(self._get_reconfigure_entry().data)
        if user_input is not None and (info := await self._try(user_input)):
            return await self._update(info)
        return self._form("reconfigure", _address_form({vol.Optional(CONF_TOKEN): _SECRET}))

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

    async def _follow(
        self, entry: ConfigEntry, addresses: list[str], port: int
    ) -> ConfigFlowResult:
        """Anyone can forge an announcement, and one may still list an address that has gone."""
        host = entry.data.get(CONF_HOST, "")
        if not is_ip_address(host):  # A host name follows the bridge by itself.
            self._abort_if_unique_id_configured()  # This ends the wait for the next retry.
            return self.async_abort(reason="already_configured")
        unproven = None
        places = [
            (host, entry.data[CONF_PORT]),
            *((own, port) for own in addresses[:_MOST_ADDRESSES]),
        ]
        for place in dict.fromkeys(places):
            self._data = {**entry.data, CONF_HOST: place[0], CONF_PORT: place[1]}
            proven = await make_client(self.hass, self._data).is_proven(str(entry.unique_id))
            if proven or (proven is None and place == places[0]):
                self._abort_if_unique_id_configured(updates=self._data)
            unproven = unproven or (self._data if proven is None else None)
        if unproven is None:
            return self.async_abort(reason="already_configured")
        self._entry, self._data = entry, unproven
        return await self.async_step_moved()

    async def _add(self, info: Info) -> ConfigFlowResult:
        """A bridge with the name of one that has gone is probably its successor."""
        entries = self._async_current_entries(include_ignore=False)
        gone = [own for own in entries if own.title == info.name and is_stranded(own)]
        if len(gone) != 1:
            return self._create(info)
        self._entry, self._info = gone[0], info
        return await self.async_step_adopt()

    def _create(self, info: Info) -> ConfigFlowResult:
        return self.async_create_entry(title=info.name, data=self._data, options=NEW_OPTIONS)

    async def _update(self, info: Info) -> ConfigFlowResult:
        reconfiguring = self.source == SOURCE_RECONFIGURE
        entry = self._get_reconfigure_entry() if reconfiguring else self._get_reauth_entry()
        if info.id == entry.unique_id:
            return self.async_update_reload_and_abort(entry, data_updates=self._data)
        if self.hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, info.id):
            return self.async_abort(reason="already_configured")
        if not is_stranded(entry):
            return self.async_abort(reason="unique_id_mismatch")
        self._entry, self._info = entry, info
        return await self.async_step_adopt()

    def _form(self, step_id: str, schema: vol.Schema) -> ConfigFlowResult:
        known = {key: value for key, value in self._data.items() if key != CONF_TOKEN}
        return self.async_show_form(
            step_id=step_id,
            data_schema=self.add_suggested_values_to_schema(schema, known),
            errors=self._errors,
            description_placeholders={
                "host": str(self._data.get(CONF_HOST, "")),
                "title": self._entry.title if self._entry else "",
            },
        )
