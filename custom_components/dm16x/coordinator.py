"""Holds the connection to one bridge, and hands its frames to the entities."""

from __future__ import annotations

import asyncio
import logging
import math
from collections.abc import AsyncGenerator, Iterator, Mapping
from contextlib import aclosing, contextmanager, suppress
from typing import Any

from homeassistant.config_entries import SOURCE_REAUTH, ConfigEntry
from homeassistant.const import CONF_HOST, CONF_PORT, CONF_SSL, CONF_TOKEN, CONF_VERIFY_SSL
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import ConfigEntryAuthFailed, ConfigEntryNotReady, HomeAssistantError
from homeassistant.helpers.aiohttp_client import async_get_clientsession
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator

from .adoption import end_offers
from .client import AuthError, BridgeError, Client, Json, RefusedError, VersionError
from .commands import Batcher
from .const import DEFAULT_OPTIONS, DOMAIN, LOGGER
from .devices import layout_of, sync_devices
from .errors import invalid_call, translated
from .event_cursor import EventCursor
from .frame import Frame, read_frame
from .indirect_calls import IndirectCalls
from .notices import Notices

RETRY_S = (0.5, 1, 2, 5, 10)
_CONFIRM_S = 2.0  # How long an action waits for the frame that shows its result.
_STEADY_S = 30.0  # A connection that lasts this long ends an outage.

Dm16xConfigEntry = ConfigEntry["Dm16xCoordinator"]


def make_client(hass: HomeAssistant, data: Mapping[str, Any]) -> Client:
    session = async_get_clientsession(hass, verify_ssl=data[CONF_VERIFY_SSL])
    return Client(session, data[CONF_HOST], data[CONF_PORT], data[CONF_TOKEN], tls=data[CONF_SSL])


class Dm16xCoordinator(DataUpdateCoordinator[Frame]):
    """Keeps the latest frame in `data`, sends commands, and reconnects after an outage."""

    config_entry: Dm16xConfigEntry

    def __init__(self, hass: HomeAssistant, entry: Dm16xConfigEntry) -> None:
        super().__init__(hass, LOGGER, config_entry=entry, name=entry.title)
        self.client = make_client(hass, entry.data)
        self.bridge_id = str(entry.unique_id)
        self.layout: object = None  # From `layout_of`. It is replaced only when it differs.
        self.unique_ids: dict[str, set[str | None]] = {}  # The layout's entities, by platform.
        self.notices = Notices(hass, entry)
        self.event_cursor = EventCursor(hass, entry)
        self.indirect_calls = IndirectCalls(hass, entry)
        self.options: Mapping[str, Any] = DEFAULT_OPTIONS | entry.options
        self._batcher = Batcher(self._send_commands)
        self._frame_came = asyncio.Event()
        self._logged: set[str] = set()

    async def async_start(self) -> None:
        """Connects, and then keeps listening in the background."""
        await self.event_cursor.async_load()
        try:
            frames = await self._connect()
        except AuthError as error:
            raise ConfigEntryAuthFailed(**translated("invalid_auth")) from error
        except BridgeError as error:
            raise ConfigEntryNotReady(**translated("cannot_connect", error=str(error))) from error
        self.config_entry.async_create_background_task(self.hass, self._listen(frames), DOMAIN)

    async def async_command(self, light_id: str, command: Json) -> None:
        """Sends a command to a light, and returns once the entities show it."""
        with _as_action_errors():
            command_count = await self._batcher.submit(light_id, command)
        await self._wait_until_shown(command_count)

    async def async_change(self, method: str, path: str, body: Json | None = None) -> None:
        """Sends any other change to the API, and returns once the entities show it."""
        with _as_action_errors():
            command_count = await self.client.change(method, path, body)
        await self._wait_until_shown(command_count)

    async def async_find_ids(self, kind: str, name: str) -> list[str]:
        with _as_action_errors():
            return await self.client.find_ids(kind, name)

    async def async_send_message(self, light_id: str, body: Json) -> list[str]:
        with _as_action_errors():
            return await self.client.send_message(light_id, body)

    async def async_self_test(self, chain_id: str, *, force: bool) -> Json:
        with _as_action_errors():
            return await self.client.self_test(chain_id, force=force)

    async def async_request_refresh(self) -> None:
        """Does nothing, because the bridge pushes every change."""

    async def _send_commands(self, commands: dict[str, Json]) -> int:
        return await self.client.change("PUT", "lights", {"lights": commands})

    async def _connect(self) -> AsyncGenerator[Json]:
        """Checks that the right bridge answers, publishes its first frame and returns the rest."""
        try:
            info = await self.client.info()
        except VersionError as error:
            self.notices.report_version(error)
            raise
        self.notices.report_version(None)
        if info.id != self.bridge_id:
            # That flow offers to let the other bridge take over this entry.
            self.config_entry.async_start_reauth(self.hass)
            raise BridgeError(f"another bridge answers at {self.client.url}")
        end_offers(self.hass, self.config_entry)
        frames = self.client.frames()
        try:
            self._publish(read_frame(await anext(frames)))
        except BaseException:
            await frames.aclose()
            raise
        for flow in list(self.config_entry.async_get_active_flows(self.hass, {SOURCE_REAUTH})):
            if flow.get("step_id") != "adopt":  # The entry's bridge is back, and takes its token.
                self.hass.config_entries.flow.async_abort(flow["flow_id"])
        return frames

    async def _listen(self, frames: AsyncGenerator[Json]) -> None:
        """Publishes each frame, and reconnects until the bridge refuses the token."""
        clock = self.hass.loop.time
        failures = 0
        while True:
            connected_at = math.inf  # So a connection that never opens has not lasted.
            try:
                if failures:
                    await asyncio.sleep(RETRY_S[min(failures, len(RETRY_S)) - 1])
                    frames = await self._connect()
                    self._log_once("back", logging.INFO, "is back")
                connected_at = clock()
                async with aclosing(frames):
                    async for raw in frames:
                        self._publish(read_frame(raw, self.data))
            except BridgeError as error:
                # A bridge that fails again as soon as it is back is one outage, not many.
                if clock() - connected_at > _STEADY_S:
                    failures = 0
                    self._logged.clear()
                failures += 1
                self._log_once("gone", logging.WARNING, f"is unavailable: {error}")
                if self.last_update_success:
                    self.last_update_success = False
                    self.async_update_listeners()
                if isinstance(error, AuthError):
                    self.config_entry.async_start_reauth(self.hass)
                    return

    def _log_once(self, kind: str, level: int, text: str) -> None:
        if kind not in self._logged:
            self._logged.add(kind)
            LOGGER.log(level, "%s %s", self.name, text)

    @callback
    def _publish(self, frame: Frame) -> None:
        """Brings the devices, the repair notices and the entities in line with a frame."""
        if (layout := layout_of(frame)) != self.layout:
            self.layout = layout
            sync_devices(self.hass, self.config_entry, frame, self.client.url)
        self.notices.report(frame)
        self.async_set_updated_data(frame)
        self._frame_came.set()

    async def _wait_until_shown(self, command_count: int) -> None:
        """Waits for the frame that shows a change, so that the next action can build on it."""
        with suppress(TimeoutError):
            async with asyncio.timeout(_CONFIRM_S):
                while self.data.commands < command_count:
                    self._frame_came.clear()
                    await self._frame_came.wait()


@contextmanager
def _as_action_errors() -> Iterator[None]:
    """Turns the client's errors into those that Home Assistant shows to an action's caller."""
    try:
        yield
    except RefusedError as error:
        raise invalid_call("refused", error=str(error)) from error
    except BridgeError as error:
        raise HomeAssistantError(**translated("cannot_connect", error=str(error))) from error
