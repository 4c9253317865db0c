"""Sends status frames over WebSocket: first a full frame, and then what changes."""

import asyncio
from contextlib import suppress

from aiohttp import WSCloseCode, web

from dm16x_bridge.api.answers import encode
from dm16x_bridge.api.routing import route
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.status.builder import changes
from dm16x_bridge.status.lights import Json

MAX_CLIENTS = 32
PUSH_S = 0.25
PING_S = 15.0
SEND_TIMEOUT_S = 10.0
SUBPROTOCOL = "dm16x"
_MIN_GAP_S = 0.05


def _encode(kind: str, content: Json) -> str:
    return encode({"type": kind, **content})


class StatusStream:
    """Builds each status frame once, and sends it to all clients.

    A client that has fallen behind gets a full frame in place of the patches that it missed.
    """

    def __init__(self, bridge: Bridge) -> None:
        self._bridge = bridge
        self._clients: dict[web.WebSocketResponse, asyncio.Event] = {}
        self._frame: Json = {}
        self._patch = ""
        self._frame_number = 0
        self._building = asyncio.Lock()

    async def run(self) -> None:
        """Builds a frame after each change, and every PUSH_S while any client listens."""
        changed = self._bridge.changed
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(PUSH_S if self._clients else None):
                    await changed.wait()
            changed.clear()
            if self._clients:
                await self._build()
                await asyncio.sleep(_MIN_GAP_S)

    async def close(self) -> None:
        closing = [client.close(code=WSCloseCode.GOING_AWAY) for client in self._clients]
        with suppress(TimeoutError):
            await asyncio.wait_for(asyncio.gather(*closing), 0.5)

    async def serve(self, request: web.Request) -> web.StreamResponse:
        """Runs one client's WebSocket until it closes."""
        if len(self._clients) >= MAX_CLIENTS:
            cause = f"There are already {MAX_CLIENTS} WebSocket clients, which is the limit."
            return web.json_response({"error": cause}, status=503)
        client = web.WebSocketResponse(
            heartbeat=PING_S, max_msg_size=1024, protocols=[SUBPROTOCOL], compress=False
        )
        self._clients[client] = asyncio.Event()
        try:
            await client.prepare(request)
            self._bridge.changed.set()
            async with asyncio.TaskGroup() as tasks:
                sending = tasks.create_task(self._send(client, request))
                async for _ in client:
                    await asyncio.sleep(_MIN_GAP_S)  # Clients have nothing to say.
                sending.cancel()
        finally:
            del self._clients[client]
        return client

    async def _build(self) -> None:
        async with self._building:
            frame = await self._bridge.status()
            if patch := changes(self._frame, frame):
                self._frame = frame
                self._patch = _encode("patch", patch)
                self._frame_number += 1
        for has_news in self._clients.values():
            has_news.set()

    async def _send(self, client: web.WebSocketResponse, request: web.Request) -> None:
        """Sends frames until the client stops reading or the token changes, then hangs up."""
        has_news = self._clients[client]
        token = self._bridge.token
        sent_number = -1
        await self._build()
        try:
            while token == self._bridge.token:
                if sent_number != self._frame_number:
                    has_previous = sent_number == self._frame_number - 1
                    message = self._patch if has_previous else _encode("full", self._frame)
                    sent_number = self._frame_number
                    async with asyncio.timeout(SEND_TIMEOUT_S):
                        await client.send_str(message)
                await has_news.wait()
                has_news.clear()
        except (TimeoutError, ConnectionError):
            pass
        if request.transport:
            request.transport.abort()


STREAM = web.AppKey("stream", StatusStream)


@route("GET", "/api/v1/ws")
async def websocket(_: Bridge, request: web.Request) -> web.StreamResponse:
    """Opens a WebSocket, which sends a full status frame and then merge patches."""
    return await request.app[STREAM].serve(request)
