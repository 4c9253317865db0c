"""Lays the coming week out day by day, for the page's picture."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import groupby, pairwise
from typing import Any

from dm16x_bridge.config.times import DAY_S
from dm16x_bridge.schedule.clock import moment_of
from dm16x_bridge.schedule.timetable import Part, Timetable

Json = dict[str, Any]


def describe_week(timetable: Timetable, now: float) -> Json:
    """Returns today and the six days after it. All times are as the schedule's clock shows them."""
    today = timetable.local(now).date()
    return {
        "time_zone": timetable.zone.key,
        "now": timetable.local(now).isoformat(timespec="seconds"),
        "days": [_describe_day(timetable, today + timedelta(offset)) for offset in range(7)],
    }


def _describe_day(timetable: Timetable, day: date) -> Json:
    first = moment_of(day, 0, timetable.zone)
    end = moment_of(day, DAY_S, timetable.zone)

    def clock(moment: float) -> str:
        return "24:00" if moment == end else f"{timetable.local(moment):%H:%M}"

    def spans(of: Part) -> Iterator[Json]:
        changes = [
            (first, getattr(timetable.at(first), of)),
            *timetable.changes(first, end - 1, of),
        ]
        by_value = groupby(changes, lambda change: change[1].value if change[1] else None)
        starts = [(next(group)[0], value) for value, group in by_value]
        for (start, value), (stop, _) in pairwise([*starts, (end, None)]):
            if value is not None:
                keys = {"master": value} if of == "master" else {value.kind: value.id}
                yield {"from": clock(start), "to": clock(stop), **keys}

    selftests = []
    due = timetable.next_selftest(first - 1)
    while due is not None and due < end:
        selftests.append(clock(due))
        due = timetable.next_selftest(due)
    return {
        "date": day.isoformat(),
        "programme": list(spans("programme")),
        "master": list(spans("master")),
        "selftests": selftests,
    }
