"""Serves the routes that carry on an upload in pieces."""

from aiohttp import web

from dm16x_bridge.api.pieces import MAX_PIECE_BYTES, UPLOADS
from dm16x_bridge.api.routing import route, whole_number
from dm16x_bridge.api.uploads import body_of, read_whole
from dm16x_bridge.runtime.bridge import Bridge

PATH = "/api/v1/uploads/{id}"


@route("PUT", PATH, takes_file=True)
async def add_piece(_: Bridge, request: web.Request) -> web.Response:
    """Takes up to 1 MiB of an upload, from the query's `offset` on, and answers as GET does."""
    upload = request.app[UPLOADS].get(request.match_info["id"])
    offset = whole_number(request, "offset", lowest=0) or 0
    await upload.add(offset, await read_whole(body_of(request), MAX_PIECE_BYTES))
    return await upload.answer()


@route("GET", PATH)
async def upload_outcome(_: Bridge, request: web.Request) -> web.Response:
    """Returns the answer of the upload's route or, until there is one, 202 and `received`."""
    return await request.app[UPLOADS].get(request.match_info["id"]).answer()


@route("DELETE", PATH)
async def break_off_upload(_: Bridge, request: web.Request) -> web.Response:
    """Ends an upload whose route has not yet read all of it, and answers as GET does."""
    upload = request.app[UPLOADS].get(request.match_info["id"])
    upload.break_off()
    return await upload.answer()
