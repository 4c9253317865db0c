"""Serves the routes that download a backup and restore one."""

import asyncio
import io
import logging
from contextlib import aclosing
from datetime import datetime
from typing import TYPE_CHECKING

from aiohttp import web

from dm16x_bridge.api.changes import CHANGES, applied
from dm16x_bridge.api.routing import route
from dm16x_bridge.api.uploads import CHUNK_BYTES, UploadBody, body_of, read_whole
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.names import id_from
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.state.backup import MAX_BACKUP_BYTES, read_backup, refuse_other_file
from dm16x_bridge.status.lights import Json

if TYPE_CHECKING:
    from dm16x_bridge.runtime.backup_service import BackupService

_START_BYTES = 1 << 16  # This much of a file tells what it is.
_LOG = logging.getLogger(__name__)


@route("GET", "/api/v1/backup/archive", media_type="application/x-tar")
async def download_archive(bridge: Bridge, request: web.Request) -> web.StreamResponse:
    """Returns all that the bridge has stored, but for its token, as one tar file."""
    response = web.StreamResponse()
    response.content_type = "application/x-tar"
    stem = id_from(bridge.config.name, "").encode("ascii", "ignore").decode()
    name = f"{stem.strip('-') or 'dm16x'}-backup-{datetime.now().astimezone():%Y-%m-%d-%H%M}.tar"
    response.headers["Content-Disposition"] = f"attachment; filename={name}"
    async with aclosing(_service(bridge, request).as_archive()) as parts:
        first = await anext(parts)  # A refusal comes before this.
        await response.prepare(request)
        try:
            await response.write(first)
            async for part in parts:
                await response.write(part)
        except ConnectionError:
            pass  # The client has hung up.
        except (OSError, BridgeError) as error:
            _LOG.warning("A backup broke off: %s", error)
            if request.transport:
                request.transport.abort()  # So that the client does not take it for complete.
    return response


@route("GET", "/api/v1/backup")
async def download_json(bridge: Bridge, request: web.Request) -> web.Response:
    """Returns only the configuration file, the scenes, the pictures and the bridge's id."""
    body = await _service(bridge, request).as_json()
    return web.Response(body=body, content_type="application/json")


@route("PUT", "/api/v1/backup", takes_file=True)
async def restore(bridge: Bridge, request: web.Request) -> Json:
    """Restores an archive or a JSON backup: all of it, or nothing. Another id needs a restart."""
    backups = _service(bridge, request)
    async with bridge.parser.upload_turn:
        body = _PeekedBody(body_of(request))
        if await _is_archive(body):
            outcome = await backups.restore_archive(_BlockingStream(body))
        else:
            content = await read_whole(body, MAX_BACKUP_BYTES)
            outcome = await backups.restore(await bridge.parser.run_on_upload(read_backup, content))
    return applied(bridge, outcome)


@route("POST", "/api/v1/backup/check", takes_file=True)
async def check(bridge: Bridge, request: web.Request) -> Json:
    """Says which bridge and date a backup is of, and which scenes restoring it would remove."""
    from dm16x_bridge.runtime.restore_review import preview
    from dm16x_bridge.state.archive_content import read_start, summary_of_archive, summary_of_json

    async with bridge.parser.upload_turn:
        body = _PeekedBody(body_of(request))
        if await _is_archive(body):
            files = await asyncio.to_thread(read_start, _BlockingStream(body))
            summary = await bridge.parser.run_on_upload(summary_of_archive, *files)
        else:
            content = await read_whole(body, MAX_BACKUP_BYTES)
            summary = await bridge.parser.run_on_upload(summary_of_json, content)
    return preview(bridge, *summary)


async def _is_archive(body: "_PeekedBody") -> bool:
    """Tells the two kinds of backup apart. Raises BridgeError for a file that is neither."""
    from dm16x_bridge.state.archive import is_archive

    start = await body.peek(_START_BYTES)
    if not is_archive(start):
        await asyncio.to_thread(refuse_other_file, start)
    return is_archive(start)


def _service(bridge: Bridge, request: web.Request) -> "BackupService":
    from dm16x_bridge.runtime.backup_service import BackupService  # Few runs ever need it.

    return BackupService(bridge, request.app[CHANGES])


class _PeekedBody:
    """Lets the start of an upload be looked at before it is read."""

    def __init__(self, body: UploadBody) -> None:
        self.size = body.size
        self._body = body
        self._ahead = b""

    async def peek(self, size: int) -> bytes:
        while len(self._ahead) < size and (chunk := await self._body.read(size)):
            self._ahead += chunk
        return self._ahead

    async def read(self, limit: int) -> bytes:
        chunk = self._ahead[:limit]
        self._ahead = self._ahead[limit:]
        return chunk or await self._body.read(limit)


class _BlockingStream:
    """Lets another thread read an upload."""

    def __init__(self, body: UploadBody) -> None:
        self._body = body
        self._loop = asyncio.get_running_loop()
        self._chunk = io.BytesIO()

    def read(self, size: int) -> bytes:
        if data := self._chunk.read(size):
            return data
        reading = asyncio.run_coroutine_threadsafe(self._body.read(CHUNK_BYTES), self._loop)
        self._chunk = io.BytesIO(reading.result())
        return self._chunk.read(size)
