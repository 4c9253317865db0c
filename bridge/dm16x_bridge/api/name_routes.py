"""Serves the route that finds what has a name, so that no client needs a rule of its own."""

import asyncio

from aiohttp import web

from dm16x_bridge import names
from dm16x_bridge.api.routing import check_query, route
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import either

# Whoever makes the id of a scene or a picture holds this until it is stored.
NAMING = web.AppKey("naming", asyncio.Lock)


@route("GET", "/api/v1/ids")
async def find_ids(bridge: Bridge, request: web.Request) -> Json:
    """Returns the `ids` of all that has the query's `name`, and is of its `kind`."""
    check_query(request, "kind", "name")
    kinds: Json = {
        "light": bridge.config.lights,
        "scene": bridge.scenes.scene_store.scenes,
        "show": bridge.shows.store.shows,
        "picture": bridge.artwork.picture_store.pictures,
    }
    if request.query.get("kind") not in kinds or "name" not in request.query:
        raise BridgeError(f'The query needs a "name", and a "kind": {either(kinds)}.')
    name = request.query["name"]
    known = names.names_of(kinds[request.query["kind"]])
    found = names.all_named(name, known)
    if not found and request.query["kind"] == "show":
        # Home Assistant lists shows that share a name as "Carol (carol-2)".
        found = names.all_named(name, {key: f"{other} ({key})" for key, other in known.items()})
    return {"ids": found}
