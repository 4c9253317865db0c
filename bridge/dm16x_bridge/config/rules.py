"""Reads the rules of the `schedule` section."""

from collections.abc import Collection
from typing import NamedTuple

from dm16x_bridge.config import schema
from dm16x_bridge.config.document import Node
from dm16x_bridge.config.playlists import check_playlist
from dm16x_bridge.config.problems import Place
from dm16x_bridge.config.sections import keys_of, read_section
from dm16x_bridge.config.times import DAY_S, DAYS, Date, TimeOfDay
from dm16x_bridge.config.values import wrong

MAX_RULES = 100


class Rule(NamedTuple):
    """Holds one rule of the schedule. A self-test is due at `start`, and has no use for `end`."""

    start: TimeOfDay
    end: TimeOfDay
    days: frozenset[int]  # Those on which it starts. Monday is 0.
    dates: tuple[Date, Date] | None  # The first and the last on which it starts.
    playlist: str | None
    show: str | None
    scene: str | None
    master: float | None
    selftest: bool

    def as_json(self) -> dict[str, object]:
        """Returns the rule under the file's keys, each in its one plain spelling."""
        hours = {"at": self.start} if self.selftest else {"from": self.start, "to": self.end}
        keys: dict[str, object] = {key: str(time) for key, time in hours.items()}
        keys["days"] = [DAYS[day][:3] for day in sorted(self.days)]
        if self.dates:
            first, last = ("-".join(f"{part:02}" for part in date) for date in self.dates)
            keys["dates"] = {"from": first, "to": last}
        actions = {key: getattr(self, key) for key in ("playlist", "show", "scene", "master")}
        actions["selftest"] = self.selftest or None
        return keys | {key: value for key, value in actions.items() if value is not None}


def check_location(location: schema.Location | None, place: Place) -> None:
    """Reports a place that has only one of its two coordinates."""
    if location and (location.latitude is None) != (location.longitude is None):
        missing = "latitude" if location.latitude is None else "longitude"
        place.error(f'"location.{missing}" is missing.')


def read_rules(
    node: Node, place: Place, playlists: Collection[str], *, has_coordinates: bool
) -> tuple[Rule, ...]:
    """Returns the rules, and reports their mistakes."""
    if not isinstance(node, list | None):
        place.error(f'"schedule" {wrong("a list", node)}. Start each rule with "- ".')
        return ()
    if len(node or ()) > MAX_RULES:
        place.error(f"there are more than the limit of {MAX_RULES} rules.")
        return ()
    rules = []
    for index, raw in enumerate(node or ()):
        where = place / index
        entry = read_section(schema.Rule, raw, where, essential=keys_of(schema.Rule))
        if entry is None:
            continue
        _check_action(entry, where)
        check_playlist(entry.playlist, playlists, where / "playlist")
        for key, time in (("from", entry.start), ("to", entry.to), ("at", entry.at)):
            if time and time.sun and not has_coordinates:
                (where / key).error(f'{time.sun} needs the latitude and longitude of "location".')
        rules.append(
            Rule(
                start=entry.at or entry.start or TimeOfDay(0),
                end=entry.to or TimeOfDay(DAY_S),
                days=entry.days or frozenset(range(7)),
                dates=_read_dates(entry.dates, where / "dates") if entry.dates else None,
                playlist=entry.playlist,
                show=entry.show,
                scene=entry.scene,
                master=entry.master,
                selftest=entry.selftest,
            )
        )
    return tuple(rules)


def _check_action(entry: schema.Rule, place: Place) -> None:
    named = [each for each in (entry.playlist, entry.show, entry.scene) if each]
    lasts = bool(named) or entry.master is not None
    if len(named) > 1:
        place.error('a rule names only one of "playlist", "show" and "scene".')
    elif entry.selftest and (lasts or entry.start or entry.to):
        place.error('a self-test is a rule of its own, with "at" in place of "from" and "to".')
    elif entry.selftest and not entry.at:
        place.error('a self-test needs "at", a time such as 03:00.')
    elif not (lasts or entry.selftest):
        place.error(
            'this rule does nothing. Give it a "playlist", "show", "scene", "master" or "selftest".'
        )
    elif lasts and entry.at:
        (place / "at").error('"at" is only for a self-test. Use "from" and "to".')


def _read_dates(dates: schema.Dates, place: Place) -> tuple[Date, Date]:
    if len(dates.start) != len(dates.to):
        place.error("give the year in both dates, or in neither.")
    elif len(dates.start) == 3 and dates.to < dates.start:
        place.error("the last date is before the first.")
    return dates.start, dates.to
