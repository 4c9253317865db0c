"""Makes the OpenAPI document from the routes."""

import inspect

from aiohttp import web
from pydantic.json_schema import models_json_schema

from dm16x_bridge.api import upload_routes
from dm16x_bridge.api.routing import ROUTES, Route, route
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.status.lights import Json
from dm16x_bridge.version import API_VERSION

_SCHEMAS = "#/components/schemas/"
_ERROR = {"type": "object", "required": ["error"], "properties": {"error": {"type": "string"}}}
_REFUSALS = {
    "400": "The request is wrong.",
    "401": "The token is missing or wrong.",
    "403": "The request came from a page of another origin.",
    "404": "There is no such light, chain, universe, scene, show, picture or upload.",
    "408": "The body came too slowly.",
    "409": "It cannot be done as things stand.",
    "413": "The body is too large.",
    "503": "There are too many clients.",
}


def document() -> Json:
    routes = [entry for entry in ROUTES if entry.path.startswith(("/api/", "/metrics"))]
    routes.sort(key=lambda entry: (entry.path, entry.method))
    bodies = sorted({entry.body for entry in routes if entry.body}, key=lambda body: body.__name__)
    _, schemas = models_json_schema(
        [(body, "validation") for body in bodies], ref_template=_SCHEMAS + "{model}"
    )
    paths: Json = {}
    for entry in routes:
        paths.setdefault(entry.path, {})[entry.method.lower()] = _operation(entry)
    error = {"application/json": {"schema": {"$ref": _SCHEMAS + "Error"}}}
    return {
        "openapi": "3.1.0",
        "info": {"title": "DM16x bridge", "version": str(API_VERSION)},
        "security": [{"token": []}],
        "paths": paths,
        "components": {
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            "schemas": schemas["$defs"] | {"Error": _ERROR},
            "responses": {
                status: {"description": text, "content": error}
                for status, text in _REFUSALS.items()
            },
        },
    }


def _operation(entry: Route) -> Json:
    kind = "object" if entry.media_type == "application/json" else "string"
    done = {"description": "Done.", "content": {entry.media_type: {"schema": {"type": kind}}}}
    operation: Json = {
        "operationId": entry.handler.__name__,
        "summary": inspect.getdoc(entry.handler),
        "responses": {"200": done}
        | {status: {"$ref": f"#/components/responses/{status}"} for status in _REFUSALS},
    }
    if "{id}" in entry.path:
        schema = {"type": "string", "minLength": 1}
        operation["parameters"] = [{"name": "id", "in": "path", "required": True, "schema": schema}]
    if entry.body:
        content = {"application/json": {"schema": {"$ref": _SCHEMAS + entry.body.__name__}}}
        required = any(field.is_required() for field in entry.body.model_fields.values())
        operation["requestBody"] = {"required": required, "content": content}
    if entry.takes_file:
        file = {"application/octet-stream": {"schema": {"type": "string"}}}
        operation["requestBody"] = {"required": True, "content": file}
    if entry.takes_file or entry.path == upload_routes.PATH:
        operation["responses"]["202"] = done | {"description": "An upload in pieces goes on."}
    if entry.public:
        operation["security"] = []
    return operation


@route("GET", "/api/v1/openapi.json")
async def openapi(_: Bridge, __: web.Request) -> Json:
    """Returns this document."""
    return document()
