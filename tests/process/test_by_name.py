"""Shows, scenes and pictures by their names, through the API and the commands."""

import os
import pty
import random
import subprocess
from pathlib import Path

import pytest

from tests.support import packets
from tests.support.ingress import Proxy, in_turn
from tests.support.network import SACN
from tests.support.process import BAR, TOKEN, cli, command, eventually, linear
from tests.support.sequences import ramp, read, version_2

LIGHTS = [linear("wash", 4)]
SEQUENCE = version_2(ramp(30, 12))


def shows(bridge, key="name"):
    return {show_id: entry.get(key) for show_id, entry in bridge.status()["shows"].items()}


def test_the_commands_move_a_show_to_another_bridge_over_a_poor_link(start_bridge, tmp_path):
    first = start_bridge([BAR], LIGHTS)
    second = start_bridge([BAR], LIGHTS, api={"token": TOKEN, "port": 8164}, artnet=False)
    noise = random.Random(0)
    frames = [noise.randbytes(1000) for _ in range(2500)]
    file = tmp_path / "hours.fseq"
    file.write_bytes(version_2(frames, compression="none"))
    link = Proxy(first.url)
    link.mishap = in_turn("answer lost", None, "answer lost", "bad gateway", "sent twice")
    with link.listening(8123) as url:
        sent = cli("show", "upload", file, "--first-channel", 5, "--url", url, "--token", TOKEN)
    assert "as hours" in sent.stdout and link.mishap.waiting == []
    assert first.cli("show", "rename", "HOURS", "Opening hours").returncode == 0
    assert "first channel 5" in first.request("POST", "shows?name=hours", SEQUENCE)[1]["error"]
    saved = first.ask("GET", "shows/hours")
    assert read(saved)[1] == [frame[4:8] for frame in frames]
    file.write_bytes(saved)
    for bridge in (first, second):
        assert bridge.cli("show", "upload", file).stderr == ""
        assert shows(bridge) == {"hours": "Opening hours"}
        assert bridge.ask("GET", "shows/hours") == saved


def test_names_are_found_and_ids_are_made_by_the_bridge(start_bridge, console):
    bridge = start_bridge([BAR], LIGHTS)
    names = ("Go", "Go!", " GO ")
    ids = [bridge.ask("POST", "scenes", {"name": name})["id"] for name in names]
    assert ids == ["go", "go-2", "go"]
    code, answer = bridge.request("POST", "scenes?replace=false", {"name": "go!"})
    assert (code, answer["replaces"]) == (409, {"id": "go-2", "name": "Go!"})
    assert bridge.ask("GET", "ids?kind=scene&name=gO") == {"ids": ["go"]}
    assert bridge.ask("GET", "ids?kind=scene&name=Go!%20(go-2)") == {"ids": []}
    assert bridge.request("GET", "ids?kind=chain&name=bar")[0] == 400

    # A recording that ends while an older upload is still on its way is not replaced by that.
    start = {"Authorization": f"Bearer {TOKEN}", "Upload-Key": "k" * 16}
    long = version_2(ramp(3000, 4), compression="none")
    bridge.request("POST", "shows?name=Take", b"", start | {"Upload-Length": str(len(long))})
    bridge.request("PUT", f"uploads/{'k' * 16}", long[:-1])
    eventually((bridge.state_dir / "shows" / "take.upload").exists)
    assert bridge.ask("PUT", "recorder", {"name": "Take"})["show"] == "take"
    console.sendto(packets.sacn_data(1, [7]), SACN)
    eventually(lambda: bridge.status()["recorder"]["state"], "recording")
    bridge.ask("DELETE", "recorder")
    bridge.request("PUT", f"uploads/{'k' * 16}?offset={len(long) - 1}", long[-1:])
    assert 'stored as "take-2"' in bridge.ask("GET", f"uploads/{'k' * 16}")["warnings"][0]
    assert shows(bridge, "recorded") == {"take": True, "take-2": False}
    assert bridge.request("PATCH", "shows/take-2", {"name": "TAKE"})[0] == 409
    assert sorted(os.listdir(bridge.state_dir / "shows")) == ["take-2.fseq", "take.fseq"]


def test_a_damaged_show_is_replaced_by_its_name_and_a_renamed_one_is_not(start_bridge):
    bridge = start_bridge([BAR], LIGHTS)
    for file in ("Opening%20hours", "Late%20set", "carol"):
        bridge.ask("POST", f"shows?file={file}.fseq", SEQUENCE)
    bridge.ask("PATCH", "shows/carol", {"name": "Keep"})
    bridge.stop()
    for show_id in ("opening-hours", "late-set"):
        (bridge.state_dir / "shows" / f"{show_id}.fseq").write_bytes(b"x" * 50)
    bridge.start()
    for file in ("Opening%20hours", "carol"):
        bridge.ask("POST", f"shows?file={file}.fseq&replace=false", SEQUENCE)
    assert shows(bridge) == {"carol": "Keep", "carol-2": "carol", "opening-hours": "Opening hours"}
    assert bridge.ask("GET", "ids?kind=show&name=Keep%20(carol)") == {"ids": ["carol"]}
    assert bridge.ask("PUT", "recorder", {"name": "Late set"})["show"] == "late-set"


def test_deleting_what_the_file_names_asks_an_owner_and_warns_a_script(start_bridge):
    on_loss = {"then": "scene", "scene": "dark"}
    bridge = start_bridge([BAR], LIGHTS, player={"on_start": ["carol"]}, on_loss=on_loss)
    bridge.ask("POST", "shows?name=Carol", SEQUENCE)
    bridge.ask("POST", "scenes", {"name": "Dark"})

    def on_a_terminal(typed, *options):
        ours, theirs = pty.openpty()
        os.write(ours, typed)
        line = [command(), "show", "delete", "Carol", "--state-dir", bridge.state_dir, *options]
        ended = subprocess.run(line, stdin=theirs, stderr=theirs, timeout=60, check=False)
        shown = os.read(ours, 4096).decode()
        os.close(ours)
        os.close(theirs)
        assert "will be missing from: what plays at the start" in shown
        return ended.returncode, list(shows(bridge))

    assert on_a_terminal(b"n\n") == (1, ["carol"])
    assert on_a_terminal(b"", "--yes") == (0, [])
    deleted = bridge.cli("scene", "delete", "Dark")
    assert deleted.returncode == 0 and "what follows a lost console" in deleted.stderr
    assert bridge.status()["scenes"] == {}


@pytest.mark.skipif("DM16X_RELEASED" not in os.environ, reason="It needs an earlier release.")
def test_a_renamed_show_and_the_commands_work_on_the_last_release(start_bridge, tmp_path):
    bridge = start_bridge([BAR], LIGHTS)
    bridge.ask("PUT", "shows/hours", SEQUENCE)
    bridge.ask("PATCH", "shows/hours", {"name": "Opening hours"})
    bridge.stop()
    released = Path(os.environ["DM16X_RELEASED"], "d52616c", "bridge")
    bridge.env = os.environ | {"PYTHONPATH": str(released)}
    assert "names" not in bridge.start().status()["features"]
    file = tmp_path / "Café.fseq"
    file.write_bytes(SEQUENCE)
    assert "as cafe" in bridge.cli("show", "upload", file).stdout
    assert "hours is playing" in bridge.cli("show", "play", "opening hours").stdout
    assert "as act-1" in bridge.cli("scene", "store", "Act 1").stdout
    assert shows(bridge) == {"cafe": "Café", "hours": "Opening hours"}
