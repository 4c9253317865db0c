"""Reads the schedule's times, days, dates and place as people write them: `8:00`, `sunset+30m`."""

import re
from contextlib import suppress
from typing import NamedTuple

from dm16x_bridge.config.values import ParsedBy, normalized, number, several, wrong
from dm16x_bridge.text import closest

DAY_S = 86_400
DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MAX_OFFSET_H = 6
_DAYS_IN_MONTH = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_TIME_WORDS = {"midnight": "0:00", "noon": "12:00"}
_DAY_WORDS = {"weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}
_CLOCK = re.compile(r"(\d\d?)(?::([0-5]\d)(?::([0-5]\d))?)? ?([ap]m)?", re.ASCII)
_SUN = re.compile(r"(dawn|sunrise|sunset|dusk)(?:([+-])(.+))?")
_LENGTH = re.compile(
    r"(?:(\d{1,4}(?:\.\d{1,4})?)h(?:ours?)?)?(?:(\d{1,4})m(?:ins?|inutes?)?)?", re.ASCII
)
_TEXT = {"type": "string"}

Date = tuple[int, ...]  # The month and the day, with the year before them if it is given.


class TimeOfDay(NamedTuple):
    """Holds a time on the clock, or one that follows the sun."""

    seconds: int  # After 00:00 on the clock, or after the sun's event.
    sun: str | None = None  # One of dawn, sunrise, sunset and dusk.

    def __str__(self) -> str:
        minutes, seconds = divmod(self.seconds, 60)
        if self.sun:
            return f"{self.sun}{minutes:+}m" if minutes else self.sun
        return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def _read_time(value: object) -> TimeOfDay:
    text = normalized(value)
    clock = _CLOCK.fullmatch(_TIME_WORDS.get(text, text))
    if clock and (clock[2] or clock[4]):
        hours, minutes, seconds = (int(part or 0) for part in clock.groups()[:3])
        if clock[4] and 1 <= hours <= 12:
            return TimeOfDay((hours % 12 + 12 * (clock[4] == "pm")) * 3600 + minutes * 60 + seconds)
        if not clock[4] and (hours, minutes, seconds) <= (24, 0, 0):
            return TimeOfDay(hours * 3600 + minutes * 60 + seconds)
    if sun := _SUN.fullmatch(text.replace(" ", "").replace("\u2212", "-")):
        length = _LENGTH.fullmatch(re.sub(r"^(\d+):([0-5]\d)$", r"\1h\2m", sun[3] or ""))
        minutes = round(float(length[1] or 0) * 60) + int(length[2] or 0) if length else -1
        if not 0 <= minutes <= MAX_OFFSET_H * 60:
            raise wrong(f"within {MAX_OFFSET_H} hours of {sun[1]}, such as {sun[1]}+30m", value)
        return TimeOfDay(minutes * (-60 if sun[2] == "-" else 60), sun[1])
    raise wrong("a time such as 08:00, or dawn, sunrise, sunset or dusk, as in sunset+30m", value)


def _read_days(value: object) -> set[int]:
    """Reads a day or a span of days, such as "fri-sun". Monday is 0."""
    text = normalized(value)
    ends = [
        next((index for index, day in enumerate(DAYS) if word[2:] and day.startswith(word)), -1)
        for word in re.split(r" *- *", _DAY_WORDS.get(text, text), maxsplit=1)
    ]
    if -1 in ends:
        raise wrong("days such as [sat, sun] or mon-fri", value)
    return {(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)}


def _read_date(value: object) -> Date:
    if found := re.fullmatch(r"(?:(2\d{3})-)?(\d\d?)-(\d\d?)", normalized(value), re.ASCII):
        *year, month, day = date = tuple(int(part) for part in found.groups() if part)
        lacks_the_day = year and year[0] % 4 and (month, day) == (2, 29)
        if 1 <= month <= 12 and 1 <= day <= _DAYS_IN_MONTH[month - 1] and not lacks_the_day:
            return date
    raise wrong("a month and a day such as 12-24, or one year's date such as 2027-03-28", value)


def _read_zone(value: object) -> str:
    import zoneinfo  # Only a file that names a zone needs it.

    name = value.strip().replace(" ", "_") if isinstance(value, str) else ""
    if re.fullmatch(r"[\w+-]{1,32}(/[\w+-]{1,32}){0,2}", name, re.ASCII):
        with suppress(KeyError, ValueError, OSError):
            return zoneinfo.ZoneInfo(name).key
    zones = {zone.lower(): zone for zone in sorted(zoneinfo.available_timezones())}
    if name.lower() in zones:
        return zones[name.lower()]
    zones |= {key.rpartition("/")[2]: zone for key, zone in zones.items()}
    error = wrong("a time zone such as Europe/Berlin", value)
    meant = closest(name, zones)
    raise ValueError(f'{error}. Did you mean "{zones[meant]}"?') if meant else error


def degrees(limit: int, positive: str, negative: str) -> ParsedBy:
    """Takes an angle with a sign, or with a letter for its side as maps give it: "33.9° S"."""
    plain = number(-limit, limit)

    def read(value: object) -> object:
        found = re.fullmatch(rf"([\d.]+) ?°? ?([{positive}{negative}]?)", normalized(value))
        return plain.read(("-" if found[2] == negative else "") + found[1] if found else value)

    return ParsedBy(read, plain.json_schema | {"type": ["number", "string"]})


_SPANS = several(ParsedBy(_read_days, _TEXT))
# YAML 1.1, which some editors follow, takes an unquoted 22:00 for a number.
TIME = ParsedBy(_read_time, {"type": ["string", "integer"]})
WEEKDAYS = ParsedBy(lambda value: frozenset().union(*_SPANS.read(value)), _SPANS.json_schema)
DATE = ParsedBy(_read_date, _TEXT)
ZONE = ParsedBy(_read_zone, _TEXT)
