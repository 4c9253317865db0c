"""Serves the web page's files, and the link to the page."""

from ipaddress import ip_address
from pathlib import Path

from aiohttp import web

from dm16x_bridge.api.routing import route
from dm16x_bridge.api.supervisor import is_vouched_for
from dm16x_bridge.errors import NotFoundError
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.runtime.page_link import page_link
from dm16x_bridge.status.lights import Json

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
FILES = {
    path.name: path for path in Path(__file__).with_name("web").iterdir() if path.suffix in _TYPES
}


@route("GET", "/", public=True)
@route("GET", "/web/{name}", public=True)
async def page_file(_: Bridge, request: web.Request) -> web.Response:
    path = FILES.get(request.match_info.get("name", "index.html"))
    if path is None:
        raise NotFoundError("The page has no such file.")
    return web.Response(body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8")


@route("GET", "/api/v1/link")
async def link(bridge: Bridge, request: web.Request) -> Json:
    """Returns a link that opens the page on another device, and its QR code as rows of 0 and 1."""
    # The link names the address that this client called, if other machines can reach that one.
    called = request.transport.get_extra_info("sockname")[0] if request.transport else "::1"
    address = ip_address(called.removeprefix("::ffff:"))
    serves_others = address.version == 4 and not (address.is_loopback or is_vouched_for(request))
    url = page_link(bridge.api, bridge.token, str(address) if serves_others else None)
    return {"link": url, "qr": await bridge.parser.run(_qr_rows, url)}


def _qr_rows(text: str) -> list[str]:
    import segno  # Only the parser's process loads it.

    return ["".join(map(str, row)) for row in segno.make_qr(text).matrix]
