"""Routes that take or give whole files: patches, console files and backups."""

import asyncio

from aiohttp import web

from dm16x_bridge.api import editing
from dm16x_bridge.api.editing import EDITING
from dm16x_bridge.api.routing import route
from dm16x_bridge.config.model import Config
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.state.backup import Backup, read_backup, write_backup
from dm16x_bridge.status.lights import Json

MAX_UPLOAD_BYTES = 32 << 20
_UPLOAD_S = 120


@route("POST", "/api/v1/config/import", takes_file=True)
async def import_sheet(bridge: Bridge, request: web.Request) -> Json:
    """Merges a patch into the file's text, and saves nothing. Takes `name`, `chain` and `type`."""
    patch, query = await _upload(request), request.query
    raw = await editing.read(bridge)
    options = query.get("name", "patch"), query.get("chain") or None, query.getall("type", [])
    merged = await bridge.parser.run(_merged, patch, *options, raw, bridge.file.name)
    text = editing.text_of(bridge, merged.pop("content"))
    return merged | {"text": text, "revision": editing.revision_of(raw)}


@route("GET", "/api/v1/export", media_type="application/zip")
async def export_files(bridge: Bridge, _: web.Request) -> web.Response:
    """The rig as MVR, its GDTF and QLC+ profiles and its patch sheet, in one archive."""
    archive = await bridge.parser.run(_exported, bridge.config)
    return web.Response(body=archive, content_type="application/zip")


@route("GET", "/api/v1/backup")
async def backup(bridge: Bridge, _: web.Request) -> web.Response:
    """The configuration file, the scenes and the bridge's id."""
    text = editing.text_of(bridge, await editing.read(bridge))
    own = Backup(bridge.id, text, bridge.scenes.book.scenes)
    body = await asyncio.to_thread(write_backup, own)
    return web.Response(body=body, content_type="application/json")


@route("PUT", "/api/v1/backup", takes_file=True)
async def restore(bridge: Bridge, request: web.Request) -> Json:
    """Replaces the file, the scenes and the id. Another id waits for a restart."""
    own = await bridge.parser.run(read_backup, await _upload(request))
    async with request.app[EDITING]:
        revision = editing.revision_of(await editing.read(bridge))
        answer = await editing.save(bridge, own.file.encode(), revision)
        await asyncio.to_thread(bridge.store.keep_previous, "scenes.json")
        await bridge.scenes.change(lambda _: own.scenes)
        await asyncio.to_thread(bridge.store.save_or_refuse, "id", own.id.encode())
    bridge.problems.pop("id", None)
    if own.id != bridge.id:
        answer["needs_restart"].append("id")
        bridge.problems["id"] = "Restart the bridge, so that it takes the id from the backup."
    return answer


async def _upload(request: web.Request) -> bytes:
    try:
        async with asyncio.timeout(_UPLOAD_S):
            if (request.content_length or 0) <= MAX_UPLOAD_BYTES:
                return await request.clone(client_max_size=MAX_UPLOAD_BYTES).read()
    except (TimeoutError, web.RequestPayloadError):
        raise BridgeError(f"The file did not arrive whole within {_UPLOAD_S} s.") from None
    except web.HTTPRequestEntityTooLarge:
        pass
    raise BridgeError(f"The file is larger than the limit of {MAX_UPLOAD_BYTES >> 20} MiB.")


# These two run in the parser's process, so the bridge itself never loads their libraries.


def _merged(
    patch: bytes, name: str, chain: str | None, types: list[str], raw: bytes, file: str
) -> Json:
    from dm16x_bridge.sheets.merging import merge
    from dm16x_bridge.sheets.reading import Reading, type_pairs

    reading = Reading(name, type_pairs(types))
    return merge(patch, reading, chain, raw, file)._asdict() | {"remarks": reading.remarks()}


def _exported(config: Config) -> bytes:
    from dm16x_bridge.sheets.exporting import all_in_one_archive

    return all_in_one_archive(config)
