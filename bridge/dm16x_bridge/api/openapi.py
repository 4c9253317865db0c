"""The OpenAPI document, made from the routes."""

import inspect

from aiohttp import web
from pydantic.json_schema import models_json_schema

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
    "404": "There is no such light, chain or universe.",
    "408": "The body came too slowly.",
    "409": "It cannot be done as things stand.",
    "413": "The body is too large.",
    "503": "There are too many clients.",
}


def document() -> Json:
    routes = [own for own in ROUTES if own.path.startswith(("/api/", "/metrics"))]
    routes.sort(key=lambda own: (own.path, own.method))
    bodies = sorted({own.body for own in routes if own.body}, key=lambda body: body.__name__)
    _, schemas = models_json_schema(
        [(b, "validation") for b in bodies], ref_template=_SCHEMAS + "{model}"
    )
    paths: Json = {}
    for own in routes:
        paths.setdefault(own.path, {})[own.method.lower()] = _operation(own)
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
                c: {"description": text, "content": error} for c, text in _REFUSALS.items()
            },
        },
    }


def _operation(own: Route) -> Json:
    kind = "object" if own.media_type == "application/json" else "string"
    done = {"description": "Done.", "content": {own.media_type: {"schema": {"type": kind}}}}
    operation: Json = {
        "operationId": own.handler.__name__,
        "summary": inspect.getdoc(own.handler),
        "responses": {"200": done}
        | {c: {"$ref": f"#/components/responses/{c}"} for c in _REFUSALS},
    }
    if "{id}" in own.path:
        schema = {"type": "string", "minLength": 1}
        operation["parameters"] = [{"name": "id", "in": "path", "required": True, "schema": schema}]
    if own.body:
        content = {"application/json": {"schema": {"$ref": _SCHEMAS + own.body.__name__}}}
        required = any(field.is_required() for field in own.body.model_fields.values())
        operation["requestBody"] = {"required": required, "content": content}
    if own.takes_file:
        file = {"application/octet-stream": {"schema": {"type": "string"}}}
        operation["requestBody"] = {"required": True, "content": file}
    if own.public:
        operation["security"] = []
    return operation


@route("GET", "/api/v1/openapi.json")
async def openapi(_: Bridge, __: web.Request) -> Json:
    """This document."""
    return document()
