import json
import signal

from tests.support import packets
from tests.support.network import SACN
from tests.support.process import BAR, eventually, linear

LIGHTS = [linear("wash", 4, type="rgb", name="Wash"), {"id": "house", "name": "House lights"}]


def test_a_consoles_look_outlives_the_console_a_kill_and_a_changed_file(start_bridge, console):
    bridge = start_bridge([BAR], LIGHTS, on_loss={"hold_s": 0, "fade_s": 0})
    console.sendto(packets.sacn_data(1, range(1, 13)), SACN)
    look = eventually(lambda: bridge.levels()[:12], [257 * n for n in range(1, 13)])
    bridge.light("house", effect="candle", speed=2)
    assert "Stored 2 light(s) as act-1" in bridge.cli("scene", "store", "Act 1").stdout
    bridge.stop(signal.SIGKILL)
    bridge.start().light("house", effect="none", on=False)
    assert bridge.cli("scene", "recall", "act 1", "--fade", 0.2).returncode == 0
    eventually(lambda: bridge.levels()[:12], look)
    house = bridge.status()["lights"]["house"]
    assert (house["on"], house["effect"], house["speed"]) == (True, "candle", 2)
    bridge.write(lights=[LIGHTS[0] | {"count": 3}])
    bridge.ask("POST", "reload")
    answer = bridge.ask("POST", "scenes/act-1/recall")
    assert (answer["missing"], answer["changed"], bridge.levels()[:9]) == (
        ["house"],
        ["wash"],
        look[:9],
    )
    assert bridge.cli("scene", "rename", "act-1", "Interval").returncode == 0
    listed = json.loads(bridge.cli("scene", "list", "--json").stdout)
    assert listed == {"act-1": {"name": "Interval", "lights": ["wash", "house"]}}
    assert bridge.cli("scene", "delete", "interval").returncode == 0
    assert bridge.status()["scenes"] == {}


def test_wrong_scenes_and_too_many_are_refused(start_bridge):
    bridge = start_bridge([BAR], LIGHTS, on_loss={"then": "scene", "scene": "s0"})
    assert "s0" in bridge.status()["problems"][0]
    for method, path, body, code in (
        ("PUT", "scenes/a%20b", {}, 400),
        ("PUT", "scenes/a", {"name": "two\nlines"}, 400),
        ("PUT", "scenes/a", {"lights": ["nobody"]}, 404),
        ("POST", "scenes/a/recall", {}, 404),
        ("PATCH", "scenes/a", {"name": "A"}, 404),
        ("DELETE", "scenes/a", None, 404),
    ):
        assert bridge.request(method, path, body)[0] == code
    codes = [bridge.request("PUT", f"scenes/s{n}", {"lights": ["wash"]})[0] for n in range(101)]
    assert codes == [200] * 100 + [409] and bridge.status()["problems"] == []


def test_a_corrupt_file_of_scenes_is_kept_aside(make_bridge):
    bridge = make_bridge()
    bridge.state_dir.mkdir()
    (bridge.state_dir / "scenes.json").write_text("{")
    assert "scenes.json.corrupt-1" in bridge.start().status()["problems"][0]


def test_ignoring_consoles_outlasts_a_restart(start_bridge, console):
    bridge = start_bridge([BAR], LIGHTS)
    bridge.ask("PUT", "consoles", {"ignored": True})
    bridge.stop()
    bridge.start()
    console.sendto(packets.sacn_data(1, [9]), SACN)
    eventually(lambda: [entry["cause"] for entry in bridge.status()["unshown"]], ["ignored"])
    assert not any(bridge.levels())
    bridge.ask("PUT", "consoles", {"ignored": False})
    eventually(lambda: bridge.levels()[0], 9 * 257)
