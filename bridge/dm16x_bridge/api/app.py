"""Builds the web application, checks who may ask, and turns errors into answers."""

import asyncio
import hmac
import logging
from contextlib import suppress
from functools import partial
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from dm16x_bridge import installation
from dm16x_bridge.api import (  # noqa: F401 (each registers its routes)
    backup_routes,
    config_routes,
    detect_routes,
    file_routes,
    light_content_routes,
    metrics,
    name_routes,
    openapi,
    page,
    pattern_routes,
    picture_routes,
    pieces,
    player_routes,
    restart_routes,
    rig_routes,
    scene_routes,
    schedule_routes,
    setup_routes,
    show_routes,
    tickets,
    upload_routes,
)
from dm16x_bridge.api.answers import encode
from dm16x_bridge.api.bodies import is_slow_to_parse, parse, parse_large
from dm16x_bridge.api.changes import CHANGES, listed
from dm16x_bridge.api.connections import Connections
from dm16x_bridge.api.routing import BRIDGE, ROUTES, QuestionError, Route
from dm16x_bridge.api.stream import STREAM, StatusStream
from dm16x_bridge.api.supervisor import INGRESS, Ingress, is_vouched_for
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.errors import BridgeError, NotFoundError, RefusedError
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.runtime.config_service import ConfigService

MAX_BODY_BYTES = 1 << 20
BODY_TIMEOUT_S = 10.0
CONNECTIONS = web.AppKey("connections", Connections)
_PUBLIC = web.AppKey("public", set[web.AbstractResource | None])
_LOG = logging.getLogger(__name__)
_STATUS_BY_ERROR: dict[type[BridgeError], int] = {NotFoundError: 404, RefusedError: 409}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def make_app(bridge: Bridge, ingress: Ingress | None = None) -> web.Application:
    app = web.Application(
        middlewares=[_answer_errors, _check_access], client_max_size=MAX_BODY_BYTES
    )
    app[BRIDGE] = bridge
    app[STREAM] = StatusStream(bridge)
    app[CONNECTIONS] = Connections()
    app[CHANGES] = ConfigService(bridge)
    app[show_routes.UPLOADING] = asyncio.Lock()
    app[name_routes.NAMING] = asyncio.Lock()
    app[pieces.UPLOADS] = pieces.PiecedUploads()
    app.on_shutdown.append(app[pieces.UPLOADS].close)
    app[_PUBLIC] = set()
    app[INGRESS] = ingress
    setup_routes.install(app)
    app[restart_routes.RESTART] = restart_routes.RestartRequest()
    for route in ROUTES:
        added = app.router.add_route(route.method, route.path, partial(_handle, route))
        if route.public:
            app[_PUBLIC].add(added.resource)
    app.on_response_prepare.append(_add_headers)
    return app


async def _handle(route: Route, request: web.Request) -> web.StreamResponse:
    """Answers a request, or starts its route as a task if its file is to follow in pieces."""
    if route.takes_file and pieces.KEY in request.headers:
        run_route = partial(_answer_errors, request, partial(_call, route))
        upload = request.app[pieces.UPLOADS].begin(request, request.app[BRIDGE].token, run_route)
        return await upload.answer()
    return await _call(route, request)


async def _call(route: Route, request: web.Request) -> web.StreamResponse:
    """Reads and checks a request's body, and calls the route's handler."""
    bridge = request.app[BRIDGE]
    arguments: list[object] = [bridge, request]
    if route.body:
        if (request.content_length or 0) > MAX_BODY_BYTES:
            raise web.HTTPRequestEntityTooLarge(MAX_BODY_BYTES, request.content_length or 0)
        try:
            async with asyncio.timeout(BODY_TIMEOUT_S):
                content = await request.read()
        except TimeoutError:
            return _refusal(408, f"The body did not arrive within {BODY_TIMEOUT_S:g} s.")
        except (web.RequestPayloadError, ConnectionError):
            return _refusal(400, "The body broke off, or is wrongly encoded.")
        if is_slow_to_parse(content):
            pixels = sum(light.count for light in bridge.config.lights.values())
            arguments.append(await bridge.parser.run(parse_large, route.body, content, pixels))
        else:
            arguments.append(parse(route.body, content))
    answer = await route.handler(*arguments)
    if isinstance(answer, web.StreamResponse):
        return answer
    return web.json_response(answer, dumps=encode)


@web.middleware
async def _check_access(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Requires the token for every route that is not marked public."""
    if (ingress := request.app[INGRESS]) and ingress.carries(request):
        is_same_origin = request.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        if not (ingress.vouches_for(request) and is_same_origin):
            return _refusal(403, "This port is only for Home Assistant's ingress.")
        request.app[CONNECTIONS].trust(request)
        return await handler(request)
    if (origin := request.headers.get("Origin")) and not _same_origin(origin, request.host):
        return _refusal(403, "Pages from another origin may not use this bridge.")
    if request.match_info.route.resource not in request.app[_PUBLIC]:
        if not (_has_token(request) or tickets.has_ticket(request)):
            cause = f'Send "Authorization: Bearer TOKEN". {installation.where_the_token_is()}'
            return _refusal(401, cause, {"WWW-Authenticate": "Bearer"})
        request.app[CONNECTIONS].trust(request)
    return await handler(request)


def _same_origin(origin: str, host: str) -> bool:
    with suppress(ValueError):
        return urlsplit(origin).netloc.lower() == host.lower()
    return False


def _has_token(request: web.Request) -> bool:
    """Returns whether a request has the token, or carries on an upload with that of its start."""
    tokens = [request.app[BRIDGE].token]
    upload = request.app[pieces.UPLOADS].by_key.get(request.match_info.get("id", ""))
    resource = request.match_info.route.resource
    if upload and resource and resource.canonical == upload_routes.PATH:
        tokens.append(upload.token)
    return any(hmac.compare_digest(_offered_token(request), token.encode()) for token in tokens)


def _offered_token(request: web.Request) -> bytes:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return token.strip().encode(errors="replace")
    # A browser cannot add headers to a WebSocket, and a URL would end up in logs.
    _, _, in_hex = request.headers.get("Sec-WebSocket-Protocol", "").partition("token.")
    with suppress(ValueError):
        return bytes.fromhex(in_hex)
    return b""


@web.middleware
async def _answer_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except ConfigError as error:
        body = {"error": str(error), "errors": listed(error.problems)}
        return web.json_response(body, status=400)
    except QuestionError as question:
        return web.json_response({"error": str(question), **question.facts}, status=409)
    except BridgeError as error:
        return _refusal(_STATUS_BY_ERROR.get(type(error), 400), str(error))
    except web.HTTPRequestEntityTooLarge:
        return _refusal(413, f"The body is larger than the limit of {MAX_BODY_BYTES >> 20} MiB.")
    except web.HTTPException as error:
        allow = {"Allow": error.headers["Allow"]} if "Allow" in error.headers else None
        return _refusal(error.status, f"{error.reason}.", allow)
    except ConnectionError:
        return _refusal(400, "The connection broke.")
    except Exception:
        _LOG.exception("A request failed. This is a bug; please report it")
        return _refusal(500, "The bridge met a bug. Its log has the details.")


def _refusal(status: int, cause: str, headers: dict[str, str] | None = None) -> web.Response:
    return web.json_response({"error": cause}, status=status, headers=headers)


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
    if is_vouched_for(request):  # Home Assistant shows the page in a frame.
        policy = _HEADERS["Content-Security-Policy"].replace("ancestors 'none'", "ancestors 'self'")
        response.headers["Content-Security-Policy"] = policy
