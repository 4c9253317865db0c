"""Serves the routes for shows and the recorder."""

import asyncio
import os
from urllib.parse import quote

from aiohttp import web

from dm16x_bridge.api.bodies import Body, Name, RenameBody, checked
from dm16x_bridge.api.player_routes import player_answer
from dm16x_bridge.api.routing import ask_before_replacing, check_query, route, whole_number
from dm16x_bridge.api.uploads import CHUNK_BYTES, body_of
from dm16x_bridge.config import values
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.shows.header import read_header_as
from dm16x_bridge.shows.naming import id_for_name
from dm16x_bridge.shows.show import Identity, Show
from dm16x_bridge.status.lights import Json
from dm16x_bridge.status.shows import describe_show
from dm16x_bridge.text import quoted

UPLOADING = web.AppKey("uploading", asyncio.Lock)


class RecorderBody(Body):
    """Gives the name of the show to record, its id, or both."""

    show: Name | None = None
    name: Name | None = None


class StopRecorderBody(Body):
    """Says whether to throw the recording away."""

    discard: bool = False


@route("GET", "/api/v1/shows")
async def list_shows(bridge: Bridge, _: web.Request) -> Json:
    """Returns each show's name, length and size."""
    return {"shows": bridge.shows.entries()}


@route("POST", "/api/v1/shows", takes_file=True)
async def add_show(bridge: Bridge, request: web.Request) -> Json:
    """Stores an FSEQ file as PUT does, and finds its id from the query's `name` or `file`."""
    check_query(request, "name", "file", "first_channel", "universe_size", "replace")
    return await _store_upload(bridge, request)


@route("PUT", "/api/v1/shows/{id}", takes_file=True)
async def store_show(bridge: Bridge, request: web.Request) -> Json:
    """Stores this rig's channels of an FSEQ file.

    The query may give `name`, `first_channel` and `universe_size`.
    """
    check_query(request, "name", "first_channel", "universe_size")
    return await _store_upload(bridge, request)


@route("POST", "/api/v1/shows/{id}/check", takes_file=True)
async def check_show(bridge: Bridge, request: web.Request) -> Json:
    """Checks the first 64 KiB of a file of `size` bytes as an upload would, and stores nothing."""
    from dm16x_bridge.api import show_upload

    check_query(request, "name", "first_channel", "universe_size", "size")
    start = await show_upload.read_start(body_of(request))
    plan = await show_upload.plan(bridge, request, start, whole_number(request, "size", lowest=0))
    return {"warnings": plan.warnings, "other_universe_sizes": plan.other_universe_sizes}


@route("GET", "/api/v1/shows/{id}", media_type="application/octet-stream")
async def download_show(bridge: Bridge, request: web.Request) -> web.StreamResponse:
    """Returns a show as an FSEQ file, which also holds its id and its name."""
    show = bridge.shows.store.get(request.match_info["id"])
    response = web.StreamResponse()
    response.content_type = "application/octet-stream"
    response.headers["Content-Disposition"] = f"attachment; filename*=UTF-8''{quote(show.id)}.fseq"
    with await asyncio.to_thread(bridge.shows.store.open, show.id) as file:
        try:
            chunk = await asyncio.to_thread(read_header_as, file, Identity(show.id, show.name))
            response.content_length = len(chunk) + os.fstat(file.fileno()).st_size - file.tell()
            await response.prepare(request)
            while chunk:
                await response.write(chunk)
                chunk = await asyncio.to_thread(file.read, CHUNK_BYTES)
        except OSError as error:
            if not response.prepared:
                cause = error.strerror
                raise RefusedError(f"Show {quoted(show.id)} cannot be read: {cause}.") from None
            response.force_close()  # The client then sees that the file is too short.
    return response


@route("PATCH", "/api/v1/shows/{id}", RenameBody)
async def rename_show(bridge: Bridge, request: web.Request, body: RenameBody) -> Json:
    """Gives a show another name. Its id and its frames stay, and it plays on."""
    name = checked(values.NAME, "A show's name", body.name)
    show = await bridge.shows.rename(request.match_info["id"], name)
    # This counts as a command, so that a client can wait for the status frame with the name.
    await bridge.change_rig(lambda _: None)
    return _answer(bridge, show)


@route("DELETE", "/api/v1/shows/{id}")
async def delete_show(bridge: Bridge, request: web.Request) -> Json:
    """Removes a show. If it is playing, the next in the list follows."""
    await bridge.shows.delete(request.match_info["id"])
    return await player_answer(bridge)


@route("PUT", "/api/v1/recorder", RecorderBody)
async def start_recorder(bridge: Bridge, request: web.Request, body: RecorderBody) -> Json:
    """Records the patched slots, from their first change on."""
    taken = bridge.shows.store.names()
    name = body.name and checked(values.NAME, "A show's name", body.name)
    if body.show:
        show_id = checked(values.ID, "A show's id", body.show)
    elif name:
        show_id = id_for_name(name, taken, bridge.shows.store.damaged_ids())
    else:
        raise BridgeError('The recording needs a "name", or an id as "show".')
    ask_before_replacing(request, "show", show_id, taken.get(show_id))
    await bridge.recorder.start(show_id, name or taken.get(show_id, show_id))
    return bridge.recorder.entry() | {"commands": bridge.commands}


@route("DELETE", "/api/v1/recorder", StopRecorderBody)
async def stop_recorder(bridge: Bridge, request: web.Request, body: StopRecorderBody) -> Json:
    """Stops the recording, and keeps it in place of any older show with its id."""
    if request.query:  # A request that was meant to discard must not replace a show.
        raise BridgeError('This route takes no query. To discard, send {"discard": true}.')
    if body.discard:
        await bridge.recorder.discard()
        return {"commands": bridge.commands}
    return _answer(bridge, await bridge.recorder.stop())


async def _store_upload(bridge: Bridge, request: web.Request) -> Json:
    from dm16x_bridge.api import show_upload

    plan = await show_upload.store(bridge, request, request.app[UPLOADING])
    notes = {"warnings": plan.warnings, "other_universe_sizes": plan.other_universe_sizes}
    return _answer(bridge, plan.show) | notes


def _answer(bridge: Bridge, show: Show) -> Json:
    bridge.changed.set()
    return {"id": show.id, **describe_show(show, bridge.config), "commands": bridge.commands}
