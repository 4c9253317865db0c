"""Serves the routes for stored pictures."""

from aiohttp import web

from dm16x_bridge.api.bodies import checked
from dm16x_bridge.api.routing import route
from dm16x_bridge.api.uploads import parse_upload
from dm16x_bridge.config import values
from dm16x_bridge.lights.pictures import decode_picture
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.state.picture_store import MAX_PICTURE_BYTES, PictureFile
from dm16x_bridge.status.lights import Json


@route("GET", "/api/v1/pictures")
async def list_pictures(bridge: Bridge, _: web.Request) -> Json:
    """Returns each picture's name, format, size and number of frames."""
    return {"pictures": bridge.artwork.status_fields()["pictures"]}


@route("PUT", "/api/v1/pictures/{id}", takes_file=True)
async def store_picture(bridge: Bridge, request: web.Request) -> Json:
    """Stores the PNG, JPEG, GIF or WebP file in the body. The query may give `name`."""
    picture_id = checked(values.ID, "A picture's id", request.match_info["id"])
    replaced = bridge.artwork.picture_store.pictures.get(picture_id)
    default_name = replaced.name if replaced else picture_id
    name = checked(values.NAME, "A picture's name", request.query.get("name") or default_name)
    file = await parse_upload(bridge, request, _checked_file, name, max_bytes=MAX_PICTURE_BYTES)
    await bridge.artwork.add_picture(picture_id, file)
    # This counts as a command, so that a client can wait for the status frame that lists it.
    await bridge.change_rig(lambda _: None)
    entry = bridge.artwork.picture_store.get(picture_id)._asdict()
    return {"id": picture_id} | entry | {"commands": bridge.commands}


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


def _checked_file(content: bytes, name: str) -> PictureFile:
    facts, _ = decode_picture(content, [])
    return PictureFile(name, content, facts)
