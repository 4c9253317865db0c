"""Serves the routes for shows, the player, the recorder and the master."""

import asyncio
import os
import time
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote

from aiohttp import web
from pydantic import Field

from dm16x_bridge.api.bodies import Body, Name, Seconds, Share, checked
from dm16x_bridge.api.routing import check_query, route, whole_number
from dm16x_bridge.api.uploads import body_of
from dm16x_bridge.config import values
from dm16x_bridge.config.schema import MAX_PLAYLIST
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.shows.show import Show
from dm16x_bridge.shows.store import UPLOAD
from dm16x_bridge.status.lights import Json
from dm16x_bridge.status.shows import describe_show
from dm16x_bridge.text import quoted

if TYPE_CHECKING:
    from dm16x_bridge.shows.import_plan import ImportPlan

UPLOADING = web.AppKey("uploading", asyncio.Lock)
MASTER_FADE_S = 0.3
_DOWNLOAD_CHUNK_BYTES = 1 << 18


class PlayerBody(Body):
    """Starts a show or a list of shows. Without `show`, it changes what is playing."""

    show: Name | Annotated[list[Name], Field(min_length=1, max_length=MAX_PLAYLIST)] | None = None
    loop: bool | None = None
    paused: bool | None = None
    index: Annotated[int, Field(ge=0)] | None = None
    position_s: Seconds | None = None


class RecorderBody(Body):
    """Gives the id of the show to record, and its name."""

    show: Name
    name: Name | None = None


class StopRecorderBody(Body):
    """Says whether to throw the recording away."""

    discard: bool = False


class MasterBody(Body):
    """Gives the master's new level, and the time to fade there."""

    level: Share
    transition: Seconds = MASTER_FADE_S


@route("GET", "/api/v1/shows")
async def list_shows(bridge: Bridge, _: web.Request) -> Json:
    """Returns each show's name, length and size."""
    return {"shows": bridge.shows.entries()}


@route("PUT", "/api/v1/shows/{id}", takes_file=True)
async def store_show(bridge: Bridge, request: web.Request) -> Json:
    """Stores this rig's channels of an FSEQ file. The query may give `name` and `first_channel`."""
    from dm16x_bridge.api import show_upload

    check_query(request, "name", "first_channel")
    store = bridge.shows.store
    body = body_of(request)
    start = await show_upload.read_start(body)
    plan = await _plan(bridge, request, start, body.size)
    async with request.app[UPLOADING]:
        path = await asyncio.to_thread(store.begin, plan.show.id, UPLOAD)
        try:
            await show_upload.convert(body, start, plan, path)
            show = await bridge.shows.store_file(path, replaces=True)
        finally:
            await asyncio.to_thread(store.discard, path)
    return _answer(bridge, show) | {"warnings": plan.warnings}


@route("POST", "/api/v1/shows/{id}/check", takes_file=True)
async def check_show(bridge: Bridge, request: web.Request) -> Json:
    """Checks the first 64 KiB of a file of `size` bytes as an upload would, and stores nothing."""
    from dm16x_bridge.api import show_upload

    check_query(request, "name", "first_channel", "size")
    start = await show_upload.read_start(body_of(request))
    plan = await _plan(bridge, request, start, whole_number(request, "size", lowest=0))
    return {"warnings": plan.warnings}


@route("GET", "/api/v1/shows/{id}", media_type="application/octet-stream")
async def download_show(bridge: Bridge, request: web.Request) -> web.StreamResponse:
    """Returns a show as an FSEQ file."""
    show_id = request.match_info["id"]
    with await asyncio.to_thread(bridge.shows.store.open, show_id) as file:
        response = web.StreamResponse()
        response.content_type = "application/octet-stream"
        response.content_length = os.fstat(file.fileno()).st_size
        disposition = f"attachment; filename*=UTF-8''{quote(show_id)}.fseq"
        response.headers["Content-Disposition"] = disposition
        await response.prepare(request)
        while chunk := await asyncio.to_thread(file.read, _DOWNLOAD_CHUNK_BYTES):
            await response.write(chunk)
    return response


@route("DELETE", "/api/v1/shows/{id}")
async def delete_show(bridge: Bridge, request: web.Request) -> Json:
    """Removes a show. If it is playing, the next in the list follows."""
    await bridge.shows.delete(request.match_info["id"])
    return await _player_answer(bridge)


@route("PUT", "/api/v1/player", PlayerBody)
async def set_player(bridge: Bridge, _: web.Request, body: PlayerBody) -> Json:
    """Plays, pauses, seeks or loops, and answers with the player's entry of the status frame."""
    if body.show is None:
        await bridge.shows.adjust(
            loop=body.loop, paused=body.paused, index=body.index, position_s=body.position_s
        )
    else:
        await bridge.shows.play(
            [body.show] if isinstance(body.show, str) else body.show,
            loop=bool(body.loop),
            paused=bool(body.paused),
            index=body.index or 0,
            position_s=body.position_s or 0.0,
        )
    return await _player_answer(bridge)


@route("DELETE", "/api/v1/player")
async def stop_player(bridge: Bridge, _: web.Request) -> Json:
    """Stops the show. Its lights return to their home states."""
    await bridge.shows.stop()
    return await _player_answer(bridge)


@route("PUT", "/api/v1/recorder", RecorderBody)
async def start_recorder(bridge: Bridge, _: web.Request, body: RecorderBody) -> Json:
    """Records the patched slots, from their first change on."""
    show_id = checked(values.ID, "A show's id", body.show)
    await bridge.recorder.start(show_id, _name(bridge, show_id, body.name) or show_id)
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


@route("PUT", "/api/v1/master", MasterBody)
async def set_master(bridge: Bridge, _: web.Request, body: MasterBody) -> Json:
    """Dims every light, whoever has it. The level outlasts a restart."""
    lights = bridge.rig.lights
    await bridge.change_rig(lambda now: lights.fade_master(body.level, body.transition, now))
    return {"level": body.level, "commands": bridge.commands}


async def _plan(
    bridge: Bridge, request: web.Request, start: bytes, file_bytes: int | None
) -> "ImportPlan":
    from dm16x_bridge.shows.import_plan import plan_import

    show_id = checked(values.ID, "A show's id", request.match_info["id"])
    bridge.shows.store.check_new(show_id)
    if bridge.recorder.entry().get("show") == show_id:
        raise RefusedError(f"Show {quoted(show_id)} is being recorded. Stop that first.")
    name = _name(bridge, show_id, request.query.get("name"))
    first_channel = whole_number(request, "first_channel", lowest=1)
    plan = await asyncio.to_thread(
        lambda: plan_import(show_id, start, file_bytes, first_channel, bridge.config)
    )
    return plan._replace(show=plan.show._replace(name=name)) if name else plan


def _name(bridge: Bridge, show_id: str, given: str | None) -> str | None:
    """Returns the name that was given, or else that of the show which is being replaced."""
    if given:
        return checked(values.NAME, "A show's name", given)
    older = bridge.shows.store.shows.get(show_id)
    return older.name if older else None


def _answer(bridge: Bridge, show: Show) -> Json:
    bridge.changed.set()
    return {"id": show.id, **describe_show(show, bridge.config), "commands": bridge.commands}


async def _player_answer(bridge: Bridge) -> Json:
    """Saves the looping playlist without delay, so that even a power cut now brings it back."""
    bridge.changed.set()
    await bridge.saver.save(at_once=True)
    return bridge.rig.player.entry(time.monotonic()) | {"commands": bridge.commands}
