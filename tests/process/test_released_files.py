"""What f160340 stored opens whole: its file, state, scenes and backup."""

import json
import shutil

from tests.support.process import ROOT, eventually

SAMPLE = ROOT / "tests/samples/f160340"
TOKEN = (SAMPLE / "state/token").read_text().strip()
# The stored pixels are red, green, blue and yellow, on a light whose wires are in the order GRB.
WASH = [0, 65535, 0, 65535, 0, 0, 0, 0, 65535, 65535, 65535, 0]


def assert_the_scenes_are_whole(bridge):
    scenes = bridge.status()["scenes"]
    assert [scene["name"] for scene in scenes.values()] == ["Interval", "Cleaners\u2019 light"]
    bridge.light("wash", color=[0, 0, 0], transition=0)
    bridge.ask("POST", "scenes/interval/recall", {"transition": 0})
    eventually(lambda: bridge.levels()[:12], WASH)
    lights = bridge.status()["lights"]
    assert (lights["house"]["kelvin"], lights["house"]["brightness"]) == (3200, 0.4)
    assert (lights["panel"]["effect"], lights["panel"]["speed"]) == ("plasma", 2)
    saved = bridge.ask("GET", "backup")
    assert saved == json.loads((SAMPLE / "backup.json").read_text())


def test_the_file_and_the_state_open_whole(make_bridge):
    bridge = make_bridge()
    shutil.copytree(SAMPLE, bridge.file.parent, dirs_exist_ok=True)
    bridge.token = TOKEN
    status = bridge.start().status()
    assert (status["id"], status["problems"]) == ("fedcba987654", [])
    assert status["consoles_ignored"] and status["lights"]["wash"]["control"] == "home"
    assert [event["output"] for event in status["events"]][:1] == [1]
    assert status["lights"]["house"]["brightness"] == 0.25
    eventually(lambda: bridge.levels()[:12], WASH)
    assert_the_scenes_are_whole(bridge)


def test_the_backup_restores_on_a_new_card(make_bridge):
    bridge = make_bridge().start_empty()
    answer = bridge.ask("PUT", "backup", (SAMPLE / "backup.json").read_bytes())
    assert answer["needs_restart"] == ["id"]
    bridge.stop()
    assert bridge.start().status()["id"] == "fedcba987654"
    assert_the_scenes_are_whole(bridge)
