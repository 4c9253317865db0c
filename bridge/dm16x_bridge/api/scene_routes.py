"""Serves the routes for scenes."""

from aiohttp import web

from dm16x_bridge import names
from dm16x_bridge.api.bodies import Name, RecallBody, RenameBody, SceneBody, checked
from dm16x_bridge.api.name_routes import NAMING
from dm16x_bridge.api.routing import ask_before_replacing, check_query, route
from dm16x_bridge.config import values
from dm16x_bridge.config.references import purposes_by_id
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.status.lights import Json
from dm16x_bridge.status.shows import with_uses


class NamedSceneBody(SceneBody):
    """Names a scene to store, from which the bridge finds its id."""

    name: Name


@route("GET", "/api/v1/scenes")
async def list_scenes(bridge: Bridge, _: web.Request) -> Json:
    """Returns each scene's name and lights, and what the file uses it for."""
    entries = {
        scene_id: {"name": scene.name, "lights": list(scene.lights)}
        for scene_id, scene in bridge.scenes.scene_store.scenes.items()
    }
    return {"scenes": with_uses(entries, purposes_by_id(bridge.rig.file, "scene"))}


@route("POST", "/api/v1/scenes", NamedSceneBody)
async def add_scene(bridge: Bridge, request: web.Request, body: NamedSceneBody) -> Json:
    """Stores a scene as PUT does, in place of the one with this name or under a new id."""
    check_query(request, "replace")
    name = checked(values.NAME, "A scene's name", body.name)
    async with request.app[NAMING]:
        taken = names.names_of(bridge.scenes.scene_store.scenes)
        scene_id = names.id_for(name, taken, "scene")
        ask_before_replacing(request, "scene", scene_id, taken.get(scene_id))
        return await _store(bridge, scene_id, name, body.lights)


@route("PUT", "/api/v1/scenes/{id}", SceneBody)
async def store_scene(bridge: Bridge, request: web.Request, body: SceneBody) -> Json:
    """Stores what the lights show now, even if it comes from a console."""
    scene_id = checked(values.ID, "A scene's id", request.match_info["id"])
    name = body.name and checked(values.NAME, "A scene's name", body.name)
    return await _store(bridge, scene_id, name, body.lights)


@route("PATCH", "/api/v1/scenes/{id}", RenameBody)
async def rename_scene(bridge: Bridge, request: web.Request, body: RenameBody) -> Json:
    """Gives a scene another name. Its id and its levels stay."""
    await bridge.scenes.rename(
        request.match_info["id"], checked(values.NAME, "A scene's name", body.name)
    )
    return _answer(bridge, request.match_info["id"])


@route("POST", "/api/v1/scenes/{id}/recall", RecallBody)
async def recall_scene(bridge: Bridge, request: web.Request, body: RecallBody) -> Json:
    """Makes a scene the home state of its lights, as far as it still fits them."""
    misfits = await bridge.scenes.recall(request.match_info["id"], body.transition)
    return misfits | {"commands": bridge.commands}


@route("DELETE", "/api/v1/scenes/{id}")
async def delete_scene(bridge: Bridge, request: web.Request) -> Json:
    """Removes a scene. The lights stay as they are."""
    await bridge.scenes.delete(request.match_info["id"])
    return {"commands": bridge.commands}


async def _store(bridge: Bridge, scene_id: str, name: str | None, lights: list[str] | None) -> Json:
    await bridge.scenes.store(scene_id, name, lights)
    # A light may have left its picture while the scene was saved, and that unloads the picture.
    await bridge.artwork.refresh()
    return _answer(bridge, scene_id)


def _answer(bridge: Bridge, scene_id: str) -> Json:
    scene = bridge.scenes.scene_store.get(scene_id)
    about = {"id": scene_id, "name": scene.name, "lights": list(scene.lights)}
    return about | {"commands": bridge.commands}
