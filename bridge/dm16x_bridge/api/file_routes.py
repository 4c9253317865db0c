"""Serves the routes that import a patch, and that export the files that a console needs."""

from aiohttp import web

from dm16x_bridge.api.changes import CHANGES
from dm16x_bridge.api.routing import route
from dm16x_bridge.api.uploads import parse_upload
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.model import Config
from dm16x_bridge.runtime import config_file
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.status.lights import Json


@route("POST", "/api/v1/config/import", takes_file=True)
async def import_sheet(bridge: Bridge, request: web.Request) -> Json:
    """Merges a patch into the file's text, unsaved. Takes `name`, `chain`, `type` and `column`."""
    query = {key: request.query.getall(key) for key in request.query}
    file_content = await config_file.read(bridge)
    merged = await parse_upload(bridge, request, _merged, query, file_content, bridge.file.name)
    content = merged.pop("content")
    config = await bridge.parser.run(parse_config, content, bridge.file.name)
    review = await request.app[CHANGES].review(content, config)
    return merged | {
        "text": config_file.text_of(bridge, content),
        "revision": config_file.revision_of(file_content),
        "review": review.as_json(),
    }


@route("GET", "/api/v1/export", media_type="application/zip")
async def export_files(bridge: Bridge, _: web.Request) -> web.Response:
    """Returns the rig as MVR, its GDTF and QLC+ profiles and its patch sheet, in one archive."""
    archive = await bridge.parser.run(_exported, bridge.config)
    return web.Response(body=archive, content_type="application/zip")


# These two run in the parser's process, so the bridge itself never loads their libraries.


def _merged(patch: bytes, query: dict[str, list[str]], file_content: bytes, file: str) -> Json:
    from dm16x_bridge.commissioning.patch_files.context import (
        ImportContext,
        column_pairs,
        type_pairs,
    )
    from dm16x_bridge.commissioning.patch_files.merging import merge

    name = query.get("name", ["patch"])[0]
    chain = query.get("chain", [""])[0] or None
    types = type_pairs(query.get("type", []))
    columns = column_pairs(query.get("column", []))
    context = ImportContext(name, types, columns)
    merged = merge(patch, context, chain, file_content, file)
    return merged._asdict() | {
        "remarks": context.remarks(),
        "unclear_columns": context.unclear_columns,
    }


def _exported(config: Config) -> bytes:
    from dm16x_bridge.commissioning.patch_files.exporting import all_in_one_archive

    return all_in_one_archive(config)
