"""Says what the schedule's rules ask for at a moment, and when that changes.

It keeps no state between moments, so a power cut or a jump of the clock needs no catching up.
"""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any, Generic, Literal, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from dm16x_bridge.config.model import Config
from dm16x_bridge.config.rules import Rule
from dm16x_bridge.config.times import DAY_S, TimeOfDay
from dm16x_bridge.schedule.clock import machine_zone, moment_of

LOOK_AHEAD_S = 370 * DAY_S
_HOUR_S = 3600
_USUAL_HOURS = {"dawn": 5.5, "sunrise": 6, "sunset": 18, "dusk": 18.5}
_NEARBY_DAYS = (1, 0, -1, -2)  # The days whose runs may reach into day 0, the latest first.

Part = Literal["programme", "master"]
PARTS: tuple[Part, ...] = ("programme", "master")
Value = TypeVar("Value")


class Target(NamedTuple):
    """Names what a rule plays."""

    kind: Literal["playlist", "show", "scene"]
    id: str


class Period(NamedTuple, Generic[Value]):
    """Holds what the winning rule gives, and the Unix time at which its present run began."""

    value: Value
    began: float


class Wanted(NamedTuple):
    """Holds what the rules ask for at one moment. None stands for no rule."""

    programme: Period[Target] | None
    master: Period[float] | None

    def as_json(self) -> dict[str, str | float]:
        """Returns the keys that a rule would have: `playlist`, `show` or `scene`, and `master`."""
        keys: dict[str, str | float] = {}
        if self.programme:
            keys[self.programme.value.kind] = self.programme.value.id
        if self.master:
            keys["master"] = self.master.value
        return keys


class _Run(NamedTuple):
    """Holds one day's run of one rule."""

    rank: int
    period: Period[Any]
    end: float


class Timetable:
    """Lays a file's rules out in time. All moments are Unix times."""

    def __init__(self, config: Config) -> None:
        self._selftests = [rule for rule in config.schedule if rule.selftest]
        self._givers = {  # The rules that give each part, with what they give.
            of: [
                (rule, value) for rule in config.schedule if (value := _value(rule, of)) is not None
            ]
            for of in PARTS
        }
        self._location = config.location
        named = config.location.time_zone if config.location else None
        self.zone = ZoneInfo(named) if named else machine_zone()
        self._moment = lru_cache(256)(self._find_moment)
        self._runs = lru_cache(16)(self._find_runs)

    def at(self, moment: float) -> Wanted:
        """Returns what the rules ask for at a moment."""
        day = self.local(moment).date()
        return Wanted(
            _winner(self._runs_near(day, "programme"), moment),
            _winner(self._runs_near(day, "master"), moment),
        )

    def next_change(self, after: float, of: Part) -> float | None:
        """Returns the first later moment with another period, or None if a year brings none."""
        return next((moment for moment, _ in self.changes(after, after + LOOK_AHEAD_S, of)), None)

    def changes(
        self, after: float, until: float, of: Part
    ) -> Iterator[tuple[float, Period[Any] | None]]:
        """Yields each moment after `after` and up to `until` with a new period, and that period."""
        if not self._givers[of]:
            return
        present = getattr(self.at(after), of)
        for day, first, end in self._days(after, until):
            runs = [run for run in self._runs_near(day, of) if run.end >= first]
            edges = {edge for run in runs for edge in (run.period.began, run.end)}
            for moment in sorted(edges):
                if first <= moment < end and after < moment <= until:
                    period = _winner(runs, moment)
                    if period != present:
                        present = period
                        yield moment, period

    def next_selftest(self, after: float) -> float | None:
        """Returns the first later moment at which a self-test is due, if a year brings one."""
        rules = self._selftests
        for day, _, end in self._days(after, after + LOOK_AHEAD_S) if rules else ():
            nearby = (day + timedelta(offset) for offset in _NEARBY_DAYS)
            moments = (
                self._moment(other, rule.start)
                for other in nearby
                for rule in rules
                if _starts_on(rule, other)
            )
            if due := [moment for moment in moments if after < moment < end]:
                return min(due)
        return None

    def local(self, moment: float) -> datetime:
        """Returns a moment as the date and the time in the schedule's zone."""
        return datetime.fromtimestamp(moment, self.zone)

    def _days(self, after: float, until: float) -> Iterator[tuple[date, float, float]]:
        """Yields each day from one moment to another, with its first moment and the next day's."""
        day = self.local(after).date()
        while (first := self._moment(day, TimeOfDay(0))) <= until:
            following = day + timedelta(1)
            yield day, first, self._moment(following, TimeOfDay(0))
            day = following

    def _runs_near(self, day: date, of: Part) -> list[_Run]:
        """Returns the runs that may touch a day. Each wins over those after it."""
        runs = [run for offset in _NEARBY_DAYS for run in self._runs(day + timedelta(offset), of)]
        return sorted(runs, key=lambda run: -run.rank)

    def _find_runs(self, day: date, of: Part) -> list[_Run]:
        runs = []
        for rank, (rule, value) in enumerate(self._givers[of]):
            if _starts_on(rule, day):
                last_day = day + timedelta(1) if _ends_next_day(rule.start, rule.end) else day
                period = Period(value, self._moment(day, rule.start))
                runs.append(_Run(rank, period, self._moment(last_day, rule.end)))
        return runs

    def _find_moment(self, day: date, time: TimeOfDay) -> float:
        if time.sun is None:
            return moment_of(day, time.seconds, self.zone)
        from dm16x_bridge.schedule.sun import sun_moment  # Only a rule that names the sun needs it.

        place = self._location
        assert place and place.latitude is not None and place.longitude is not None
        return sun_moment(time.sun, day, place.latitude, place.longitude, self.zone) + time.seconds


def _winner(runs: list[_Run], moment: float) -> Period[Any] | None:
    return next((run.period for run in runs if run.period.began <= moment < run.end), None)


def _value(rule: Rule, of: Part) -> Target | float | None:
    if of == "master":
        return rule.master
    if rule.playlist:
        return Target("playlist", rule.playlist)
    if rule.show:
        return Target("show", rule.show)
    return Target("scene", rule.scene) if rule.scene else None


def _starts_on(rule: Rule, day: date) -> bool:
    if day.weekday() not in rule.days:
        return False
    if rule.dates is None:
        return True
    first, last = rule.dates
    today = (day.year, day.month, day.day)[-len(first) :]
    return first <= today <= last if first <= last else not last < today < first


def _ends_next_day(start: TimeOfDay, end: TimeOfDay) -> bool:
    """Returns whether a rule runs past midnight. That follows from its words, not from the season.

    So "sunset to 21:00" does not run on a day whose sun sets later, and never lasts 23 hours.
    """
    if start.sun and end.sun:
        gap_s = (_USUAL_HOURS[end.sun] - _USUAL_HOURS[start.sun]) * _HOUR_S
        return gap_s <= 0 and gap_s + end.seconds <= start.seconds
    if start.sun:
        return end.seconds <= (4 if _USUAL_HOURS[start.sun] < 12 else 12) * _HOUR_S
    if end.sun:
        return start.seconds >= (12 if _USUAL_HOURS[end.sun] < 12 else 22) * _HOUR_S
    return end.seconds <= start.seconds
