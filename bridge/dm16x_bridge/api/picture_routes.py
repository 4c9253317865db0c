"""Serves the routes for stored pictures."""

import asyncio

from aiohttp import web

from dm16x_bridge import names
from dm16x_bridge.api.bodies import checked
from dm16x_bridge.api.name_routes import NAMING
from dm16x_bridge.api.routing import check_query, route
from dm16x_bridge.api.uploads import parse_upload
from dm16x_bridge.config import values
from dm16x_bridge.lights.pictures import decode_picture
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.state.picture_store import MAX_PICTURE_BYTES, PictureFile, PictureStore, entry_for
from dm16x_bridge.status.lights import Json
from dm16x_bridge.status.shows import with_uses
from dm16x_bridge.text import quoted


@route("GET", "/api/v1/pictures")
async def list_pictures(bridge: Bridge, _: web.Request) -> Json:
    """Returns each picture's name, format, size and number of frames, and what uses it."""
    uses: dict[str, list[str]] = {}
    for scene in bridge.scenes.scene_store.scenes.values():
        for picture_id in {home.picture for home in scene.lights.values() if home.picture}:
            uses.setdefault(picture_id, []).append(f"the scene {quoted(scene.name)}")
    return {"pictures": with_uses(bridge.artwork.status_fields()["pictures"], uses)}


@route("POST", "/api/v1/pictures", takes_file=True)
async def add_picture(bridge: Bridge, request: web.Request) -> Json:
    """Stores a picture as PUT does, under the query's `name` or `file`. It replaces no other."""
    check_query(request, "name", "file")
    called = request.query.get("name") or names.of_file(request.query.get("file", "")) or "Picture"
    name = checked(values.NAME, "A picture's name", called)
    file = await parse_upload(bridge, request, _checked_file, name, max_bytes=MAX_PICTURE_BYTES)
    async with request.app[NAMING]:
        picture_id, name = await _place_for(bridge.artwork.picture_store, file)
        return await _store(bridge, picture_id, file._replace(name=name))


@route("PUT", "/api/v1/pictures/{id}", takes_file=True)
async def store_picture(bridge: Bridge, request: web.Request) -> Json:
    """Stores the PNG, JPEG, GIF or WebP file in the body. The query may give `name`."""
    picture_id = checked(values.ID, "A picture's id", request.match_info["id"])
    replaced = bridge.artwork.picture_store.pictures.get(picture_id)
    default_name = replaced.name if replaced else picture_id
    name = checked(values.NAME, "A picture's name", request.query.get("name") or default_name)
    file = await parse_upload(bridge, request, _checked_file, name, max_bytes=MAX_PICTURE_BYTES)
    return await _store(bridge, picture_id, file)


@route("GET", "/api/v1/pictures/{id}", media_type="image/*")
async def download_picture(bridge: Bridge, request: web.Request) -> web.Response:
    """Returns a picture's file, as it was uploaded."""
    picture, content = await bridge.artwork.picture_store.read(request.match_info["id"])
    return web.Response(body=content, content_type=f"image/{picture.format}")


@route("DELETE", "/api/v1/pictures/{id}")
async def delete_picture(bridge: Bridge, request: web.Request) -> Json:
    """Removes a picture, and turns off the lights that show it with no text over it."""
    affected = await bridge.artwork.delete_picture(request.match_info["id"])
    return affected | {"commands": bridge.commands}


async def _store(bridge: Bridge, picture_id: str, file: PictureFile) -> Json:
    warnings = await bridge.artwork.add_picture(picture_id, file)
    # This counts as a command, so that a client can wait for the status frame that lists it.
    await bridge.change_rig(lambda _: None)
    entry = bridge.artwork.picture_store.get(picture_id)._asdict()
    return {"id": picture_id} | entry | {"warnings": warnings, "commands": bridge.commands}


async def _place_for(store: PictureStore, file: PictureFile) -> tuple[str, str]:
    """Returns an id and a name for a file. Phones give many the same name, so it may get a number.

    A file that is already stored under its name keeps that place.
    """
    entry = await asyncio.to_thread(entry_for, file)
    pictures = store.pictures
    taken = names.names_of(pictures)
    name = file.name
    number = 1
    while namesakes := names.all_named(name, taken):
        for picture_id in namesakes:
            if pictures[picture_id].file == entry.file:
                return picture_id, taken[picture_id]
        number += 1
        name = f"{file.name[:90]} {number}"
    return names.id_for(name, taken, "picture"), name


def _checked_file(content: bytes, name: str) -> PictureFile:
    facts, _ = decode_picture(content, [])
    return PictureFile(name, content, facts)
