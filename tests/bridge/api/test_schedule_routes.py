import json

import pytest

from tests.support.inner_bridge import InnerBridge
from tests.support.process import BAR

KEYS = {
    "location": {"time_zone": "Europe/Berlin"},
    "playlists": {"day": {"items": ["carol"]}},
    "schedule": [
        {"from": "8:00", "to": "18:00", "playlist": "day"},
        {"from": "17:00", "to": "6:00", "master": "30%"},
    ],
}


@pytest.fixture
async def bridge(tmp_path):
    inner = await InnerBridge(tmp_path, chains=[BAR], **KEYS).start()
    yield inner
    await inner.stop()


async def test_a_moment_may_be_written_in_any_zone_or_in_none(bridge):
    spellings = ["T17:30", " 17:30:00", "T17:30+02:00", "T17:30%2B02:00", "T15:30Z", "T11:30-0400"]
    for spelling in spellings:
        assert await bridge.ask("GET", f"schedule?at=2027-05-05{spelling}") == {
            "at": "2027-05-05T17:30:00+02:00",
            "time_zone": "Europe/Berlin",
            "playlist": "day",
            "master": 0.3,
        }
    assert set(await bridge.ask("GET", "schedule?at=2027-05-05T07:00")) == {"at", "time_zone"}
    week = await bridge.ask("GET", "schedule/week?at=2027-12-29")
    assert week["days"][-1]["date"] == "2028-01-04"
    for wrong in ("at=", "at=tomorrow", "at=0001-01-01", "at=9999-12-31T23:00", "time=now"):
        code, answer = await bridge.request("GET", f"schedule?{wrong}")
        assert code == 400 and "at" in answer["error"]


async def test_a_new_playlist_gets_an_id_that_changes_the_meaning_of_nothing(bridge):
    form = await bridge.ask("GET", "config/form")
    form["values"]["playlists"][""] = {"name": "Carol", "items": ["carol"]}
    values = form["values"] | {"player": {"on_start": "carol"}, "schedule": None}
    await bridge.ask("PUT", "config/values", {"values": values, "revision": form["revision"]})
    file = bridge.bridge.rig.file
    assert (list(file.playlists), file.player.on_start) == (["day", "carol-2"], ("carol",))
    assert set(await bridge.ask("GET", "schedule")) == {"at", "time_zone"}


async def test_a_wrong_rule_is_refused_at_its_field_and_in_its_label(bridge):
    values = json.loads(bridge.file.read_text())
    values["schedule"][1]["master"] = "130%"
    values["playlists"]["day"]["items"].append({"scene": "warm"})
    answer = await bridge.ask("POST", "config/check", {"values": values})
    assert [(error["field"], error["text"]) for error in answer["errors"]] == [
        (
            ["playlists", "day", "items", 1],
            "A scene in a playlist needs “Stays for”, such as 30.",
        ),
        (["schedule", 1, "master"], '“Master” must be from 0% to 100%, not "130%".'),
    ]
