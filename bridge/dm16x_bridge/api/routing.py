"""Defines `@route`, which registers a handler for a method and a path."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from aiohttp import web

from dm16x_bridge.api.bodies import Body
from dm16x_bridge.runtime.bridge import Bridge

BRIDGE = web.AppKey("bridge", Bridge)
Handler = Callable[..., Awaitable[object]]


@dataclass(frozen=True)
class Route:
    """Describes one route of the API.

    The handler gets the bridge, the request and, if the route has one, the body. Its docstring is
    the route's summary. What it returns is sent as JSON, unless it is a response already.
    """

    method: str
    path: str
    handler: Handler
    body: type[Body] | None = None
    public: bool = False
    media_type: str = "application/json"
    takes_file: bool = False  # The handler reads it by itself.


ROUTES: list[Route] = []


def route(
    method: str,
    path: str,
    body: type[Body] | None = None,
    *,
    public: bool = False,
    media_type: str = "application/json",
    takes_file: bool = False,
) -> Callable[[Handler], Handler]:
    """Returns a decorator that adds its handler to ROUTES."""

    def register(handler: Handler) -> Handler:
        ROUTES.append(Route(method, path, handler, body, public, media_type, takes_file))
        return handler

    return register
