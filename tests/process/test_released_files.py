"""What each release stored opens whole: its file, state, scenes, shows, pictures and backup."""

import json
import shutil

from tests.support.process import ROOT, eventually

SAMPLE = ROOT / "tests/samples/f160340"
SHOP = ROOT / "tests/samples/d52616c"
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


def assert_the_shops_scenes_and_pictures_are_whole(bridge):
    status = bridge.status()
    assert status["id"] == "d52616c00001"
    assert [scene["name"] for scene in status["scenes"].values()] == ["Closed", "Open"]
    stored = json.loads((SHOP / "state/pictures.json").read_text())["pictures"]
    assert [picture["name"] for picture in status["pictures"].values()] == ["Our mark", "Blink"]
    for picture_id, picture in stored.items():
        file = SHOP / "state/pictures" / picture["file"]
        assert bridge.ask("GET", f"pictures/{picture_id}") == file.read_bytes()
    for scene, shown in (
        ("closed", [None, "Closed", "blink"]),
        ("open", ["brand", "Café open", "mark"]),
    ):
        bridge.ask("POST", f"scenes/{scene}/recall", {"transition": 0})
        assert content_of(bridge.status()["lights"]) == shown
    assert bridge.ask("GET", "backup") == json.loads((SHOP / "backup.json").read_text())


def content_of(lights):
    return [lights["shelf"].get("palette"), lights["ticker"]["text"], lights["logo"]["picture"]]


def test_the_master_the_loop_the_shows_and_the_artwork_open_whole(make_bridge):
    bridge = make_bridge()
    shutil.copytree(SHOP, bridge.file.parent, dirs_exist_ok=True)
    bridge.token = TOKEN
    status = bridge.start().status()
    assert (status["problems"], status["master"]) == ([], 0.5)
    assert (status["player"]["show"], status["player"]["loop"]) == ("opening", True)
    assert content_of(status["lights"]) == ["brand", "Café open", "mark"]
    opening, take = status["shows"]["opening"], status["shows"]["take"]
    assert (opening["name"], opening["first_channel"], opening["frames"]) == (
        "Opening hours",
        5,
        40,
    )
    assert (take["name"], take["recorded"], take["frames"]) == ("First take", True, 49)
    assert "warning" not in opening | take
    # The upload held 10, 20, 30 and so on. The master halves each slot's 257 steps.
    eventually(lambda: bridge.levels()[:6], [slot * 257 // 2 for slot in range(50, 101, 10)])
    bridge.ask("PUT", "master", {"level": 1, "transition": 0})
    bridge.ask("PUT", "player", {"show": "take", "loop": True})
    eventually(lambda: bridge.levels()[:6], [slot * 257 for slot in (200, 100, 50, 2, 4, 6)])
    eventually(lambda: bridge.levels("boards")[192:], [255, 0, 0] * 64)
    bridge.light("shelf", pixels_id="8b7815b2", palette="", transition=0)
    eventually(lambda: bridge.levels()[6:15], [0, 0, 65535, 0, 65535, 0, 65535, 0, 0])
    assert_the_shops_scenes_and_pictures_are_whole(bridge)


def test_a_backup_with_pictures_restores_on_a_new_card(make_bridge):
    bridge = make_bridge().start_empty()
    bridge.ask("PUT", "backup", (SHOP / "backup.json").read_bytes())
    bridge.stop()
    assert_the_shops_scenes_and_pictures_are_whole(bridge.start())
