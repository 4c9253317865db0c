"""Serves the routes that say what the schedule's rules ask for."""

import re
import time
from contextlib import suppress
from datetime import datetime
from typing import TYPE_CHECKING

from aiohttp import web

from dm16x_bridge.api.routing import check_query, route
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import quoted

if TYPE_CHECKING:
    from dm16x_bridge.schedule.timetable import Timetable

_YEARS = range(1970, 3000)


@route("GET", "/api/v1/schedule")
async def read_schedule(bridge: Bridge, request: web.Request) -> Json:
    """Says what the rules ask for now, or at the ISO 8601 time in the query's `at`."""
    timetable, moment = _asked(bridge, request)
    at = timetable.local(moment).isoformat(timespec="seconds")
    return {"at": at, "time_zone": timetable.zone.key, **timetable.at(moment).as_json()}


@route("GET", "/api/v1/schedule/week")
async def read_week(bridge: Bridge, request: web.Request) -> Json:
    """Lists what the rules ask for on seven days, from today or from the query's `at`."""
    from dm16x_bridge.schedule.week import describe_week

    return describe_week(*_asked(bridge, request))


def _asked(bridge: Bridge, request: web.Request) -> "tuple[Timetable, float]":
    """Returns the timetable of the running file, and the moment that the query names."""
    from dm16x_bridge.schedule.timetable import Timetable  # A rig with no rules never needs it.

    check_query(request, "at")
    timetable = Timetable(bridge.rig.file)
    text = request.query.get("at")
    if text is None:
        return timetable, time.time()
    with suppress(ValueError):
        # In a query, the "+" before a zone's offset arrives as a space unless it was escaped.
        at = datetime.fromisoformat(re.sub(r"([T ][\d:.,]+) (?=[\d:]+$)", r"\1+", text.upper()))
        if at.year in _YEARS:
            return timetable, at.replace(tzinfo=at.tzinfo or timetable.zone).timestamp()
    raise BridgeError(
        f'"at" must be a time from {_YEARS[0]} to {_YEARS[-1]}, such as 2027-12-24T18:00 or '
        f"2027-12-24T18:00+01:00, not {quoted(text)}."
    )
