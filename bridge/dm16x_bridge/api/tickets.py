"""Lets a browser download one file without the token, since a link cannot carry a header."""

import hmac
import secrets
import time
from typing import Annotated
from urllib.parse import unquote, urlsplit

from aiohttp import web
from pydantic import Field

from dm16x_bridge.api.bodies import Body
from dm16x_bridge.api.routing import BRIDGE, route
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.status.lights import Json

VALID_S = 60
_SECRET = secrets.token_bytes(32)


class TicketBody(Body):
    """Names what is to be downloaded, by its path below /api/v1/."""

    path: Annotated[str, Field(pattern=r"^[a-z][!-~]*$", max_length=2000)]


@route("POST", "/api/v1/tickets", TicketBody)
async def make_ticket(bridge: Bridge, _: web.Request, body: TicketBody) -> Json:
    """Returns a `ticket`. For a minute, a GET of that path may give it in place of the token."""
    path = unquote(urlsplit(f"/api/v1/{body.path}").path)
    return {"ticket": _signed(bridge, path, str(int(time.monotonic()) + VALID_S))}


def has_ticket(request: web.Request) -> bool:
    """Returns whether the query has a ticket for this very download that is still valid."""
    offered = request.query.get("ticket", "")
    expiry = offered.partition(".")[0]
    if request.method != "GET" or not expiry or not offered.isascii():
        return False
    expected = _signed(request.app[BRIDGE], request.path, expiry)
    return hmac.compare_digest(offered, expected) and time.monotonic() < int(expiry)


def _signed(bridge: Bridge, path: str, expiry: str) -> str:
    message = f"{expiry} {path}".encode(errors="replace")
    return f"{expiry}.{hmac.digest(_SECRET + bridge.token.encode(), message, 'sha256').hex()}"
