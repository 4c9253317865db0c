"""Receives an uploaded file, and has it parsed outside the bridge."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

from aiohttp import web

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.runtime.bridge import Bridge

T = TypeVar("T")
MAX_UPLOAD_BYTES = 32 << 20
_UPLOAD_S = 120


async def parse_upload(
    bridge: Bridge,
    request: web.Request,
    parse: Callable[..., T],
    *arguments: object,
    max_bytes: int = MAX_UPLOAD_BYTES,
) -> T:
    """Returns `parse(body, *arguments)`. Uploads take turns, so only one is ever in memory."""
    too_large = BridgeError(f"The file is larger than the limit of {max_bytes >> 20} MiB.")
    if (request.content_length or 0) > max_bytes:
        raise too_large
    async with bridge.parser.upload_turn:
        try:
            async with asyncio.timeout(_UPLOAD_S):
                body = await request.clone(client_max_size=max_bytes + 1).read()
        except (TimeoutError, web.RequestPayloadError):
            raise BridgeError(f"The file did not arrive whole within {_UPLOAD_S} s.") from None
        except web.HTTPRequestEntityTooLarge:
            raise too_large from None
        return await bridge.parser.run_on_upload(parse, body, *arguments)
