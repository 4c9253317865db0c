"""Takes a bridge from an empty folder to a lit rig through the API, and tests its backups."""

import io
import json
import zipfile

import numpy as np
import pytest

from dm16x_bridge.hardware.simulator.dm63x import SimulatedDm633, SimulatedDm634
from dm16x_bridge.hardware.simulator.dm163 import SimulatedDm163
from dm16x_bridge.hardware.simulator.dm164 import SimulatedDm164
from tests.support.owner import Eyes
from tests.support.process import BAR, WIRED, eventually, linear

PINS = {"latch": 25, "select": 24, "reset": 23, "enable": 22}
RGB = {"colors": ["red", "green", "blue", "red"], "name": "Cove"}


@pytest.mark.parametrize(
    ("model", "chip", "board"),
    [("spi0", "dm634", SimulatedDm634), ("pi5", "dm633", SimulatedDm633)],
)
def test_it_counts_the_chips_and_finds_their_leds(make_bridge, boards, model, chip, board):
    boards.act_as(model)
    chips = boards.add(0, board(3), {"latch": 25})
    chips.open.flat[42:] = True
    bridge = make_bridge(env=boards.env).start_empty()
    assert bridge.request("GET", "status", headers={})[0] == 401
    assert bridge.token not in bridge.log
    found = bridge.ask("POST", "setup/detect", {"chip": chip})
    assert (found["chips"], found["leds"], found["notes"]) == (3, list(range(42)), [])
    assert list(chips.global_brightness) == [11] * 3  # (11 + 1) / 96 is an eighth.
    assert not bridge.file.exists()
    assert bridge.ask("GET", "history")["events"] == []
    bridge.ask("POST", "setup/finish", RGB)
    eventually(lambda: [level > 0 for level in boards.levels()], [True] * 42 + [False] * 6)
    assert list(chips.global_brightness) == [95] * 3
    assert bridge.status()["problems"] == []
    assert bridge.cli("check", bridge.file).returncode == 0
    assert "stays dark" not in bridge.log


@pytest.mark.parametrize(("chip", "board"), [("dm164", SimulatedDm164), ("dm163", SimulatedDm163)])
def test_a_chain_is_detected_again_beside_another(start_bridge, boards, chip, board):
    pins = {name: line for name, line in PINS.items() if (chip, name) != ("dm164", "reset")}
    boards.add(0, board(2), pins)
    old = WIRED | {"chip": chip, "pins": pins, "pwm_clock": "16 MHz"}
    lights = [linear("old", 1, chain="bar"), linear("stays", 1, 4, chain="other")]
    bridge = start_bridge([old, BAR | {"id": "other"}], lights, env=boards.env)
    found = bridge.ask("POST", "setup/detect", {"chip": chip})
    assert (found["chips"], len(found["leds"])) == (2, 48)
    assert "replaces" in found["notes"][0]
    assert bridge.status()["setting_up"]
    bridge.ask("DELETE", "setup")
    assert list(bridge.status()["lights"]) == ["old", "stays"]
    assert not bridge.status()["setting_up"]
    assert bridge.request("POST", "setup/finish", RGB)[0] == 409
    bridge.ask("POST", "setup/detect", {"chip": chip})
    bridge.ask("POST", "setup/finish", RGB)
    lights = bridge.status()["lights"]
    assert {key: (light["chain"], light["dmx"]["universe"]) for key, light in lights.items()} == {
        "old": ("bar", 1),
        "stays": ("other", 4),
        "cove": ("bar", 5),
        "cove-2": ("bar", 6),  # The two LEDs that are left of the first pixel.
    }


def test_detecting_again_keeps_the_trim_and_the_lights(start_bridge, boards):
    chips = boards.add(0, SimulatedDm634(2), {"latch": 25})
    trimmed = WIRED | {"rext_ohms": "1k", "current_ma": 15}
    bridge = start_bridge([trimmed], [linear("old", 5, type="rgb")], env=boards.env)
    bridge.ask("POST", "setup/detect", {"chip": "dm634"})
    proposal = bridge.ask("POST", "setup/propose", {"colors": RGB["colors"]})
    assert proposal["changes"][0] == "Changes the number of chips from 1 to 2."
    assert bridge.ask("POST", "setup/finish", RGB)["lights"] == ["cove", "cove-2"]
    eventually(lambda: chips.global_brightness, [34, 34])  # 35 / 96 of 41.3 mA.
    assert list(bridge.status()["lights"]) == ["old", "cove", "cove-2"]


def test_a_dm634_on_spi1_and_a_dm163_with_no_miso_are_taken(make_bridge, boards):
    boards.act_as("spi1")
    boards.add(1, SimulatedDm634(1), {"latch": 5}).open.flat[15] = True
    boards.add(0, SimulatedDm163(2), PINS)
    bridge = make_bridge(env=boards.env).start_empty()
    found = bridge.ask(
        "POST", "setup/detect", {"chip": "dm634", "spi": "/dev/spidev1.0", "latch": 5}
    )
    assert found["leds"] == list(range(15))
    assert "cannot send mode commands" in found["notes"][0]
    bridge.ask("POST", "setup/finish", RGB)
    found = bridge.ask("POST", "setup/detect", {"chip": "dm163", "readback": False, "count": 2})
    assert found["outputs"] == 48
    assert "oscillator of 16 MHz" in found["notes"][0]
    bridge.ask("POST", "setup/finish", RGB)
    eventually(lambda: all(boards.levels(0)) and all(boards.levels(1)[:15]))


def answer_until_the_end(bridge, eyes):
    while (step := bridge.ask("GET", "setup/guide"))["state"] in ("working", "question"):
        if step["state"] == "question":
            answer = eyes.answer(step["question"]["kind"])
            bridge.ask("POST", "setup/guide/answer", {"step": step["step"], "answer": answer})
    return step


def test_the_guide_borrows_a_running_chain_and_outlives_an_edit(start_bridge, boards):
    chips = boards.add(0, SimulatedDm634(2), {"latch": 25})
    eyes = Eyes("rgb" * 10 + "..", 16, lambda: np.array(boards.levels()))
    chips.open.flat[30:] = True
    lights = [linear("old", 5, type="rgb")]
    bridge = start_bridge([WIRED | {"count": 2}], lights, env=boards.env)
    bridge.light("old", color=[0, 0, 1], brightness=1)
    look = [0, 0, 65535] * 5 + [0] * 17
    bridge.ask("POST", "setup/guide", {"chip": "dm634"})
    first = eventually(lambda: bridge.ask("GET", "setup/guide").get("step"))
    status = bridge.status()
    assert status["setting_up"]
    assert status["problems"] == []
    assert list(status["lights"]) == ["old"]
    assert bridge.chain()["link"] == "unknown"
    assert "problem" not in bridge.chain()
    for path, body in (
        ("setup/guide", {"chip": "dm634"}),
        ("setup/guide/answer", {"step": "another", "answer": "0"}),
        ("setup/guide/answer", {"step": first, "answer": "red"}),
        ("setup/guide/back", {"step": first}),
        ("setup/guide/save", {"step": first}),
        ("chains/bar/selftest", {}),
    ):
        assert bridge.request("POST", path, body)[0] == 409, path
    bridge.ask("DELETE", "setup")
    eventually(boards.levels, look)

    bridge.ask("POST", "setup/guide", {"chip": "dm634"})
    review = answer_until_the_end(bridge, eyes)
    settings = bridge.ask("GET", "config/values")
    settings["values"]["chains"][0]["global_brightness"] = "40"
    bridge.ask("PUT", "config/values", settings)
    assert not any(boards.levels())
    saving = {"step": review["step"], "name": "Cove"}
    assert bridge.request("POST", "setup/guide/save", saving)[0] == 409  # It has to be seen anew.
    assert bridge.ask("GET", "setup/guide")["kept"] == ["old"]
    assert bridge.ask("POST", "setup/guide/save", saving)["lights"] == ["cove"]
    eventually(lambda: boards.levels()[:15] == look[:15] and all(boards.levels()[15:30]))
    assert chips.global_brightness == [40, 40]
    assert not bridge.status()["setting_up"]


def test_a_bridge_that_stops_during_set_up_leaves_the_chips_dark(make_bridge, boards):
    boards.add(0, SimulatedDm634(1), {"latch": 25})
    bridge = make_bridge(env=boards.env).start_empty()
    bridge.ask("POST", "setup/guide", {"chip": "dm634"})
    eventually(lambda: bridge.ask("GET", "setup/guide")["state"], "question")
    assert any(boards.levels())
    assert bridge.stop() == 0
    assert not any(boards.levels())


def test_a_failed_detection_gives_the_remedy_and_can_be_tried_again(make_bridge, boards):
    chips = boards.add(0, SimulatedDm634(1), {"latch": 25})
    bridge = make_bridge(env=boards.env).start_empty()

    def refusal(**body):
        return bridge.request("POST", "setup/detect", {"chip": "dm634"} | body)[1].get("error")

    assert "/dev/spidev77.0" in refusal(spi="/dev/spidev77.0")
    chips.cut = True
    assert "Nothing comes back from the chain" in refusal()
    chips.cut = False
    chips.open[:] = True
    assert "no output has an LED" in refusal()
    assert bridge.status()["chains"] == {}
    chips.open[:] = False
    assert refusal() is None


def test_values_are_written_into_the_file_and_mistakes_name_their_key(start_bridge):
    bridge = start_bridge([BAR], [linear("wash", 2, type="rgb")])
    bridge.file.write_text(before := "# Mine.\n" + bridge.file.read_text())
    body = bridge.ask("GET", "config/values")
    body["values"]["lights"][0]["dmx"]["address"] = "513"
    code, answer = bridge.request("PUT", "config/values", body)
    assert (code, answer["errors"][0]["path"]) == (400, ["lights", 0, "dmx", "address"])
    body["values"]["lights"][0]["dmx"]["address"] = "7"
    bridge.ask("PUT", "config/values", body)
    assert bridge.file.read_text() == before.replace('"address": 1', '"address": 7')
    assert bridge.request("PUT", "config/values", body)[0] == 409
    body["values"]["chains"][0] |= {"spi": "/etc/passwd", "pins": {"latch": "1"}}
    assert "no usual device" in bridge.request("PUT", "config/values", body)[1]["error"]


def test_a_backup_moves_the_file_the_scenes_and_the_id_to_a_new_bridge(start_bridge, make_bridge):
    old = start_bridge([BAR], [linear("wash", 2, type="rgb")])
    old.light("wash", color=[0, 1, 0])
    old.ask("PUT", "scenes/green", {})
    backup = json.dumps(old.ask("GET", "backup")).encode()
    old_id = old.status()["id"]
    files = zipfile.ZipFile(io.BytesIO(old.ask("GET", "export")))
    old.stop()
    new = make_bridge().start_empty()
    for wrong in (backup[:-9], b"[]", backup.replace(b"dm634", b"dm635"), b"[" * 100_000):
        assert new.request("PUT", "backup", wrong)[0] == 400
        assert not new.file.exists()
    assert new.ask("PUT", "backup", backup)["needs_restart"] == ["id"]
    new.stop()
    new.token = old.token
    assert new.start().status()["id"] == old_id
    assert new.file.read_text() == old.file.read_text()
    new.ask("POST", "scenes/green/recall", {})
    eventually(lambda: new.levels()[:3], [0, 65535, 0])
    assert new.ask("POST", "config/import", files.read("rig.mvr"))["difference"] == ""


def test_each_chip_is_offered_with_the_resistor_for_20_milliamperes(make_bridge):
    chips = make_bridge().start_empty().ask("GET", "setup")["chips"]
    assert {name: chip["rext_ohms"] for name, chip in chips.items()} == {
        "dm163": 2700,
        "dm164": 3900,
        "dm633": 2200,
        "dm634": 2200,
    }


def test_the_review_of_a_second_matrix_board_names_the_sign_that_grows_and_no_other(start_bridge):
    matrix = {
        "chip": "dm163",
        "spi": "simulated",
        "pwm_clock": "20 MHz",
        "matrix": {"rows": [5, 6]},
    }
    lights = [
        {"id": key, "chain": chain, "type": "rgb", "count": count}
        for key, chain, count in (("sign", "one", 16), ("top", "two", 8), ("bottom", "two", 8))
    ]
    bridge = start_bridge([matrix | {"id": "one"}, matrix | {"id": "two"}], lights)
    for chain, kept, grown in (("one", [], [["sign"]]), ("two", ["top", "bottom"], [])):
        step = bridge.ask("POST", "setup/guide", {"chip": "dm163", "chain": chain, "count": 2})
        if step["state"] == "question":
            step = bridge.ask("POST", "setup/guide/answer", {"step": step["step"], "answer": "rgb"})
        assert step["kept"] == kept
        items = step["review"]["items"]
        assert [item["lights"] for item in items if item["about"] == "leds"] == grown
        bridge.ask("POST", "setup/guide/save", {"step": step["step"], "name": "New"})
    patch = bridge.ask("GET", "patch")["lights"]
    assert (len(patch["sign"]["outputs"]), patch["bottom"]["outputs"]) == (96, [*range(48, 72)])
