"""The player's new requests, what it remembers, and the schedule's switch and self-test."""

import asyncio
import json
import time
from types import SimpleNamespace

import pytest

from tests.support import sequences
from tests.support.failing_disk import FailingDisk
from tests.support.inner_bridge import InnerBridge
from tests.support.process import BAR, linear

PLAYLISTS = {"day": {"items": [{"show": "a"}, {"scene": "warm", "seconds": 30}, {"show": "b"}]}}
UTC = {"latitude": 0, "longitude": 0, "time_zone": "UTC"}
NOON = 1_800_014_400  # 15 January 2027.


@pytest.fixture
async def start(tmp_path, monkeypatch):
    owners = []
    clock = SimpleNamespace(**vars(time))
    clock.time = lambda: NOON
    monkeypatch.setattr("dm16x_bridge.runtime.schedule_service.time", clock)

    async def make(**top):
        values = {"lights": [linear("strip", 2)], "playlists": PLAYLISTS, "location": UTC} | top
        folder = tmp_path / str(len(owners))
        owner = await InnerBridge(folder, chains=[BAR | {"readback": True}], **values).start()
        owners.append(owner)
        owner.clock = clock
        for show_id in "ab":
            await owner.ask("PUT", f"shows/{show_id}", sequences.version_2([b"\1\2"] * 400, 250))
        await owner.ask("PUT", "scenes/warm", {})
        return owner

    yield make
    for owner in owners:
        await owner.stop()


async def player(owner):
    await asyncio.sleep(0.05)  # A changed file or scene is followed by a task.
    return (await owner.ask("GET", "status"))["player"]


async def save(owner, **changes):
    present = await owner.ask("GET", "config/values")
    await owner.ask("PUT", "config/values", present | {"values": present["values"] | changes})


async def restart(owner):
    await owner.stop()
    await owner.start()


async def test_a_playlist_loops_through_a_restart_an_edit_and_a_new_card(start):
    owner = await start()
    await owner.ask("PUT", "player", {"playlist": "day", "loop": True, "index": 1, "paused": True})
    await owner.ask("PUT", "lights/strip", {"show_level": 0.5})
    await restart(owner)
    assert (await player(owner))["scene"] == "warm"
    assert "player" not in json.loads(owner.files()["state/state.json"])  # For earlier releases.
    await save(owner, playlists={"day": {"items": PLAYLISTS["day"]["items"][1:]}})
    entry = await player(owner)
    assert (entry["list"], entry["index"], entry["state"]) == (["warm", "b"], 0, "paused")
    backup = await owner.ask("GET", "backup/archive")
    await owner.ask("DELETE", "player")
    await owner.ask("PUT", "lights/strip", {"show_level": 1})
    await owner.ask("PUT", "backup", backup)
    status = await owner.ask("GET", "status")
    assert (status["player"], status["lights"]["strip"]["show_level"]) == (entry, 0.5)
    await save(owner, playlists={})
    assert await player(owner) == {"state": "idle"}


async def test_repeat_and_the_last_list_are_kept_in_the_bridge(start):
    owner = await start()
    await owner.ask("PUT", "player", {"show": ["b", "a"]})
    await owner.ask("PUT", "player", {"show": "a", "interrupt": True})
    await owner.ask("PUT", "player", {"on": False})
    await owner.ask("PUT", "player", {"repeat": True})
    await restart(owner)
    entry = await owner.ask("PUT", "player", {"on": True})
    assert (entry["list"], entry["loop"]) == (["b", "a"], True)
    for wrong in ({"interrupt": True}, {"show": "a", "playlist": "day"}, {"on": True, "index": 0}):
        assert (await owner.request("PUT", "player", wrong))[0] == 400
    assert (await owner.request("PUT", "player", {"playlist": "night"}))[0] == 404


async def test_seeking_in_a_paused_loop_does_not_wear_the_card(start):
    owner = await start()
    await owner.ask("PUT", "player", {"show": "a", "loop": True, "paused": True})
    with FailingDisk(owner.folder) as disk:
        for position_s in range(1, 69):
            await owner.ask("PUT", "player", {"position_s": position_s})
    assert sum(call == "replace" for call, _ in disk.calls) <= 3
    await restart(owner)
    assert (await player(owner))["position_s"] == 68


async def test_a_saved_rule_takes_effect_and_the_switch_takes_back_only_what_it_did(start):
    owner = await start()
    await owner.ask("PUT", "master", {"level": 0.8})
    rules = [{"from": "08:00", "to": "18:00", "playlist": "day"}, {"master": "30%"}]
    await save(owner, schedule=rules)
    status = await owner.ask("GET", "status")
    assert (status["player"]["started_by"], status["master"]) == ("schedule", 0.3)
    assert status["schedule"]["next"]["at"].startswith("2027-01-15T18:00")
    assert not status["schedule"]["held"]
    await owner.ask("PUT", "player", {"show": "b", "loop": True})
    await save(owner, name="Shop")
    assert (await owner.ask("PUT", "schedule", {"enabled": True}))["held"]
    await owner.ask("PUT", "schedule", {"enabled": False})
    await restart(owner)
    status = await owner.ask("GET", "status")
    assert (status["player"]["list"], status["master"]) == (["b"], 0.8)
    await owner.ask("PUT", "schedule", {"enabled": True})
    await owner.ask("PUT", "player", {"show": "b"})
    assert (await player(owner))["programme"]["playlist"] == "day"
    await save(owner, schedule=[])
    status = await owner.ask("GET", "status")
    assert (status["player"]["programme"], status["master"]) == ({"state": "idle"}, 0.8)


async def test_the_self_test_runs_once_at_its_time_and_is_not_made_up_for(start):
    owner = await start(schedule=[{"at": "13:00", "selftest": True}])
    runs = []
    for seconds in (3599, 3601, 3500, 3602, 86_400 + 7200):
        owner.clock.time = lambda seconds=seconds: NOON + seconds
        await owner.bridge.schedule.look_at_clock()
        await asyncio.sleep(0.05)
        runs.append(owner.bridge.rig.selftests.latest.get("bar"))
    assert runs[0] is None and runs[1] and all(run is runs[1] for run in runs[1:])
