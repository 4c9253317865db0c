"""Serves test patterns. Each one ends by itself, so a client that vanishes leaves none lit."""

import secrets
from typing import Annotated, Literal

from aiohttp import web
from pydantic import Field

from dm16x_bridge.api.bodies import Body, Index, Name
from dm16x_bridge.api.routing import route
from dm16x_bridge.errors import BridgeError, NotFoundError
from dm16x_bridge.lights.pattern_layer import SELECTION, Pattern
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import quoted


class PatternTimeBody(Body):
    """Says for how long a pattern is to show."""

    seconds: Annotated[float, Field(ge=0, le=3600)] = 600


class PatternBody(PatternTimeBody):
    """Names a pattern. A selection also names a chain and the outputs to light."""

    name: Literal["red", "green", "blue", "all", "chase", "selection"]
    id: Name | None = None
    chain: Name | None = None
    outputs: Annotated[tuple[Index, ...], Field(fail_fast=True)] = ()


@route("PUT", "/api/v1/pattern", PatternBody)
async def show_pattern(bridge: Bridge, _: web.Request, body: PatternBody) -> Json:
    """Shows a test pattern for some seconds, in place of any other."""
    if body.chain is not None and body.chain not in bridge.config.chains:
        raise NotFoundError(f"There is no chain {quoted(body.chain)}.")
    if body.name == SELECTION:
        if body.chain is None or not body.outputs:
            raise BridgeError('A selection needs a "chain" and its "outputs".')
        size = bridge.config.chains[body.chain].settings.outputs
        if max(body.outputs) >= size:
            raise BridgeError(f"The chain's outputs end at {size - 1}.")
    elif body.outputs:
        raise BridgeError('Only a selection takes "outputs".')
    pattern = Pattern(body.id or secrets.token_hex(8), body.name, body.chain, body.outputs)
    await bridge.change_rig(
        lambda now: bridge.rig.lights.show_pattern(pattern, now + body.seconds, now)
    )
    return {"id": pattern.id}


@route("PATCH", "/api/v1/pattern/{id}", PatternTimeBody)
async def prolong_pattern(bridge: Bridge, request: web.Request, body: PatternTimeBody) -> Json:
    """Sets how much longer a pattern shows, and says whether it was still showing."""
    pattern_id = request.match_info["id"]
    rig = bridge.rig
    showing = await bridge.on_engine(
        lambda now: rig.lights.prolong_pattern(pattern_id, now + body.seconds)
    )
    return {"showing": showing}


@route("DELETE", "/api/v1/pattern")
async def stop_pattern(bridge: Bridge, _: web.Request) -> Json:
    """Ends the test pattern, whoever started it."""
    await bridge.change_rig(lambda now: bridge.rig.lights.show_pattern(None, now, now))
    return {}
