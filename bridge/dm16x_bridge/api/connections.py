"""Limits the API's connections, so that idle or slow ones cannot shut the others out."""

import asyncio
import time

from aiohttp import web

MAX_CONNECTIONS = 128
STRANGER_S = 10.0  # How long a connection may stay open without showing the token.


class Connections:
    """The protocol factory of the listening socket."""

    def __init__(self) -> None:
        self.server: web.Server | None = None
        self._strangers: dict[web.RequestHandler, float] = {}

    def __call__(self) -> asyncio.Protocol:
        assert self.server
        self.sweep()
        open_now = sum(own.transport is not None for own in self.server.connections)
        if open_now >= MAX_CONNECTIONS:
            oldest = next((own for own in self._strangers if own.transport), None)
            if oldest is None:
                return _Refusal()
            self._drop(oldest)
        handler = self.server()
        self._strangers[handler] = time.monotonic()
        return handler

    def trust(self, request: web.Request) -> None:
        self._strangers.pop(request.protocol, None)

    def sweep(self) -> None:
        while self._strangers:
            oldest, since = next(iter(self._strangers.items()))
            if time.monotonic() - since < STRANGER_S and len(self._strangers) < 8 * MAX_CONNECTIONS:
                return
            self._drop(oldest)

    def _drop(self, handler: web.RequestHandler) -> None:
        del self._strangers[handler]
        if transport := handler.transport:
            handler.force_close()
            transport.abort()


class _Refusal(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        body = (
            b'{"error": "There are already %d connections, which is the limit."}' % MAX_CONNECTIONS
        )
        head = b"HTTP/1.1 503 Service Unavailable\r\nContent-Type: application/json\r\n"
        transport.write(head + b"Content-Length: %d\r\n\r\n" % len(body) + body)  # type: ignore[attr-defined]
        transport.close()
