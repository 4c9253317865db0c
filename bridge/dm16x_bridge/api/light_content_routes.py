"""Serves the routes for a light's messages, and for previews of its effects and palettes."""

from typing import Annotated

from aiohttp import web
from pydantic import Field

from dm16x_bridge.api.bodies import Body, Color, Speed
from dm16x_bridge.api.routing import route
from dm16x_bridge.lights.effects import effects_for
from dm16x_bridge.lights.lettering import MAX_CHARACTERS, missing_characters
from dm16x_bridge.lights.messages import Message, check_message
from dm16x_bridge.lights.previews import render_previews
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.status.lights import Json

_WARM_WHITE = 1.0, 0.9, 0.75  # Previews use it where a light has no red, green or blue lit.


class MessageBody(Body):
    """Gives a text to scroll, and how often."""

    text: Annotated[str, Field(min_length=1, max_length=MAX_CHARACTERS)]
    color: Color | None = None
    repeat: Annotated[int, Field(ge=1, le=100)] = 1
    speed: Speed | None = None


@route("POST", "/api/v1/lights/{id}/message", MessageBody)
async def send_message(bridge: Bridge, request: web.Request, body: MessageBody) -> Json:
    """Scrolls a text after the light's other messages. The light then shows what it did before."""
    light = bridge.config.find_light(request.match_info["id"])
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
    light = bridge.config.find_light(request.match_info["id"])
    await bridge.change_rig(lambda now: bridge.rig.lights.end_messages(light.id, now))
    return {"commands": bridge.commands}


@route("GET", "/api/v1/lights/{id}/previews")
async def previews(bridge: Bridge, request: web.Request) -> Json:
    """Returns a short clip of each effect in the light's colours, and one of each palette."""
    light = bridge.config.find_light(request.match_info["id"])
    home = bridge.rig.lights.homes()[light.id]
    palettes = bridge.rig.file.palettes if light.has_color else {}
    rgb = home.color[:3]
    color = rgb if light.has_color and any(rgb) else _WARM_WHITE
    palette = palettes.get(home.palette or "")
    return await bridge.parser.run(render_previews, effects_for(light), color, palette, palettes)
