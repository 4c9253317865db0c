"""Runs a route whose file arrives in pieces, over many requests.

The client sends the route's own request without a body, and with the headers `Upload-Key` and
`Upload-Length`. The route then runs as a task, and reads the pieces as they come. Its answer is
kept, so any request may be lost or repeated. Nothing here touches the disk.
"""

import asyncio
import re
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress

from aiohttp import web

from dm16x_bridge.errors import BridgeError, NotFoundError, RefusedError

KEY = "Upload-Key"
LENGTH = "Upload-Length"
MAX_PIECE_BYTES = 1 << 20
MAX_UPLOADS = 8
STALL_S = 120.0  # How long an upload may pause.
ANSWER_KEPT_S = 600.0
WAIT_S = 5.0  # How long a request waits for the route. No proxy gives up that soon.
BROKE_OFF = "The upload broke off. Nothing was changed."
_MAX_ANSWERS = 16
RunRoute = Callable[[], Coroutine[None, None, web.StreamResponse]]


def stalled() -> BridgeError:
    return BridgeError(f"The upload paused for over {STALL_S:g} s. Nothing was changed.")


class PiecedUpload:
    """Passes pieces on to a route, in order and once each. It holds at most two of them."""

    def __init__(self, size: int, target: str, token: str, run_route: RunRoute) -> None:
        self.size = size
        self.target = target
        self.token = token  # A restore may replace the token before its answer has been fetched.
        self.received = 0
        self._unread = bytearray()
        self._is_broken_off = False
        self._offered_at = time.monotonic()
        self._changed = asyncio.Event()
        self.task = asyncio.create_task(run_route())
        self.task.add_done_callback(lambda _: self.break_off())

    async def read(self, limit: int) -> bytes:
        """Returns the next bytes to the route, and none at the end. Raises BridgeError."""
        # The pause counts from the last piece, so abandoned uploads do not each hold up the next.
        left_s = self._offered_at + STALL_S - time.monotonic()
        if not await self._until(lambda: bool(self._unread) or self._is_whole, left_s):
            raise stalled()
        if self._is_broken_off:
            raise BridgeError(BROKE_OFF)
        chunk = bytes(self._unread[:limit])
        del self._unread[:limit]
        self._changed.set()
        return chunk

    async def add(self, offset: int, piece: bytes) -> None:
        """Takes what is new in a piece, unless there is a gap before it or the route is busy."""
        if offset + len(piece) > self.size:
            raise BridgeError(f"The piece goes past the upload's {self.size:,} bytes.")
        self._offered_at = time.monotonic()
        has_room = await self._until(lambda: len(self._unread) <= MAX_PIECE_BYTES, WAIT_S)
        if has_room and not self._is_broken_off and offset <= self.received:
            new = piece[self.received - offset :]
            self._unread += new
            self.received += len(new)
            self._changed.set()

    def break_off(self) -> None:
        """Makes the route's next read fail. A route that has read everything goes on."""
        self._is_broken_off = True
        self._unread.clear()
        self._changed.set()

    async def answer(self) -> web.Response:
        """Returns the route's answer, or else 202 and the number of bytes that have arrived."""
        if self._is_whole or self._is_broken_off:
            await asyncio.wait([self.task], timeout=WAIT_S)
        if not self.task.done() or self.task.cancelled():
            return web.json_response({"received": self.received}, status=202)
        outcome = self.task.result()
        assert isinstance(outcome, web.Response)
        # A response can be sent only once.
        return web.Response(status=outcome.status, body=outcome.body, headers=outcome.headers)

    @property
    def _is_whole(self) -> bool:
        return self.received == self.size

    async def _until(self, holds: Callable[[], bool], seconds: float) -> bool:
        """Returns whether the condition came to hold, or the upload ended, within the time."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not (holds() or self._is_broken_off):
                    self._changed.clear()
                    await self._changed.wait()
        return holds() or self._is_broken_off


class PiecedUploads:
    """Keeps the uploads that run, and those that have just ended, by their keys."""

    def __init__(self) -> None:
        self.by_key: dict[str, PiecedUpload] = {}

    def begin(self, request: web.Request, token: str, run_route: RunRoute) -> PiecedUpload:
        """Starts the upload that a request announces, unless a copy of the request has."""
        key = request.headers[KEY]
        length = request.headers.get(LENGTH, "")
        target = f"{request.method} {request.path_qs}"
        if not re.fullmatch("[A-Za-z0-9-]{16,64}", key):
            raise BridgeError(f"{KEY} must be 16 to 64 random letters and digits.")
        if not re.fullmatch("[0-9]{1,15}", length):
            raise BridgeError(f"{LENGTH} must be the size of the file, in bytes.")
        if known := self.by_key.get(key):
            if (known.target, known.size) != (target, int(length)):
                raise RefusedError(f"Another upload has this {KEY}. Choose a new one for each.")
            return known
        ended = [other for other, upload in self.by_key.items() if upload.task.done()]
        if len(self.by_key) - len(ended) >= MAX_UPLOADS:
            raise RefusedError(f"{MAX_UPLOADS} uploads are running, which is the limit.")
        for other in ended[:-_MAX_ANSWERS]:
            del self.by_key[other]
        upload = self.by_key[key] = PiecedUpload(int(length), target, token, run_route)
        loop = asyncio.get_running_loop()
        upload.task.add_done_callback(lambda _: loop.call_later(ANSWER_KEPT_S, self._forget, key))
        return upload

    def get(self, key: str) -> PiecedUpload:
        if key not in self.by_key:
            raise NotFoundError(
                "The bridge knows no such upload. It may have restarted. "
                "See whether the file has arrived, and otherwise send it again."
            )
        return self.by_key[key]

    async def close(self, _: web.Application) -> None:
        """Ends the routes that still run, as the bridge stops."""
        tasks = [upload.task for upload in self.by_key.values()]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    def _forget(self, key: str) -> None:
        if key in self.by_key and self.by_key[key].task.done():
            del self.by_key[key]


UPLOADS = web.AppKey("uploads", PiecedUploads)
