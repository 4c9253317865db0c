"""Finds the time zone, and the moment at which its clocks show a time."""

import os
from bisect import bisect_left
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

_LOCALTIME = Path("/etc/localtime")


def machine_zone() -> ZoneInfo:
    """Returns the zone that TZ or /etc/localtime names, or else UTC."""
    for name in (os.environ.get("TZ", "").lstrip(":"), str(_LOCALTIME.resolve())):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(name.rpartition("zoneinfo/")[2])
    # In a container, the file is often a copy and not a link, so it has no name.
    with suppress(ValueError, OSError), _LOCALTIME.open("rb") as file:
        return ZoneInfo.from_file(file, key="localtime")
    return ZoneInfo("UTC")


def moment_of(day: date, seconds: int, zone: ZoneInfo) -> float:
    """Returns the Unix time at which the clock first reaches `seconds` after a day's 00:00.

    So a time that summer time skips comes as the clock jumps, and a repeated one comes only once.
    """
    shown = datetime.combine(day, time()) + timedelta(seconds=seconds)
    first, second = (int(shown.replace(tzinfo=zone, fold=fold).timestamp()) for fold in (0, 1))
    if first <= second:
        return float(first)

    def clock_at(moment: int) -> datetime:
        return datetime.fromtimestamp(moment, zone).replace(tzinfo=None)

    return float(second + bisect_left(range(second, first), shown, key=clock_at))
