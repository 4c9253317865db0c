"""Serves the routes for a light's messages, and for previews of its effects and palettes."""

from typing import Annotated

from aiohttp import web
from pydantic import Field

from dm16x_bridge.api.bodies import Body, Color, Speed
from dm16x_bridge.api.routing import route
from dm16x_bridge.errors import NotFoundError
from dm16x_bridge.lights.effects import effects_for
from dm16x_bridge.lights.lettering import MAX_CHARACTERS, missing_characters
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.messages import Message, check_message
from dm16x_bridge.lights.palettes import takes_palette
from dm16x_bridge.lights.previews import render_previews
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import quoted

_WARM_WHITE = 1.0, 0.9, 0.75  # For the previews of a light that has only whites lit.


class MessageBody(Body):
    """Gives a text to scroll, and how often."""

    text: Annotated[str, Field(min_length=1, max_length=MAX_CHARACTERS)]
    color: Color | None = None
    repeat: Annotated[int, Field(ge=1, le=100)] = 1
    speed: Speed | None = None


@route("POST", "/api/v1/lights/{id}/message", MessageBody)
async def send_message(bridge: Bridge, request: web.Request, body: MessageBody) -> Json:
    """Scrolls a text after the light's other messages, and then gives the light back."""
    light = _light(bridge, request)
    speed = body.speed or bridge.rig.lights.homes()[light.id].speed
    message = Message(body.text, body.color, body.repeat, speed)
    check_message(light, message)
    answer: Json = {"missing_characters": missing_characters(light, message.text)}

    def add(now: float) -> None:
        answer["ahead"] = bridge.rig.lights.add_message(light.id, message, now)

    await bridge.change_rig(add)
    return answer | {"commands": bridge.commands}


@route("DELETE", "/api/v1/lights/{id}/message")
async def end_messages(bridge: Bridge, request: web.Request) -> Json:
    """Ends the message that is scrolling, and drops those that wait."""
    light = _light(bridge, request)
    await bridge.change_rig(lambda now: bridge.rig.lights.end_messages(light.id, now))
    return {"commands": bridge.commands}


@route("GET", "/api/v1/lights/{id}/previews")
async def previews(bridge: Bridge, request: web.Request) -> Json:
    """Returns a short clip of each effect in the light's colours, and one of each palette."""
    light = _light(bridge, request)
    home = bridge.rig.lights.homes()[light.id]
    palettes = bridge.rig.file.palettes if takes_palette(light) else {}
    color = home.color[:3] if palettes and any(home.color[:3]) else _WARM_WHITE
    palette = palettes.get(home.palette or "")
    return await bridge.parser.run(render_previews, effects_for(light), color, palette, palettes)


def _light(bridge: Bridge, request: web.Request) -> Light:
    light = bridge.config.lights.get(request.match_info["id"])
    if light is None:
        raise NotFoundError(f"There is no light {quoted(request.match_info['id'])}.")
    return light
