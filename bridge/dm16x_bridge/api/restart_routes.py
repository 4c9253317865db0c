"""Serves the route that restarts the bridge."""

import asyncio
import socket
from dataclasses import dataclass, field

from aiohttp import web

from dm16x_bridge.api.changes import CHANGES
from dm16x_bridge.api.routing import route
from dm16x_bridge.config.load import is_missing, parse_config
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.inputs.sockets import opening
from dm16x_bridge.runtime import api_listener, config_file
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.status.lights import Json


@dataclass
class RestartRequest:
    """Passes the request for a restart from the route to the service."""

    is_allowed: bool = False
    made: asyncio.Event = field(default_factory=asyncio.Event)
    listener: socket.socket | None = None


RESTART = web.AppKey("restart", RestartRequest)


@route("POST", "/api/v1/restart")
async def restart(bridge: Bridge, request: web.Request) -> Json:
    """Restarts the bridge, unless its file would not start. Answers with where it will listen."""
    restart_request = request.app[RESTART]
    if not restart_request.is_allowed:
        raise RefusedError("The demo cannot restart itself. Stop it, and start it again.")
    async with request.app[CHANGES].unchanging():
        is_new = is_missing(bridge.file) and not bridge.config.chains
        api = bridge.rig.file.api
        if not is_new:
            content = await config_file.read(bridge)
            config = await bridge.parser.run(parse_config, content, bridge.file.name)
            api = config.api
        if not restart_request.made.is_set():
            if found := await asyncio.to_thread(api_listener.obstacles, api, bridge.api):
                raise RefusedError("The bridge was not restarted. " + "\n".join(found.values()))
            if api.port != bridge.api.port:
                restart_request.listener = opening.bind_tcp(api.host, api.port)
            restart_request.made.set()
    return {"host": api.host, "port": api.port, "tls": api.tls is not None}
