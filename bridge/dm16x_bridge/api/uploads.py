"""Gives a route its uploaded file, whether that comes in one request or in pieces."""

import asyncio
from collections.abc import Callable
from typing import Protocol, TypeVar

from aiohttp import web

from dm16x_bridge.api import pieces
from dm16x_bridge.errors import BridgeError, TooLittleMemoryError
from dm16x_bridge.realtime.free_memory import free_bytes
from dm16x_bridge.runtime.bridge import Bridge

T = TypeVar("T")
MAX_UPLOAD_BYTES = 32 << 20
CHUNK_BYTES = 1 << 18
_COPIES = 2  # A file that is read whole is in memory twice: here, and in the parser's process.


class UploadBody(Protocol):
    """Reads an uploaded file forwards, as it arrives."""

    @property
    def size(self) -> int | None:
        """Returns the size of the whole file, if the client has given it."""

    async def read(self, limit: int) -> bytes:
        """Returns up to `limit` bytes, and none at the end.

        Raises BridgeError if the upload stalls or breaks off.
        """


class _PlainBody:
    """Reads the body of a single request."""

    def __init__(self, request: web.Request) -> None:
        self.size = request.content_length
        self._content = request.content

    async def read(self, limit: int) -> bytes:
        try:
            async with asyncio.timeout(pieces.STALL_S):
                return await self._content.read(limit)
        except TimeoutError:
            raise pieces.stalled() from None
        except (web.RequestPayloadError, ConnectionError):
            raise BridgeError(pieces.BROKE_OFF) from None


def body_of(request: web.Request) -> UploadBody:
    """Returns the file of a request to a route that takes one."""
    if pieces.KEY in request.headers:
        return request.app[pieces.UPLOADS].get(request.headers[pieces.KEY])
    return _PlainBody(request)


async def read_whole(body: UploadBody, max_bytes: int) -> bytes:
    """Reads a file into memory. Raises BridgeError if it has more than `max_bytes`."""
    content = bytearray()
    free = await asyncio.to_thread(free_bytes)
    _check_size(body.size or 0, max_bytes, free)
    while chunk := await body.read(CHUNK_BYTES):
        content += chunk
        _check_size(len(content), max_bytes, free)
    return bytes(content)


async def parse_upload(
    bridge: Bridge,
    request: web.Request,
    parse: Callable[..., T],
    *arguments: object,
    max_bytes: int = MAX_UPLOAD_BYTES,
) -> T:
    """Returns `parse(file, *arguments)`. Uploads take turns, so only one is ever in memory."""
    body = body_of(request)
    _check_size(body.size or 0, max_bytes)
    async with bridge.parser.upload_turn:
        content = await read_whole(body, max_bytes)
        return await bridge.parser.run_on_upload(parse, content, *arguments)


def _check_size(size: int, max_bytes: int, free_memory: int | None = None) -> None:
    if size > max_bytes:
        raise BridgeError(f"The file is larger than the limit of {max_bytes >> 20} MiB.")
    if free_memory is not None and _COPIES * size > free_memory:
        raise TooLittleMemoryError(
            f"The bridge has {free_memory >> 20} MiB of memory free, which is too little to "
            "receive this file. Nothing was changed. Use a smaller file, or stop other programs."
        )
