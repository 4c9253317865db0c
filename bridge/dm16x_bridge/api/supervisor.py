"""Works with Home Assistant's Supervisor, when the bridge runs as an app.

The Supervisor forwards users to the page (ingress), and passes the bridge's address and token on to
the integration (discovery).
"""

import asyncio
import json
import logging
import os
import urllib.request
from dataclasses import dataclass
from typing import Any

from aiohttp import web

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.inputs.sockets.interfaces import is_wildcard
from dm16x_bridge.runtime.bridge import Bridge

_ADDRESS = "172.30.32.2"  # The Supervisor's own, on the network that it keeps for its apps.
_RETRY_S = 5.0
_LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class Ingress:
    """Describes the second port, to which the Supervisor forwards users who are logged in."""

    host: str
    port: int

    def carries(self, request: web.Request) -> bool:
        """Returns whether a request came in on this port."""
        address = request.transport and request.transport.get_extra_info("sockname")
        return bool(address and address[:2] == (self.host, self.port))

    def vouches_for(self, request: web.Request) -> bool:
        """Returns whether a request came in on this port from the Supervisor itself."""
        return self.carries(request) and request.remote == _ADDRESS


INGRESS = web.AppKey[Ingress | None]("ingress")


def is_vouched_for(request: web.Request) -> bool:
    """Returns whether the Supervisor has forwarded a request for a user who is logged in."""
    ingress = request.app[INGRESS]
    return bool(ingress and ingress.vouches_for(request))


def find_ingress() -> Ingress | None:
    """Asks the Supervisor where it sends users. If it does not say, the lights still run."""
    try:
        info = _ask("addons/self/info")
    except BridgeError as error:
        _LOG.warning("%s Open Web UI will not work until the app is restarted.", error)
        return None
    return Ingress(info["ip_address"], info["ingress_port"])


async def keep_discovered(bridge: Bridge) -> None:
    """Tells Home Assistant where the bridge is, and again whenever the token has changed."""
    told = None
    while True:
        api = bridge.api
        host = "127.0.0.1" if is_wildcard(api.host) else api.host  # Both use the host's network.
        config = {"host": host, "port": api.port, "token": bridge.token, "ssl": bool(api.tls)}
        if config != told:
            try:
                await asyncio.to_thread(_ask, "discovery", {"service": "dm16x", "config": config})
                told = config
            except BridgeError as error:
                _LOG.warning("%s Trying again", error)
        await asyncio.sleep(_RETRY_S)


def _ask(path: str, body: object = None) -> Any:
    token = os.environ["SUPERVISOR_TOKEN"]
    url = f"{os.environ.get('SUPERVISOR_API', 'http://supervisor')}/{path}"
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    request = urllib.request.Request(url, json.dumps(body).encode() if body else None, headers)
    try:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(request, timeout=10) as response:
            return json.load(response)["data"]
    except (OSError, ValueError, KeyError) as error:
        raise BridgeError(f"The Supervisor did not answer {path}: {error}.") from None
