"""Starts the web server and mDNS for a bridge whose lights are already running."""

import asyncio
import socket
import ssl
from collections.abc import Coroutine
from contextlib import AsyncExitStack, suppress

from aiohttp import web

from dm16x_bridge.api import chores, supervisor
from dm16x_bridge.api.app import CONNECTIONS, make_app
from dm16x_bridge.api.changes import CHANGES
from dm16x_bridge.api.mdns import Announcer
from dm16x_bridge.api.restart_routes import RESTART
from dm16x_bridge.api.stream import STREAM
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.inputs.sockets import interfaces, opening
from dm16x_bridge.runtime.api_listener import LOOPBACK, ApiListener
from dm16x_bridge.runtime.bridge import Bridge


class ApiServer:
    """Serves the API and the page on all of their sockets, and announces them by mDNS."""

    def __init__(self, bridge: Bridge, *, is_app: bool) -> None:
        """Builds the application. With `is_app`, it also serves Home Assistant's ingress."""
        self._bridge = bridge
        self._is_app = is_app
        self._announcer = Announcer(bridge)
        self._ingress = supervisor.find_ingress() if is_app else None
        self._app = make_app(bridge, self._ingress)
        self.restart_request = self._app[RESTART]
        self.restart_request.is_allowed = bridge.startup.may_restart

    async def start(self, listener: ApiListener, stack: AsyncExitStack) -> None:
        """Answers requests from now until `stack` is closed."""
        app = self._app
        runner = web.AppRunner(
            app,
            access_log=None,
            shutdown_timeout=0.5,
            keepalive_timeout=30,
            auto_decompress=False,
            # A browser reads a refusal only once it has sent all of a large file.
            lingering_time=600,
        )
        await runner.setup()
        app[CONNECTIONS].server = runner.server
        stack.push_async_callback(app[CHANGES].close)
        stack.push_async_callback(runner.cleanup)
        stack.push_async_callback(app[STREAM].close)
        await self._accept_on(listener.socket, listener.tls, stack)
        if not interfaces.is_here(listener.address.host, interfaces.scan()):
            # That address may never come back. Then loopback is the only way to the page.
            with suppress(BridgeError):
                loopback = opening.bind_tcp(LOOPBACK, listener.address.port)
                await self._accept_on(loopback, listener.tls, stack)
        if self._ingress:
            try:
                ingress = opening.bind_tcp(self._ingress.host, self._ingress.port)
                await self._accept_on(ingress, None, stack)
            except BridgeError as error:
                cause = str(error).partition("\n")[0]
                self._bridge.problems["ingress"] = f"Home Assistant cannot show this page. {cause}"
        stack.push_async_callback(self._announcer.close)

    def tasks(self, reloading: asyncio.Event) -> list[Coroutine[None, None, None]]:
        """Returns the work that has to run for as long as the server does."""
        bridge = self._bridge
        tasks = [
            self._app[STREAM].run(),
            chores.tidy_up(bridge, self._app[CONNECTIONS]),
            chores.keep_saved(bridge),
            chores.follow_network(bridge, self._announcer),
            chores.reload_when_asked(self._app[CHANGES], reloading),
        ]
        if self._is_app:
            tasks.append(supervisor.keep_discovered(bridge))
        return tasks

    async def _accept_on(
        self, tcp: socket.socket, tls: ssl.SSLContext | None, stack: AsyncExitStack
    ) -> None:
        server = await asyncio.get_running_loop().create_server(
            self._app[CONNECTIONS], sock=tcp, ssl=tls, ssl_handshake_timeout=5 if tls else None
        )
        stack.callback(server.close)
