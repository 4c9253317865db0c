"""Serves the routes that download a backup and restore one."""

import asyncio

from aiohttp import web

from dm16x_bridge.api.changes import CHANGES, applied
from dm16x_bridge.api.routing import route
from dm16x_bridge.api.uploads import parse_upload
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.runtime import config_file, restore
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.state.backup import MAX_BACKUP_BYTES, Backup, read_backup, write_backup
from dm16x_bridge.status.lights import Json


@route("GET", "/api/v1/backup")
async def backup(bridge: Bridge, request: web.Request) -> web.Response:
    """Returns the configuration file, the scenes, the pictures and the bridge's id."""
    async with request.app[
        CHANGES
    ].unchanging():  # So that it is not taken in the middle of a restore.
        file = await config_file.read(bridge)
        await _check_restorable(bridge, file)
        text = config_file.text_of(bridge, file)
        pictures = await bridge.artwork.picture_store.read_all()
        content = Backup(bridge.next_id, text, bridge.scenes.scene_store.scenes, pictures)
    body = await asyncio.to_thread(write_backup, content)
    return web.Response(body=body, content_type="application/json")


@route("PUT", "/api/v1/backup", takes_file=True)
async def restore_backup(bridge: Bridge, request: web.Request) -> Json:
    """Replaces the file, the scenes and the id, and adds the pictures: all or none.

    Another id waits for a restart.
    """
    uploaded = await parse_upload(bridge, request, read_backup, max_bytes=MAX_BACKUP_BYTES)
    return applied(bridge, await restore.restore(bridge, request.app[CHANGES], uploaded))


async def _check_restorable(bridge: Bridge, file: bytes) -> None:
    """Refuses to back up a wrong file, since a restore would refuse it when it is too late."""
    try:
        await bridge.parser.run(parse_config, file, bridge.file.name)
    except ConfigError as error:
        raise RefusedError(
            "No backup was made, since it could not be restored. "
            f"Correct the configuration first.\n{error}"
        ) from None
