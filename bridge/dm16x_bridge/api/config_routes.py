"""Serves the routes that read, check, edit and reload the configuration file."""

from aiohttp import web

from dm16x_bridge.api import editing
from dm16x_bridge.api.bodies import CheckBody, ConfigBody, ValuesBody
from dm16x_bridge.api.editing import EDITING
from dm16x_bridge.api.routing import route
from dm16x_bridge.config import edit
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.runtime.rewiring import Rewiring
from dm16x_bridge.status.lights import Json


@route("GET", "/api/v1/config")
async def read_config(bridge: Bridge, _: web.Request) -> Json:
    """Returns the configuration file's text, and the revision that an edit has to name."""
    raw = await editing.read(bridge)
    text = editing.text_of(bridge, raw)
    return {"file": bridge.file.name, "text": text, "revision": editing.revision_of(raw)}


@route("POST", "/api/v1/config/check", CheckBody)
async def check_config(bridge: Bridge, request: web.Request, body: CheckBody) -> Json:
    """Lists a text's errors and warnings by line, and changes nothing."""
    try:
        async with request.app[EDITING]:
            config = await editing.checked(bridge, body.text.encode())
    except ConfigError as error:
        return {"errors": editing.listed(error.problems), "warnings": []}
    return {"errors": [], "warnings": editing.listed(config.warnings)}


@route("PUT", "/api/v1/config", ConfigBody)
async def edit_config(bridge: Bridge, request: web.Request, body: ConfigBody) -> Json:
    """Checks, applies and saves a text. The file before it is kept as FILE.previous."""
    async with request.app[EDITING]:
        return await editing.save(bridge, body.text.encode(), body.revision)


@route("GET", "/api/v1/config/values")
async def read_values(bridge: Bridge, _: web.Request) -> Json:
    """Returns the file's keys and values, each value as the text that the file has."""
    raw = await editing.read(bridge)
    values = await bridge.parser.run(edit.read_tree, raw, bridge.file.name)
    return {"values": values, "revision": editing.revision_of(raw)}


@route("GET", "/api/v1/config/form")
async def read_form(bridge: Bridge, _: web.Request) -> Json:
    """Returns what the page's forms are made from: their fields, and the file's values."""
    from dm16x_bridge.config import forms  # Only the page's settings need it.

    raw = await editing.read(bridge)
    form = await bridge.parser.run(forms.read_form, raw, bridge.file.name)
    return form | {"revision": editing.revision_of(raw)}


@route("PUT", "/api/v1/config/values", ValuesBody)
async def edit_values(bridge: Bridge, request: web.Request, body: ValuesBody) -> object:
    """Changes the file so that it has these values, and keeps its comments."""
    from dm16x_bridge.config import forms

    async with request.app[EDITING]:
        by_line = await bridge.parser.run(forms.with_a_line_for_each_key, body.values)
        try:
            config = await editing.checked(bridge, by_line)
        except ConfigError as error:
            errors = await bridge.parser.run(forms.locate, by_line, error.problems)
            return web.json_response({"error": errors[0]["message"], "errors": errors}, status=400)
        content = await bridge.parser.run(edit.rewritten, await editing.read(bridge), body.values)
        rewiring = Rewiring(bridge)
        await rewiring.prepare(config)
        answer = await editing.save(bridge, content, body.revision)
        warnings: list[Json] = []
        try:
            await rewiring.finish()
        except RefusedError as error:
            text = f"The scenes were not adapted to the changed lights. {error}"
            warnings.append({"path": (), "message": text, "field": (), "text": text})
        warnings += await bridge.parser.run(forms.locate, by_line, config.warnings)
        return answer | {"form_warnings": warnings}


@route("POST", "/api/v1/reload")
async def reload_config(bridge: Bridge, request: web.Request) -> Json:
    """Applies the file as it is on disk now."""
    async with request.app[EDITING]:
        return editing.applied(*await bridge.reload_file())
