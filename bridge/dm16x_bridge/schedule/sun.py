"""Gives every day a dawn, a sunrise, a sunset and a dusk, anywhere on earth.

A day's events are those around its solar noon, even if the clock puts one past midnight. Where the
sun does not rise, it rises and sets at noon. Where it does not set, it sets and rises at solar
midnight. So the day or the night shrinks to nothing, as it did in the weeks before.
"""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from astral import Observer, SunDirection, sun

from dm16x_bridge.config.times import DAY_S

_HORIZON = -16 / 60  # The sun's centre, as its upper edge is seen on the horizon.
_CIVIL_TWILIGHT = -6.0
_EVENTS = {  # The sun's elevation in degrees, and the side of noon.
    "dawn": (_CIVIL_TWILIGHT, -1),
    "sunrise": (_HORIZON, -1),
    "sunset": (_HORIZON, 1),
    "dusk": (_CIVIL_TWILIGHT, 1),
}


@lru_cache(64)
def sun_moment(event: str, day: date, latitude: float, longitude: float, zone: ZoneInfo) -> float:
    """Returns the Unix time of a day's event, in whole seconds."""
    place = Observer(latitude, longitude)
    elevation, side = _EVENTS[event]
    direction = SunDirection.RISING if side < 0 else SunDirection.SETTING
    mean_noon = datetime.combine(day, time(12), UTC) - timedelta(hours=longitude / 15)
    day -= mean_noon.astimezone(zone).date() - day  # Some zones lie across the date line.
    noon = sun.noon(place, day)
    midnight = (noon.timestamp() + sun.noon(place, day + timedelta(side)).timestamp()) // 2
    # Far to the east, the library may answer with the event of the next day.
    for asked in (day, day - timedelta(1)):
        try:
            moment = sun.time_at_elevation(place, elevation, asked, direction).timestamp()
        except ValueError:
            return midnight if _stays_above(place, day, elevation) else noon.timestamp()
        days_off = round((moment - (noon.timestamp() + midnight) / 2) / DAY_S)
        if not days_off:
            break
    return float(round(moment - days_off * DAY_S))


def _stays_above(place: Observer, day: date, elevation: float) -> bool:
    """Returns whether the sun, which misses an elevation all day, passes above it."""
    noon = sun.noon(place, day)
    highest = sun.elevation(place, noon, with_refraction=False)
    lowest = sun.elevation(place, noon + timedelta(hours=12), with_refraction=False)
    return (highest + lowest) / 2 > elevation
