import json
import pickle

import jsonschema
import pytest
import yaml
from click.testing import CliRunner

from dm16x_bridge.cli.check import check
from dm16x_bridge.config import schema
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.playlists import Playlist, PlaylistItem
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.config.references import missing_from, purposes_by_id
from tests.support.configs import config

FILE = """\
chains: [{id: bar, chip: dm634, spi: simulated}]
location: {latitude: 52.52, longitude: 13.4, time_zone: Europe/Berlin}
playlists:
  daytime: {name: Daytime, shuffle: true, items: [{show: carol}, {scene: warm, seconds: 30}]}
schedule:
  - {from: 08:00, to: sunset+30m, days: [mon, tue, wed, thu, fri], playlist: daytime}
  - {from: 16:00, to: "01:00", dates: {from: 12-01, to: 01-06}, show: carol}
  - {from: "22:00", to: "06:00", master: 30%}
  - {at: "03:00", selftest: true}
player: {on_start: {playlist: daytime}}
on_loss: {then: playlist, playlist: daytime}
triggers: {dmx: {universe: 9}, list: [{playlist: daytime, loop: true}]}
"""
BERLIN = {"latitude": 52.52, "longitude": 13.4}
DAY = {"day": {"items": ["carol"]}}


def rule(**keys):
    return config(location=BERLIN, schedule=[{"show": "a"} | keys]).schedule[0]


def one_mistake(**keys):
    with pytest.raises(ConfigError) as refusal:
        config(**keys)
    (problem,) = refusal.value.problems
    return problem.message


def test_playlists_rules_and_the_place_are_read_and_can_leave_the_parsers_process():
    read = pickle.loads(pickle.dumps(parse_config(FILE.encode())))
    items = (PlaylistItem("carol"), PlaylistItem(None, "warm", 30, 1))
    assert read.playlists == {"daytime": Playlist("daytime", "Daytime", True, items)}
    assert (read.start_playlist, read.player.on_start) == ("daytime", ())
    assert read.on_loss.playlist == read.triggers.list[0].playlist == "daytime"
    assert read.location.time_zone == "Europe/Berlin"
    opening, advent, night, test = read.schedule
    assert (opening.start, opening.end) == ((8 * 3600, None), (1800, "sunset"))
    assert (opening.days, opening.playlist) == ({0, 1, 2, 3, 4}, "daytime")
    assert (advent.dates, advent.show) == (((12, 1), (1, 6)), "carol")
    assert night.master == 0.3
    assert (test.start, test.selftest) == ((3 * 3600, None), True)
    assert not read.warnings


def test_an_editor_that_knows_the_json_schema_accepts_the_file():
    jsonschema.validate(yaml.safe_load(FILE), schema.File.model_json_schema())


@pytest.mark.parametrize("written", [{"playlist": "day"}, [{"playlist": "day"}], "day", ["day"]])
def test_the_start_takes_a_playlist_in_any_of_its_forms(written):
    read = config(playlists=DAY, player={"on_start": written})
    assert (read.start_playlist, read.player.on_start) == ("day", ())


def test_a_scene_fades_for_no_longer_than_it_stays():
    items = [{"scene": "a", "seconds": 0.5}, {"scene": "a", "seconds": "1 min", "fade_s": 90}]
    read = config(playlists={"day": {"items": items}})
    assert [item.fade_s for item in read.playlists["day"].items] == [0.5, 60]
    assert [each.message for each in read.warnings] == ["the fade is cut to the scene's 60 s."]


@pytest.mark.parametrize(
    ("written", "meant"),
    {
        "8:00": "08:00",
        "24:00": "24:00",
        "08:00:30": "08:00:30",
        "12:30 AM": "00:30",
        "12pm": "12:00",
        "9:15pm": "21:15",
        "noon": "12:00",
        "Dusk": "dusk",
        "sunrise - 1h": "sunrise-60m",
        "dawn+1h 15min": "dawn+75m",
        "sunset+1.5h": "sunset+90m",
        "sunset-00:45": "sunset-45m",
    }.items(),
)
def test_times_are_read_as_people_write_them(written, meant):
    assert str(rule(to=written).end) == meant


@pytest.mark.parametrize(
    ("written", "meant"),
    [("Sunday", {6}), ("fri-mon", {4, 5, 6, 0}), (["weekends", "tues"], {1, 5, 6})],
)
def test_days_are_read_as_people_write_them(written, meant):
    assert rule(days=written).days == meant


def test_a_place_may_be_copied_from_a_map():
    place = {"latitude": "33.87° S", "longitude": "70.6 W", "time_zone": "america/new york"}
    assert tuple(dict(config(location=place).location).values()) == (
        -33.87,
        -70.6,
        "America/New_York",
    )


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"from": "8:00"}, "does nothing"),
        ({"at": "3:00", "selftest": False}, "does nothing"),
        ({"from": "8", "show": "a"}, '"from" must be a time such as 08:00'),
        ({"to": "24:01", "show": "a"}, '"to" must be a time'),
        ({"to": "13:00 pm", "show": "a"}, '"to" must be a time'),
        ({"to": "sunset+30", "show": "a"}, "such as sunset+30m"),
        ({"to": "sunset+7h", "show": "a"}, "within 6 hours"),
        ({"to": "dusk", "show": "a"}, 'dusk needs the latitude and longitude of "location"'),
        ({"form": "8:00", "show": "a"}, 'Did you mean "from"'),
        ({"days": ["mo"], "show": "a"}, "days such as"),
        ({"days": [], "show": "a"}, '"days" must not be empty'),
        ({"dates": {"from": "24-12", "to": "01-06"}, "show": "a"}, "a month and a day"),
        ({"dates": {"from": "2027-02-29", "to": "2027-03-01"}, "show": "a"}, "a month and a day"),
        ({"dates": {"to": "01-06"}, "show": "a"}, '"dates.from" is missing'),
        ({"dates": {"from": "2027-12-01", "to": "01-06"}, "show": "a"}, "in both dates"),
        ({"dates": {"from": "2027-12-01", "to": "2027-01-06"}, "show": "a"}, "before the first"),
        ({"master": 30}, '"master" must be a number from 0 to 1'),
        ({"show": "a", "scene": "b"}, "only one of"),
        ({"playlist": "dya"}, 'there is no playlist "dya"'),
        ({"selftest": True}, 'needs "at"'),
        ({"selftest": True, "at": "3:00", "master": 0}, "a rule of its own"),
        ({"at": "3:00", "show": "a"}, "only for a self-test"),
        ("daily", "must be a mapping"),
    ],
)
def test_a_mistake_in_a_rule_is_named_once(entry, cause):
    assert cause in one_mistake(schedule=[entry])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"schedule": {"show": "a"}}, "must be a list"),
        ({"schedule": [{"show": "a"}] * 101}, "limit of 100 rules"),
        ({"location": {"latitude": 52}}, '"location.longitude" is missing'),
        ({"location": BERLIN | {"latitude": 91}, "schedule": [{"to": "dusk", "master": 1}]}, "90"),
        ({"location": {"time_zone": "Berlin"}}, 'Did you mean "Europe/Berlin"?'),
        ({"location": {"time_zone": "Europe"}}, "must be a time zone"),
        ({"location": {"time_zone": "../UTC"}}, "must be a time zone"),
        ({"playlists": ["day"]}, '"playlists" must be a mapping'),
        ({"playlists": {"a b": {"items": ["a"]}}}, "a playlist's id must be"),
        ({"playlists": {"day": None}}, 'playlist "day" needs "items"'),
        ({"playlists": {"day": ["a"]}, "player": {"on_start": {"playlist": "day"}}}, "a mapping"),
        ({"playlists": {"day": {"items": ["a"] * 501}}}, "limit of 500 items"),
        ({"playlists": {f"p{n}": {"items": ["a"]} for n in range(101)}}, "limit of 100"),
        ({"playlists": {"day": {"items": [{}]}}}, 'either a "show" or a "scene"'),
        ({"playlists": {"day": {"items": [{"scene": "a"}]}}}, 'needs "seconds"'),
        ({"playlists": {"day": {"items": [{"show": "a", "seconds": 3}]}}}, "only for a scene"),
        ({"playlists": DAY, "player": {"on_start": ["a", {"playlist": "day"}]}}, "one playlist"),
        ({"playlists": DAY, "player": {"on_start": {"playlist": "days"}}}, 'Did you mean "day"'),
        ({"on_loss": {"then": "playlist"}}, '"then: playlist" and "playlist"'),
        ({"on_loss": {"then": "playlist", "playlist": "day"}}, "there is no playlist"),
        ({"triggers": {"dmx": {"universe": 9}, "list": [{"playlist": "a"}]}}, "no playlist"),
    ],
)
def test_any_other_mistake_is_named_once(keys, cause):
    assert cause in one_mistake(**keys)


def test_a_playlist_that_the_file_lacks_is_reported_wherever_it_is_named():
    with pytest.raises(ConfigError) as refusal:
        parse_config(FILE.replace("  daytime:", "  other:").encode())
    assert [problem.line for problem in refusal.value.problems] == [6, 10, 11, 12]


def test_what_playlists_and_rules_name_counts_as_in_use():
    read = parse_config(FILE.encode())
    assert purposes_by_id(read, "show") == {
        "carol": ['the playlist "Daytime"', "rule 2 of the schedule"]
    }
    assert [found.problem for found in missing_from(read, shows={"carol"}, scenes=())] == [
        'The playlist "Daytime" names the scene "warm", which is not stored. Store it.'
    ]


def test_check_prints_the_keys_with_their_defaults_filled_in(tmp_path):
    file = tmp_path / "bridge.yaml"
    file.write_text(FILE)
    result = CliRunner().invoke(check, [str(file), "--json", "--state-dir", str(tmp_path)])
    resolved = json.loads(result.stdout)
    scene = {"scene": "warm", "seconds": 30, "fade_s": 1}
    assert resolved["playlists"]["daytime"]["items"] == [{"show": "carol"}, scene]
    assert resolved["schedule"][1] == {
        "from": "16:00",
        "to": "01:00",
        "days": ["mon", "tue", "wed", "thu", "fri", "sat", "sun"],
        "dates": {"from": "12-01", "to": "01-06"},
        "show": "carol",
    }
    assert resolved["player"] == {"on_start": {"playlist": "daytime"}}
    assert resolved["on_loss"]["playlist"] == "daytime"
