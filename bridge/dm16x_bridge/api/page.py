"""The web page's own files."""

from pathlib import Path

from aiohttp import web

from dm16x_bridge.api.routing import route
from dm16x_bridge.errors import NotFoundError
from dm16x_bridge.runtime.bridge import Bridge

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
