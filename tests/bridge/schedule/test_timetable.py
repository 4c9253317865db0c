"""Several of these cases are failures that users of FPP, WLED and Home Assistant have reported."""

from datetime import date, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from dm16x_bridge.schedule import clock, sun
from dm16x_bridge.schedule.timetable import Timetable
from dm16x_bridge.schedule.week import describe_week
from dm16x_bridge.schedule.wording import next_event
from tests.support.configs import config


def place(latitude, longitude, zone):
    return {"latitude": latitude, "longitude": longitude, "time_zone": zone}


BERLIN = place(52.52, 13.4, "Europe/Berlin")
TROMSO = place(69.65, 18.96, "Europe/Oslo")
REYKJAVIK = place(64.15, -21.94, "Atlantic/Reykjavik")
SYDNEY = place(-33.87, 151.21, "Australia/Sydney")
KIRITIMATI = place(1.87, -157.43, "Pacific/Kiritimati")
DHAKA = place(23.81, 90.41, "Asia/Dhaka")  # Its sunrise crosses 00:00 UTC twice a year.


def timetable(*rules, location=BERLIN):
    return Timetable(config(location=location, schedule=rules))


def during(start, end, location=BERLIN, **keys):
    return timetable({"from": start, "to": end, "show": "a"} | keys, location=location)


def moment(text, zone="Europe/Berlin"):
    read = datetime.fromisoformat(text)
    return read.replace(tzinfo=read.tzinfo or ZoneInfo(zone)).timestamp()


def plays(table, text):
    return table.at(moment(text, table.zone.key)).programme is not None


def changes(table, text, count=2):
    found = [moment(text, table.zone.key)]
    for _ in range(count):
        found.append(table.next_change(found[-1], "programme"))
    return [table.local(each).isoformat(timespec="minutes") for each in found[1:]]


def test_the_last_rule_wins_and_the_master_is_decided_apart():
    table = timetable(
        {"show": "a", "master": 0.8},
        {"from": "10:00", "to": "12:00", "scene": "b"},
        {"from": "11:00", "master": 0},
    )
    wanted = table.at(moment("2027-05-05T11:00"))
    assert wanted.programme == (("scene", "b"), moment("2027-05-05T10:00"))
    assert wanted.as_json() == {"scene": "b", "master": 0}
    noon = table.at(moment("2027-05-05T12:00"))
    assert noon.programme == (("show", "a"), moment("2027-05-05T00:00"))


@pytest.mark.parametrize("times", [("0:00", "24:00"), ("0:00", "0:00"), (None, None)])
def test_a_whole_day_has_no_gap_and_begins_anew_at_midnight(times):
    table = during(*times)
    assert plays(table, "2027-05-05T23:59:59.9") and plays(table, "2027-05-06T00:00")
    assert changes(table, "2027-05-05T09:00", 1) == ["2027-05-06T00:00+02:00"]


def test_a_night_belongs_to_the_day_on_which_it_starts_also_at_the_weeks_end():
    table = during("20:00", "01:00", days=["sat", "sun"])
    after_midnight = [plays(table, f"2027-05-{day:02}T00:30") for day in (8, 9, 10, 11)]
    assert after_midnight == [False, True, True, False]  # From Saturday to Tuesday.


def test_dates_wrap_the_years_end_and_their_last_night_runs_on():
    table = during("16:00", "07:30", dates={"from": "12-01", "to": "01-06"})
    mornings = ["2026-12-01", "2026-12-02", "2027-01-01", "2027-01-07", "2027-01-08"]
    assert [plays(table, f"{day}T07:00") for day in mornings] == [False, True, True, True, False]
    assert changes(table, "2027-01-07T08:00", 1) == ["2027-12-01T16:00+01:00"]


def test_the_leap_day_counts_only_in_years_that_have_one():
    assert changes(during(None, None, dates="02-29"), "2027-03-01", 1) == ["2028-02-29T00:00+01:00"]
    assert during(None, None, dates="02-29").next_change(moment("2026-01-01"), "programme") is None
    winter = during(None, None, dates={"from": "12-01", "to": "02-29"})
    assert plays(winter, "2027-02-28T12:00") and not plays(winter, "2027-03-01T12:00")


def test_a_date_with_a_year_holds_once():
    table = during(None, None, dates="2027-03-28")
    assert plays(table, "2027-03-28T12:00") and not plays(table, "2028-03-28T12:00")


def test_opening_hours_follow_the_clock_on_the_days_of_summer_time():
    table = during("6:00", "12:00")
    spring = ["2027-03-28T06:00+02:00", "2027-03-28T12:00+02:00"]
    assert changes(table, "2027-03-27T13:00") == spring
    assert changes(table, "2027-10-30T13:00", 1) == ["2027-10-31T06:00+01:00"]


def test_a_skipped_time_comes_as_the_clock_jumps_and_a_repeated_one_comes_once():
    assert changes(during("2:30", "4:00"), "2027-03-28", 1) == ["2027-03-28T03:00+02:00"]
    assert changes(during("2:10", "2:40"), "2027-03-28", 1) == ["2027-03-29T02:10+02:00"]
    autumn = ["2027-10-31T02:30+02:00", "2027-10-31T22:00+01:00"]
    assert changes(during("22:00", "2:30"), "2027-10-31") == autumn
    table = timetable({"at": "2:30", "selftest": True})
    assert table.next_selftest(moment("2027-03-28")) == moment("2027-03-28T03:00+02:00")
    first = table.next_selftest(moment("2027-10-31"))
    assert first == moment("2027-10-31T02:30+02:00")
    assert table.next_selftest(first) == moment("2027-11-01T02:30+01:00")


def test_a_self_test_keeps_to_its_days():
    table = timetable({"at": "3:00", "days": "mon", "selftest": True})
    assert table.next_selftest(moment("2027-05-03T03:00")) == moment("2027-05-10T03:00")
    assert during(None, None).next_selftest(0) is None


# These times are from PyEphem, which shares no code with the library that the bridge uses.
@pytest.mark.parametrize(
    ("location", "sunrise", "sunset"),
    [
        (BERLIN, "2027-06-21T04:43", "2027-06-21T21:33"),
        (BERLIN, "2027-12-21T08:15", "2027-12-21T15:54"),
        (SYDNEY, "2027-12-21T05:41", "2027-12-21T20:05"),
        (REYKJAVIK, "2027-06-21T02:55", "2027-06-22T00:04"),
    ],
)
def test_the_sun_rises_and_sets_as_an_ephemeris_says(location, sunrise, sunset):
    table = during("sunrise", "sunset", location)
    rises = table.next_change(moment(f"{sunrise[:10]}T01:00", table.zone.key), "programme")
    assert rises == pytest.approx(moment(sunrise, table.zone.key), abs=120)
    sets = table.next_change(rises, "programme")
    assert sets == pytest.approx(moment(sunset, table.zone.key), abs=120)


@pytest.mark.parametrize("location", [BERLIN, SYDNEY, KIRITIMATI, DHAKA, REYKJAVIK])
def test_every_day_of_a_year_has_its_own_sunrise_a_day_after_the_last(location):
    table = during("sunrise", "sunset", location)
    days = [date(2027, 1, 1) + timedelta(offset) for offset in range(365)]
    rises = [table.at(moment(f"{day}T13:00", table.zone.key)).programme.began for day in days]
    assert [table.local(each).date() for each in rises] == days
    assert all(abs(b - a - 86_400) < 240 for a, b in pairwise(rises))


def test_the_day_of_the_week_is_the_clocks_where_the_zone_is_a_day_from_the_sun():
    table = during("sunset", "23:00", KIRITIMATI, days="wed")
    assert [plays(table, f"2027-05-0{day}T20:00") for day in (4, 5, 6)] == [False, True, False]


def test_a_start_after_midnight_finds_the_evenings_rule():
    assert plays(during("sunset", "02:00"), "2027-10-17T01:24")
    assert plays(during("sunset", "sunrise"), "2027-02-28T04:00")
    assert plays(during("22:00", "dawn"), "2027-02-28T04:00")
    assert plays(during("sunrise", "01:00"), "2027-02-28T00:30")
    assert plays(during("23:00", "dusk"), "2027-02-28T12:00")


@pytest.mark.parametrize(
    ("start", "end", "day_without", "time_with"),
    [
        ("sunset", "21:00", "2027-06-21", "2027-12-21T17:00"),
        ("06:20", "sunrise", "2027-06-21", "2027-12-21T07:00"),
        ("17:00", "sunset", "2027-12-21", "2027-06-21T20:00"),
        ("sunrise", "08:00", "2027-12-21", "2027-06-21T06:00"),
        ("sunset+42m", "dusk", "2027-03-21", "2027-06-21T22:18"),
    ],
)
def test_a_rule_that_the_sun_has_overtaken_does_not_run(start, end, day_without, time_with):
    table = during(start, end)
    assert not any(plays(table, f"{day_without}T{hour:02}:30") for hour in range(24))
    assert plays(table, time_with)


def test_a_sunset_after_midnight_belongs_to_the_day_before():
    table = during("sunset", "02:00", REYKJAVIK, days="mon")
    assert plays(table, "2027-06-22T01:00") and not plays(table, "2027-06-21T01:00")


@pytest.mark.parametrize(("day", "is_dark"), [("2027-06-21", False), ("2027-12-21", True)])
def test_a_polar_day_has_no_night_and_a_polar_night_no_day(day, is_dark):
    first = moment(day)
    for start, end, holds in (("sunset", "sunrise", is_dark), ("sunrise", "sunset", not is_dark)):
        table = during(start, end, TROMSO)
        periods = [period for _, period in table.changes(first, first + 86_400, "programme")]
        assert {bool(each) for each in [table.at(first).programme, *periods]} == {holds}
    assert plays(during("sunset", "23:00", TROMSO), f"{day}T18:00") == is_dark


@pytest.mark.parametrize("latitude", [-90, -78, 66, 67, 69.65, 78.2, 90])
def test_near_the_poles_it_is_always_either_day_or_night(latitude):
    table = timetable(
        {"from": "sunset", "to": "sunrise", "show": "night"},
        {"from": "sunrise", "to": "sunset", "show": "day"},
        location=place(latitude, 170, "Etc/GMT-12"),
    )
    year = list(table.changes(moment("2027-01-01"), moment("2028-01-01"), "programme"))
    assert len(year) >= 364 and all(period for _, period in year)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Santiago"])  # One jumps at midnight.
def test_a_year_agrees_with_an_owner_who_watches_the_clock(zone):
    rules = [
        (8 * 60, 18 * 60 + 30, "mon-fri", None),
        (16 * 60, 60, "mon-sun", {"from": "12-01", "to": "01-06"}),
        (23 * 60 + 30, 2 * 60 + 30, "sat-sun", None),
        (30, 2 * 60, "sun", None),
    ]
    weekdays = {"mon-fri": range(5), "mon-sun": range(7), "sat-sun": (5, 6), "sun": (6,)}
    written = [
        {"from": f"{a // 60}:{a % 60:02}", "to": f"{b // 60}:{b % 60:02}", "show": f"s{number}"}
        | {"days": days, "dates": dates}
        for number, (a, b, days, dates) in enumerate(rules)
    ]
    table = timetable(*written, location={"time_zone": zone})
    first = int(moment("2027-01-10T12:00", zone))
    last = first + 365 * 86_400
    # The owner switches a rule on and off as the clock passes its times, and never goes back.
    hand = datetime.fromtimestamp(first, ZoneInfo(zone)).replace(tzinfo=None)
    running = {}
    seen = [(first, None)]
    for now in range(first, last, 600):
        while hand < datetime.fromtimestamp(now, ZoneInfo(zone)).replace(tzinfo=None):
            hand += timedelta(minutes=10)
            minute = hand.hour * 60 + hand.minute
            in_season = hand.month == 12 or (hand.month == 1 and hand.day <= 6)
            for number, (start, end, days, dates) in enumerate(rules):
                if minute == end:
                    running.pop(number, None)
                if (
                    minute == start
                    and hand.weekday() in weekdays[days]
                    and (in_season or not dates)
                ):
                    running[number] = now
        period = (("show", f"s{max(running)}"), running[max(running)]) if running else None
        if period != seen[-1][1]:
            seen.append((now, period))
    assert list(table.changes(first, last - 600, "programme")) == seen[1:]
    assert all(table.at(now).programme == period for now, period in seen)


def test_looking_a_year_ahead_works_out_each_sunset_once():
    hidden = [{"from": f"sunset+{n}m", "show": f"s{n}"} for n in range(10)]
    file = config(location=BERLIN, schedule=[*hidden, {"show": "always"}])
    sun.sun_moment.cache_clear()
    assert next_event(Timetable(file), moment("2027-01-01"), file, {}) is None
    assert 365 < sun.sun_moment.cache_info().misses < 390


def test_the_zone_is_the_machines_unless_the_file_names_one(monkeypatch, tmp_path):
    monkeypatch.setenv("TZ", ":Asia/Tokyo")
    assert timetable(location=None).zone.key == "Asia/Tokyo"
    monkeypatch.delenv("TZ")
    monkeypatch.setattr(clock, "_LOCALTIME", tmp_path / "localtime")
    assert timetable(location=None).zone.key == "UTC"
    (tmp_path / "localtime").symlink_to("/usr/share/zoneinfo/America/Lima")
    assert timetable(location=None).zone.key == "America/Lima"


def events(count, *rules, **keys):
    playlists = {"day": {"name": "Daytime", "items": ["a"]}}
    file = config(location=BERLIN, playlists=playlists, schedule=rules, **keys)
    found = [{"at": "2027-05-05T07:00"}]
    for _ in range(count):
        after = moment(found[-1]["at"])
        found.append(next_event(Timetable(file), after, file, {("scene", "warm"): "Warm"}))
    return found[1:]


def test_the_next_event_is_told_in_words_and_in_keys():
    assert events(
        5,
        {"from": "8:00", "to": "12:00", "playlist": "day"},
        {"from": "12:00", "to": "20:00", "playlist": "day"},
        {"from": "20:00", "to": "22:00", "scene": "warm"},
        {"from": "22:00", "to": "6:00", "master": "30%"},
        {"at": "3:00", "selftest": True},
    ) == [
        {"at": "2027-05-05T08:00:00+02:00", "text": 'Plays "Daytime"', "playlist": "day"},
        {"at": "2027-05-05T20:00:00+02:00", "text": 'Shows "Warm"', "scene": "warm"},
        {"at": "2027-05-05T22:00:00+02:00", "text": "Stops and dims to 30%", "master": 0.3},
        {"at": "2027-05-06T03:00:00+02:00", "text": "Runs the self-test", "selftest": True},
        {"at": "2027-05-06T06:00:00+02:00", "text": "Puts the master back"},
    ]


def test_what_loops_from_the_start_follows_the_last_rule():
    rule = {"to": "9:00", "playlist": "day"}
    assert events(1, rule, player={"on_start": ["a", "b"]})[0]["text"] == 'Plays "a" and 1 more'
    assert events(1, rule, player={"on_start": "day"}) == [None]


def test_the_week_cuts_nights_at_midnight_and_joins_what_plays_on():
    table = timetable(
        {"from": "8:00", "to": "12:00", "show": "a"},
        {"from": "12:00", "to": "20:00", "show": "a", "days": "sun"},
        {"from": "22:00", "to": "6:00", "master": 0},
        {"at": "0:00", "selftest": True},
    )
    week = describe_week(table, moment("2027-03-27T15:00"))
    assert len(week["days"]) == 7
    assert week["days"][1] == {
        "date": "2027-03-28",
        "programme": [{"from": "08:00", "to": "20:00", "show": "a"}],
        "master": [
            {"from": "00:00", "to": "06:00", "master": 0},
            {"from": "22:00", "to": "24:00", "master": 0},
        ],
        "selftests": ["00:00"],
    }
