"""Defines `@route`, which registers a handler, and reads a request's query."""

import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from aiohttp import web

from dm16x_bridge.api.bodies import Body
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.text import either, quoted

BRIDGE = web.AppKey("bridge", Bridge)
Handler = Callable[..., Awaitable[object]]


class QuestionError(RefusedError):
    """Refuses a request until its owner has decided something. `facts` are added to the answer."""

    def __init__(self, message: str, **facts: object) -> None:
        super().__init__(message)
        self.facts = facts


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
    takes_file: bool = False  # The handler reads it through `uploads.body_of`.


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


def check_query(request: web.Request, *known: str) -> None:
    for key in request.query:
        if key not in known:
            raise BridgeError(f"The query has the unknown key {quoted(key)}. Use {either(known)}.")


def whole_number(request: web.Request, key: str, *, lowest: int) -> int | None:
    text = request.query.get(key)
    if text is None:
        return None
    if not re.fullmatch("[0-9]{1,15}", text) or int(text) < lowest:
        raise BridgeError(f'"{key}" must be a whole number from {lowest} up, not {quoted(text)}.')
    return int(text)


def ask_before_replacing(request: web.Request, kind: str, key: str, name: str | None) -> None:
    """Raises QuestionError if the query has `replace=false`, and something has this name."""
    replace = request.query.get("replace", "true")
    if replace not in ("true", "false"):
        raise BridgeError(f'"replace" must be true or false, not {quoted(replace)}.')
    if name is not None and replace == "false":
        message = f"There is already a {kind} {quoted(name)}. Nothing was changed."
        raise QuestionError(message, replaces={"id": key, "name": name})
