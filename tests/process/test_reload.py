import json
import os
import signal

import pytest

from dm16x_bridge.hardware.simulator.dm63x import SimulatedDm634
from tests.support import network, packets
from tests.support.network import ARTNET
from tests.support.process import BAR, TOKEN, WIRED, eventually, linear

LIGHTS = [linear("a", 1, chain="bar")]


def test_a_reload_does_not_blink_a_light_that_did_not_change(start_bridge, boards):
    boards.add(0, SimulatedDm634(1), {"latch": 25})
    bridge = start_bridge([WIRED], LIGHTS, env=boards.env)
    bridge.light("a", brightness=0.2)
    eventually(lambda: boards.levels()[0], 13107)
    since = len(boards.shown[0])
    bridge.write(
        chains=[WIRED, BAR | {"id": "new"}], lights=[*LIGHTS, linear("b", 1, 2, chain="bar")]
    )
    bridge.process.send_signal(signal.SIGHUP)
    eventually(
        lambda: (list(bridge.status()["lights"]), list(bridge.status()["chains"])),
        (["a", "b"], ["bar", "new"]),
    )
    bridge.write(chains=[WIRED | {"speed_hz": 1e6}], name="Renamed", sacn={"port": 5569})
    assert bridge.ask("POST", "reload")["needs_restart"] == []
    bridge.write(chains=[WIRED | {"spi": "/dev/spidev99.0"}])
    assert "does not exist" in bridge.request("POST", "reload")[1]["error"]
    eventually(lambda: bridge.chain()["link"], "ok")
    assert bridge.status()["name"] == "Renamed"
    assert {frame[0] for frame in boards.shown[0][since:]} == {13107}


def test_a_wrong_file_is_refused_and_the_old_one_runs_on(start_bridge):
    bridge = start_bridge()
    bridge.file.write_text("chains:\n  - {id: bar, chip: dm999, spi: simulated}\n")
    bridge.process.send_signal(signal.SIGHUP)
    (problem,) = eventually(lambda: bridge.status()["problems"])
    assert "bridge.yaml:2:" in problem and bridge.light(on=True) and all(bridge.levels())
    eventually(lambda: "bridge.yaml:2:" in bridge.log)
    bridge.write()
    assert bridge.cli("reload").stdout == "Applied.\n" and bridge.status()["problems"] == []


def test_a_token_under_the_wrong_key_reaches_neither_status_nor_log(start_bridge):
    bridge = start_bridge()
    bridge.write(api=TOKEN)
    bridge.process.send_signal(signal.SIGHUP)
    eventually(lambda: '"api" must be' in bridge.log)
    assert TOKEN not in bridge.log + json.dumps(bridge.status())


def test_an_edit_keeps_the_previous_file_and_a_stale_one_is_refused(start_bridge):
    bridge = start_bridge()
    loaded = bridge.ask("GET", "config")
    edit = {"text": json.dumps(bridge.config | {"name": "Edited"}), "revision": loaded["revision"]}
    code, answer = bridge.request("PUT", "config", edit | {"text": "\nchains: 3"})
    assert (code, answer["errors"][0]["line"], bridge.file.read_text()) == (400, 2, loaded["text"])
    assert bridge.ask("PUT", "config", edit)["revision"] == bridge.ask("GET", "config")["revision"]
    assert bridge.file.with_name("bridge.yaml.previous").read_text() == loaded["text"]
    assert bridge.request("PUT", "config", edit | {"text": loaded["text"]})[0] == 409
    assert (bridge.status()["name"], bridge.file.read_text()) == ("Edited", edit["text"])


@pytest.mark.parametrize("key", ["spi", "gpio", "pwm", "tls"])
def test_an_edit_cannot_name_an_arbitrary_file(start_bridge, tmp_path, key):
    bridge, path = start_bridge(), f"/dev/spidev0.0/../..{tmp_path}/victim"
    changes = {
        "pwm": {"chains": [WIRED | {"pwm_clock": {"hz": 8e6, "pwm": path}}]},
        "tls": {"api": {"tls": {"certificate": path, "key": path}}},
    }.get(key, {"chains": [WIRED | {key: path}]})
    edit = {
        "text": json.dumps(bridge.config | changes),
        "revision": bridge.ask("GET", "config")["revision"],
    }
    code, answer = bridge.request("PUT", "config", edit)
    assert code == 400 and "no usual device" in answer["error"]


@pytest.mark.parametrize("cause", ["reload", "rdm"])
def test_frames_go_on_while_a_changed_patch_is_compiled(make_bridge, console, tmp_path, cause):
    stall, stalled = tmp_path / "stall", tmp_path / "stalled"
    (tmp_path / "sitecustomize.py").write_text(f"""
import os, time
from dm16x_bridge.lights.fader import Fader
original = Fader.__init__
def slow(*arguments):
    while os.path.exists({str(stall)!r}):
        open({str(stalled)!r}, "w").close()
        time.sleep(0.01)
    original(*arguments)
Fader.__init__ = slow
""")
    bridge = make_bridge([BAR], LIGHTS, env=os.environ | {"PYTHONPATH": str(tmp_path)}).start()
    stall.touch()
    if cause == "reload":
        bridge.write(lights=[linear("a", 1, address=2)])
        bridge.process.send_signal(signal.SIGHUP)
    else:
        console.sendto(packets.art_tod_request(0), ARTNET)
        (uid,) = packets.read_uids(console.recv(1000))
        console.sendto(packets.art_rdm(0, uid, 0x30, 0x00F0, b"\0\2"), ARTNET)
    eventually(stalled.exists)
    for level in range(1, 10):
        console.sendto(packets.art_dmx(0, [level, 200], level), ARTNET)
        eventually(lambda: bridge.levels()[0], 257 * level)
    stall.unlink()
    eventually(lambda: bridge.levels()[0], 257 * 200)


def test_a_protocol_is_turned_on_moved_and_turned_off_with_no_restart(start_bridge, console):
    bridge = start_bridge([BAR], LIGHTS, on_loss={"hold_s": 0, "fade_s": 0})

    def shows(packet, port, level):
        def send():
            console.sendto(packet, ("10.0.0.1", port))

        eventually(lambda: bridge.levels()[0], 257 * level, meanwhile=send)

    def apply(**sections):
        bridge.write(**sections)
        assert bridge.ask("POST", "reload")["needs_restart"] == []

    apply(ddp=True)
    shows(packets.ddp([10], kind=1), 4048, 10)
    apply(ddp={"port": 4049}, artnet=False)
    shows(packets.ddp([20], kind=1), 4049, 20)
    network.udp(port=6454).close()  # Art-Net's port is free again.
    apply(ddp=False, artnet=True)
    shows(packets.art_dmx(0, [30, 0]), 6454, 30)
    console.sendto(packets.art_poll(), ARTNET)
    assert console.recv(1000).startswith(b"Art-Net\0\0\x21")
    assert bridge.status()["problems"] == []


def test_a_port_that_is_taken_is_refused_at_the_save_and_the_streams_go_on(start_bridge, console):
    bridge = start_bridge([BAR], LIGHTS)
    loaded = bridge.ask("GET", "config")
    text = json.dumps(bridge.config | {"artnet": {"port": 7000}, "sacn": {"port": 7001}})
    with network.udp(port=7001):
        code, answer = bridge.request(
            "PUT", "config", {"text": text, "revision": loaded["revision"]}
        )
    assert code == 400 and "UDP port 7001" in answer["error"]
    assert bridge.file.read_text() == loaded["text"]
    network.udp(port=7000).close()  # What was opened for the refused file is closed again.
    console.sendto(packets.art_dmx(0, [30, 0]), ARTNET)
    eventually(lambda: bridge.levels()[0], 257 * 30)
