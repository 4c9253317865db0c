"""Limits the API's connections, so that idle or slow ones cannot shut the others out."""

import asyncio
import time

from aiohttp import web

MAX_CONNECTIONS = 128
UNAUTHENTICATED_S = 10.0  # How long a connection may stay open without showing the token.


class Connections:
    """Makes the handler of each new connection, and closes those that show no token in time."""

    def __init__(self) -> None:
        self.server: web.Server | None = None
        self._unauthenticated: dict[web.RequestHandler, float] = {}

    def __call__(self) -> asyncio.Protocol:
        assert self.server
        self.sweep()
        open_now = sum(handler.transport is not None for handler in self.server.connections)
        if open_now >= MAX_CONNECTIONS:
            oldest = next((handler for handler in self._unauthenticated if handler.transport), None)
            if oldest is None:
                return _Refusal()
            self._drop(oldest)
        handler = self.server()
        self._unauthenticated[handler] = time.monotonic()
        return handler

    def trust(self, request: web.Request) -> None:
        """Notes that a connection has shown the token, so it may stay."""
        self._unauthenticated.pop(request.protocol, None)

    def sweep(self) -> None:
        """Closes connections that have gone too long without showing the token."""
        while self._unauthenticated:
            oldest, since = next(iter(self._unauthenticated.items()))
            has_time_left = time.monotonic() - since < UNAUTHENTICATED_S
            if has_time_left and len(self._unauthenticated) < 8 * MAX_CONNECTIONS:
                return
            self._drop(oldest)

    def _drop(self, handler: web.RequestHandler) -> None:
        del self._unauthenticated[handler]
        if transport := handler.transport:
            handler.force_close()
            transport.abort()


class _Refusal(asyncio.Protocol):
    """Answers a connection with 503, and closes it."""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        body = (
            b'{"error": "There are already %d connections, which is the limit."}' % MAX_CONNECTIONS
        )
        head = b"HTTP/1.1 503 Service Unavailable\r\nContent-Type: application/json\r\n"
        transport.write(head + b"Content-Length: %d\r\n\r\n" % len(body) + body)  # type: ignore[attr-defined]
        transport.close()
