"""Gives the routes the service that changes the configuration, and words its answers."""

from collections.abc import Iterable

from aiohttp import web

from dm16x_bridge.config.problems import Problem
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.runtime.config_service import ConfigService, Outcome
from dm16x_bridge.status.lights import Json

CHANGES = web.AppKey("changes", ConfigService)


def listed(problems: Iterable[Problem]) -> list[Json]:
    """Returns errors or warnings as JSON."""
    return [problem._asdict() for problem in problems]


def applied(bridge: Bridge, outcome: Outcome) -> Json:
    """Returns the answer to a change that has been made."""
    return {
        "warnings": listed(outcome.warnings),
        "needs_restart": bridge.needs_restart(),
        "revision": outcome.revision,
        "review": outcome.review.as_json(),
    }
