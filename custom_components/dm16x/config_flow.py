"""Adds a bridge by mDNS, from its app or by hand, and updates its address, token and id."""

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

from .adoption import hand_over, is_disconnected
from .client import AuthError, BridgeError, Info, VersionError
from .const import CONF_APP, DEFAULT_PORT, DOMAIN, NEW_OPTIONS
from .coordinator import make_client
from .options_flow import Dm16xOptionsFlow
from .validation import vol

_SECRET = TextSelector(TextSelectorConfig(type=TextSelectorType.PASSWORD))
_TOKEN = {vol.Required(CONF_TOKEN): _SECRET}
_VERIFY = {vol.Required(CONF_VERIFY_SSL, default=True): bool}
_MAX_ADDRESSES = 8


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
    """Cleans up what people paste: a whole URL for the host, and spaces around the token."""
    host = data[CONF_HOST].strip()
    if is_ip_address(host):
        url = URL.build(host=host)
    elif "://" in host:
        url = URL(host)
    else:
        url = URL(f"//{host}")
    if not url.host:
        raise ValueError(host)
    return data | {
        CONF_HOST: url.host,
        CONF_PORT: url.explicit_port or data[CONF_PORT],
        CONF_SSL: url.scheme == "https" or data[CONF_SSL],
        CONF_TOKEN: data[CONF_TOKEN].strip(),
    }


class Dm16xConfigFlow(ConfigFlow, domain=DOMAIN):
    """Leads through the forms that add a bridge, or that reconnect an entry to its bridge."""

    VERSION = 1

    def __init__(self) -> None:
        self._data: dict[str, Any] = {}
        self._errors: dict[str, str] = {}
        self._info = Info("", "")
        self._entry: ConfigEntry | None = None  # The entry whose bridge has moved or been replaced.

    @staticmethod
    @callback
    def async_get_options_flow(config_entry: ConfigEntry) -> Dm16xOptionsFlow:
        return Dm16xOptionsFlow()

    async def async_step_user(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        if user_input is not None and (info := await self._try_to_connect(user_input)):
            await self.async_set_unique_id(info.id, raise_on_progress=False)
            self._abort_if_unique_id_configured()
            return await self._add(info)
        return self._form("user", _address_form(_TOKEN))

    async def async_step_hassio(self, discovery_info: HassioServiceInfo) -> ConfigFlowResult:
        """Handles the app's announcement. It is trusted, as only the Supervisor can send it."""
        found = {key: discovery_info.config[key] for key in (CONF_HOST, CONF_PORT, CONF_TOKEN)}
        found |= {CONF_SSL: bool(discovery_info.config.get(CONF_SSL)), CONF_VERIFY_SSL: False}
        if not (info := await self._try_to_connect(found)):
            return self.async_abort(reason="cannot_connect")
        self._data[CONF_APP] = {"slug": discovery_info.slug, "host": self._data[CONF_HOST]}
        # mDNS may have found the same bridge, and that flow would ask the user for the token.
        for flow in self._async_in_progress(match_context={"unique_id": info.id}):
            self.hass.config_entries.flow.async_abort(flow["flow_id"])
        await self.async_set_unique_id(info.id)
        self._abort_if_unique_id_configured(updates=self._data)
        self._info = info
        self.context["title_placeholders"] = {"name": info.name}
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
            return await self._follow_announcement(
                entry, [*map(str, discovery_info.ip_addresses)], port
            )
        self._data = {CONF_HOST: discovery_info.host, CONF_PORT: port}
        self._data |= {CONF_SSL: properties.get("tls") == "1", CONF_VERIFY_SSL: True}
        return await self.async_step_confirm()

    async def async_step_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        if user_input is not None and (info := await self._try_to_connect(user_input)):
            if info.id != self.unique_id:
                return self.async_abort(reason="unique_id_mismatch")
            return await self._add(info)
        fields = {**_TOKEN, **_VERIFY} if self._data[CONF_SSL] else _TOKEN
        return self._form("confirm", vol.Schema(fields))

    async def async_step_moved(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Asks the user to confirm the new address of a bridge that is too old to prove itself."""
        assert self._entry
        if user_input is None:
            return self._form("moved", vol.Schema({}))
        return self.async_update_reload_and_abort(
            self._entry, data=self._data, reason="reconfigure_successful"
        )

    async def async_step_adopt(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Offers to let a bridge with a new id take over the entry of one that has gone."""
        entry = self._entry
        assert entry
        if user_input is None:
            return self._form("adopt", vol.Schema({vol.Required("adopt", default=True): bool}))
        # A restored bridge gets its old id back when it restarts. The new token is still its own.
        if (info := await self._try_to_connect({})) and info.id == entry.unique_id:
            return self.async_update_reload_and_abort(entry, data_updates=self._data)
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
        if user_input is not None and (info := await self._try_to_connect(user_input)):
            return await self._update(info)
        return self._form(step_id, vol.Schema(_TOKEN))

    async def async_step_replaced(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Asks for the token of another bridge that answers at the entry's address."""
        return await self.async_step_reauth_confirm(user_input, "replaced")

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        self._data = dict(self._get_reconfigure_entry().data)
        if user_input is not None and (info := await self._try_to_connect(user_input)):
            return await self._update(info)
        return self._form("reconfigure", _address_form({vol.Optional(CONF_TOKEN): _SECRET}))

    async def _try_to_connect(self, user_input: dict[str, Any]) -> Info | None:
        """Connects with the user's input. If that fails, sets the form's error and returns None."""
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

    async def _follow_announcement(
        self, entry: ConfigEntry, addresses: list[str], port: int
    ) -> ConfigFlowResult:
        """Updates an entry's address when its bridge announces itself.

        Anyone can forge an announcement, and a real one may list an address that has gone. So the
        entry moves only to an address at which the bridge proves that it knows the token.
        """
        stored_host = entry.data.get(CONF_HOST, "")
        if not is_ip_address(stored_host):  # A host name follows the bridge by itself.
            self._abort_if_unique_id_configured()  # This also ends the wait for the next retry.
            return self.async_abort(reason="already_configured")
        stored = (stored_host, entry.data[CONF_PORT])
        announced = [(address, port) for address in addresses[:_MAX_ADDRESSES]]
        unproven_data = None
        for candidate in dict.fromkeys([stored, *announced]):
            host, candidate_port = candidate
            data = {**entry.data, CONF_HOST: host, CONF_PORT: candidate_port}
            proven = await make_client(self.hass, data).is_proven(str(entry.unique_id))
            is_too_old = proven is None
            if proven or (is_too_old and candidate == stored):
                self._abort_if_unique_id_configured(updates=data)  # Saves, and ends the flow.
            if is_too_old and unproven_data is None:
                unproven_data = data
        if unproven_data is None:
            return self.async_abort(reason="already_configured")
        self._entry = entry
        self._data = unproven_data
        return await self.async_step_moved()

    async def _add(self, info: Info) -> ConfigFlowResult:
        """Creates an entry, or offers to take over a disconnected entry of the same name."""
        entries = self._async_current_entries(include_ignore=False)
        gone = [entry for entry in entries if entry.title == info.name and is_disconnected(entry)]
        if len(gone) != 1:
            return self._create(info)
        return await self._offer_adoption(gone[0], info)

    async def _offer_adoption(self, entry: ConfigEntry, info: Info) -> ConfigFlowResult:
        self._entry = entry
        self._info = info
        return await self.async_step_adopt()

    def _create(self, info: Info) -> ConfigFlowResult:
        return self.async_create_entry(title=info.name, data=self._data, options=NEW_OPTIONS)

    async def _update(self, info: Info) -> ConfigFlowResult:
        """Finishes a reauthentication or reconfiguration. `info` is the bridge that answered."""
        reconfiguring = self.source == SOURCE_RECONFIGURE
        entry = self._get_reconfigure_entry() if reconfiguring else self._get_reauth_entry()
        if info.id == entry.unique_id:
            return self.async_update_reload_and_abort(entry, data_updates=self._data)
        if self.hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, info.id):
            return self.async_abort(reason="already_configured")
        if not is_disconnected(entry):
            return self.async_abort(reason="unique_id_mismatch")
        return await self._offer_adoption(entry, info)

    def _form(self, step_id: str, schema: vol.Schema) -> ConfigFlowResult:
        """Shows a form, filled in with all that is known except the token."""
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
