"""Serves the routes that read, check, edit and reload the configuration file."""

from collections.abc import Mapping

from aiohttp import web

from dm16x_bridge.api.bodies import CheckBody, ConfigBody, ValuesBody
from dm16x_bridge.api.changes import CHANGES, applied, listed
from dm16x_bridge.api.routing import route
from dm16x_bridge.config import edit
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.runtime import config_file
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.status.lights import Json


@route("GET", "/api/v1/config")
async def read_config(bridge: Bridge, _: web.Request) -> Json:
    """Returns the configuration file's text, and the revision that an edit has to name."""
    raw = await config_file.read(bridge)
    text = config_file.text_of(bridge, raw)
    return {"file": bridge.file.name, "text": text, "revision": config_file.revision_of(raw)}


@route("POST", "/api/v1/config/check", CheckBody)
async def check_config(bridge: Bridge, request: web.Request, body: CheckBody) -> Json:
    """Lists the errors and warnings of a `text` or of `values`, and reviews it. Nothing changes."""
    if (body.text is None) == (body.values is None):
        raise BridgeError('Give either "text" or "values".')
    content = (body.text or "").encode()
    warnings = None
    if body.values is not None:
        content, errors, warnings = await _with_values(bridge, body.values)
        if errors:
            return {"errors": errors, "warnings": []}
    try:
        config = await config_file.checked(bridge, content)
    except ConfigError as error:
        return {"errors": listed(error.problems), "warnings": []}
    review = await request.app[CHANGES].review(content, config)
    warnings = listed(config.warnings) if warnings is None else warnings
    return {"errors": [], "warnings": warnings, "review": review.as_json()}


@route("PUT", "/api/v1/config", ConfigBody)
async def edit_config(bridge: Bridge, request: web.Request, body: ConfigBody) -> Json:
    """Checks, applies and saves a text. The file before it is kept as FILE.previous."""
    return applied(bridge, await request.app[CHANGES].save(body.text.encode(), body.revision))


@route("GET", "/api/v1/config/values")
async def read_values(bridge: Bridge, _: web.Request) -> Json:
    """Returns the file's keys and values, each value as the text that the file has."""
    raw = await config_file.read(bridge)
    values = await bridge.parser.run(edit.read_tree, raw, bridge.file.name)
    return {"values": values, "revision": config_file.revision_of(raw)}


@route("GET", "/api/v1/config/form")
async def read_form(bridge: Bridge, _: web.Request) -> Json:
    """Returns what the page's forms are made from: their fields, and the file's values."""
    from dm16x_bridge.config import forms  # Only the page's settings need it.

    raw = await config_file.read(bridge)
    form = await bridge.parser.run(forms.read_form, raw, bridge.file.name)
    return form | {"revision": config_file.revision_of(raw)}


@route("PUT", "/api/v1/config/values", ValuesBody)
async def edit_values(bridge: Bridge, request: web.Request, body: ValuesBody) -> object:
    """Changes the file so that it has these values, and keeps its comments."""
    content, errors, warnings = await _with_values(bridge, body.values)
    if errors:
        return web.json_response({"error": errors[0]["message"], "errors": errors}, status=400)
    outcome = await request.app[CHANGES].save(content, body.revision)
    return applied(bridge, outcome) | {"form_warnings": warnings}


@route("POST", "/api/v1/reload")
async def reload_config(bridge: Bridge, request: web.Request) -> Json:
    """Applies the file as it is on disk now."""
    return applied(bridge, await request.app[CHANGES].reload())


async def _with_values(
    bridge: Bridge, values: Mapping[str, object]
) -> tuple[bytes, list[Json], list[Json]]:
    """Returns the file with these values, and their errors and warnings, each at its field."""
    from dm16x_bridge.config import forms

    raw = await config_file.read(bridge)
    values = await bridge.parser.run(_with_ids, values, raw)
    by_line = await bridge.parser.run(forms.with_a_line_for_each_key, values)
    try:
        config = await config_file.checked(bridge, by_line)
    except ConfigError as error:
        return raw, await bridge.parser.run(forms.locate, by_line, error.problems), []
    content = await bridge.parser.run(edit.rewritten, raw, values)
    return content, [], await bridge.parser.run(forms.locate, by_line, config.warnings)


def _with_ids(values: Mapping[str, object], raw: bytes) -> Mapping[str, object]:
    """Gives new lights and chains their ids. It runs in the parser's process."""
    from dm16x_bridge.config import forms

    try:
        return forms.with_ids(values, edit.read_tree(raw))
    except ConfigError:
        return forms.with_ids(values, {})
