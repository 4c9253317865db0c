"""Serves the routes that download a backup and restore one."""

import asyncio
from typing import NamedTuple

from aiohttp import web

from dm16x_bridge.api import editing
from dm16x_bridge.api.editing import EDITING
from dm16x_bridge.api.routing import route
from dm16x_bridge.api.uploads import parse_upload
from dm16x_bridge.config import document, edit, schema
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.problems import ConfigError, Place, Problem
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.runtime import api_listener
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.state.backup import MAX_BACKUP_BYTES, Backup, read_backup, write_backup
from dm16x_bridge.state.transaction import Transaction
from dm16x_bridge.status.lights import Json


class _FileToRestore(NamedTuple):
    """Holds a backup's configuration file, made fit for this machine."""

    content: bytes
    tls_paths: tuple[str, ...] = ()  # Those that hold a certificate and its key, or are in use.
    warnings: tuple[Problem, ...] = ()


@route("GET", "/api/v1/backup")
async def backup(bridge: Bridge, request: web.Request) -> web.Response:
    """Returns the configuration file, the scenes, the pictures and the bridge's id."""
    async with request.app[EDITING]:  # So that it is not taken in the middle of a restore.
        file = await editing.read(bridge)
        await _check_restorable(bridge, file)
        text = editing.text_of(bridge, file)
        pictures = await bridge.artwork.picture_store.read_all()
        content = Backup(bridge.next_id, text, bridge.scenes.scene_store.scenes, pictures)
    body = await asyncio.to_thread(write_backup, content)
    return web.Response(body=body, content_type="application/json")


@route("PUT", "/api/v1/backup", takes_file=True)
async def restore(bridge: Bridge, request: web.Request) -> Json:
    """Replaces the file, the scenes and the id, and adds the pictures: all or none.

    Another id waits for a restart.
    """
    uploaded = await parse_upload(bridge, request, read_backup, max_bytes=MAX_BACKUP_BYTES)
    async with request.app[EDITING]:
        file = await bridge.parser.run_on_upload(
            _fit_to_this_machine, uploaded.file.encode(), bridge.rig.file.api, bridge.api
        )
        revision = editing.revision_of(await editing.read(bridge))
        transaction = Transaction(bridge.file, bridge.state_directory.directory)
        async with (
            bridge.artwork.adding_pictures(uploaded.pictures) as picture_files,
            bridge.scenes.scene_store.replacing(uploaded.scenes) as scene_files,
        ):
            state_files = scene_files | picture_files | {"id": uploaded.id.encode()}
            try:
                await asyncio.to_thread(transaction.prepare, file.content, state_files)
                answer = await editing.save(
                    bridge,
                    file.content,
                    revision,
                    write=transaction.commit,
                    allowed_paths=file.tls_paths,
                )
            finally:
                await asyncio.to_thread(transaction.close)
            bridge.next_id = uploaded.id
        await bridge.scenes.update_fallback()
    answer["warnings"] += editing.listed(file.warnings)
    answer["needs_restart"] = bridge.needs_restart()
    return answer


async def _check_restorable(bridge: Bridge, file: bytes) -> None:
    """Refuses to back up a wrong file, since a restore would refuse it when it is too late."""
    try:
        await bridge.parser.run(parse_config, file, bridge.file.name)
    except ConfigError as error:
        raise RefusedError(
            "No backup was made, since it could not be restored. "
            f"Correct the configuration first.\n{error}"
        ) from None


def _fit_to_this_machine(content: bytes, present: schema.Api, in_use: schema.Api) -> _FileToRestore:
    """Checks a backup's file. Where its API address cannot work here, the present one stays.

    `present` is the address in the running file, and `in_use` is where the API listens.
    """
    wanted = parse_config(content, "the backup's configuration").api
    fitted = wanted
    messages = {}
    for key in api_listener.differences(wanted, present):
        if obstacle := api_listener.obstacles(fitted, in_use).get(key):
            fitted = fitted.model_copy(update={key: getattr(present, key)})
            messages[key] = _why_kept(key, obstacle, wanted, present)
    tls_paths = (fitted.tls.certificate, fitted.tls.key) if fitted.tls else ()
    if not messages:
        return _FileToRestore(content, tls_paths)
    values = edit.read_tree(content)
    api = values.get("api") or {}
    assert isinstance(api, dict)
    new_api = api | fitted.model_dump(include=set(messages))
    _, report = document.read(content, "")
    warnings = [Problem(Place(report, ("api", key)).line, text) for key, text in messages.items()]
    new_content = edit.rewritten(content, values | {"api": new_api})
    return _FileToRestore(new_content, tls_paths, tuple(warnings))


def _why_kept(key: str, obstacle: str, wanted: schema.Api, present: schema.Api) -> str:
    """Returns the warning that one key of the backup's API address was not restored."""
    if key == "tls" and wanted.tls:
        outcome = "serves plain HTTP, without TLS"
        if present.tls:
            outcome = "keeps its present certificate"
        return (
            "A backup holds no certificate, and this machine has no usable "
            f"{wanted.tls.certificate} with {wanted.tls.key}. So the bridge {outcome}. "
            "Copy those two files, and restore the backup again."
        )
    cause = obstacle.partition("\n")[0]
    return f'The backup\'s "api.{key}" was not restored, and stays {getattr(present, key)}. {cause}'
