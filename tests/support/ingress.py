"""Stands in for Home Assistant's ingress, and for a link that loses requests and answers.

Like the Supervisor, it refuses a body over 16 MiB. It streams only a POST, and only for an app
that asks for that. What it streams, in either direction, has no Content-Length.
"""

import asyncio
import threading
from contextlib import contextmanager, suppress

import aiohttp
from aiohttp import web

_MAX_BODY = 16 << 20
_STREAMED_FROM = 4_194_000
_OWN_HEADERS = ("content-length", "transfer-encoding", "sec-websocket-")


class Proxy:
    """Passes requests under a prefix on. `mishap(request)` may name a way to go wrong."""

    def __init__(self, target, prefix="/", source=None, streams=False):
        self.mishap = lambda _: None
        self.requests = []
        self._target = target
        self._prefix = prefix
        self._source = source
        self._streams = streams

    @contextmanager
    def listening(self, port):
        loop = asyncio.new_event_loop()
        runner = loop.run_until_complete(self._start(port))
        thread = threading.Thread(target=loop.run_forever)
        thread.start()
        try:
            yield f"http://127.0.0.1:{port}{self._prefix}"
        finally:
            for ending in (self._session.close(), runner.cleanup()):
                asyncio.run_coroutine_threadsafe(ending, loop).result(20)
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()

    async def _start(self, port):
        connector = aiohttp.TCPConnector(local_addr=self._source and (self._source, 0))
        self._session = aiohttp.ClientSession(connector=connector)
        app = web.Application(client_max_size=_MAX_BODY)
        app.router.add_route("*", self._prefix + "{path:.*}", self._pass_on)
        runner = web.AppRunner(app, shutdown_timeout=0.1)
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", port).start()
        return runner

    async def _pass_on(self, request):
        self.requests.append((request.method, request.match_info["path"]))
        url = f"{self._target}/{request.match_info['path']}"
        options = {"headers": _passed(request.headers), "params": request.query}
        if request.headers.get("Upgrade") == "websocket":
            return await self._pass_frames(request, url, options)
        mishap = self.mishap(request)
        is_streamed = self._streams and request.method == "POST"
        body = request.content if is_streamed else await request.read()
        if mishap == "bad gateway":
            raise web.HTTPBadGateway
        if mishap == "request lost":
            return _hang_up(request)
        if mishap == "sent twice":
            (await self._session.request(request.method, url, data=body, **options)).close()
        async with self._session.request(request.method, url, data=body, **options) as answer:
            if mishap == "answer lost":
                return _hang_up(request)
            head = {"status": answer.status, "headers": _passed(answer.headers)}
            if (answer.content_length or _STREAMED_FROM) < _STREAMED_FROM:
                return web.Response(body=await answer.read(), **head)
            response = web.StreamResponse(**head)
            with suppress(ConnectionError):
                await response.prepare(request)
                async for chunk in answer.content.iter_any():
                    await response.write(chunk)
            return response

    async def _pass_frames(self, request, url, options):
        protocols = request.headers["Sec-WebSocket-Protocol"].split(", ")
        outer = web.WebSocketResponse(protocols=protocols)
        await outer.prepare(request)
        with suppress(ConnectionError):
            async with self._session.ws_connect(url, protocols=protocols, **options) as inner:
                async for message in inner:
                    await outer.send_str(message.data)
        return outer


def _passed(headers):
    return {key: text for key, text in headers.items() if not key.lower().startswith(_OWN_HEADERS)}


def _hang_up(request):
    request.transport.abort()
    return web.Response()


def in_turn(*mishaps):
    """Returns a `mishap` that befalls the requests of uploads in turn. The rest get through."""
    waiting = list(mishaps)

    def mishap(request):
        is_upload = "Upload-Key" in request.headers or "/uploads/" in request.path
        return waiting.pop(0) if is_upload and waiting else None

    mishap.waiting = waiting
    return mishap
