import json
import os
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pytest
from PIL import Image

from tests.support import packets
from tests.support.grids import saved
from tests.support.network import ARTNET
from tests.support.process import BAR, cli, eventually, linear

SAMPLES = Path(__file__).parents[1] / "samples"
LIGHTS = [linear("kept", 1), linear("off", 1, on_start="off"), linear("on", 1, on_start="on")]


def test_home_state_faults_and_identity_survive_a_kill(start_bridge):
    bridge = start_bridge([BAR], LIGHTS)
    bridge.simulate(open=[1])
    bridge.light("off", on=True)
    bridge.light("kept", brightness=0.2)
    before = eventually(lambda: (status := bridge.status())["events"] and status)
    state = bridge.state_dir / "state.json"
    eventually(
        lambda: state.exists() and '"open"' in state.read_text() and "0.2" in state.read_text()
    )
    bridge.stop(signal.SIGKILL)
    after = bridge.start().status()
    assert bridge.levels()[:3] == [13107, 0, 65535]
    assert [after[key] for key in ("id", "events")] == [before[key] for key in ("id", "events")]
    assert after["chains"]["bar"]["faults"] == before["chains"]["bar"]["faults"] != []


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("v*")), ids=lambda path: path.name)
def test_what_an_earlier_release_stored_opens_whole(make_bridge, sample):
    bridge = make_bridge()
    shutil.copytree(sample, bridge.file.parent, dirs_exist_ok=True)
    bridge.token = (sample / "state" / "token").read_text().strip()
    status, stored = (
        bridge.start().status(),
        json.loads((sample / "state" / "state.json").read_text()),
    )
    assert (status["id"], status["problems"]) == ("0123456789ab", [])
    assert (
        status["lights"]["wash"].items()
        >= {"brightness": 0.5, "effect": "wave", "control": "home"}.items()
    )
    assert (
        status["lights"]["wash"]["dmx"]["address"],
        status["universes"]["1"]["port_address"],
    ) == (9, 5)
    assert status["chains"]["bar"]["faults"] == []  # No light uses the output of the stored one.
    bridge.stop()
    written = json.loads((bridge.state_dir / "state.json").read_text())
    assert written.pop("led_map")["lights"].keys() == status["lights"].keys()
    assert written == stored


def test_a_newer_state_is_refused_and_left_untouched(make_bridge):
    bridge = make_bridge()
    bridge.state_dir.mkdir()
    (state := bridge.state_dir / "state.json").write_text('{"version": 2}')
    bridge.launch()
    assert bridge.process.wait(60) == 1 and "Upgrade the bridge" in bridge.log
    assert state.read_text() == '{"version": 2}'


@pytest.mark.parametrize(
    "junk",
    [
        b"",
        b'{"version": 1, "lights": {"bar": {"on": 7',
        b"[" * 100_000,
        b'{"version": 1, "lights": 3}',
    ],
    ids=len,
)
def test_corrupt_files_are_kept_aside_and_the_token_does_not_fall_open(make_bridge, junk):
    bridge = make_bridge(api={})
    bridge.state_dir.mkdir()
    written = {"state.json": junk, "token": junk[:9], "id": junk}
    for name, content in written.items():
        (bridge.state_dir / name).write_bytes(content)
    bridge.start().token = ""
    assert bridge.request("GET", "status")[0] == 401
    bridge.token = bridge.cli("token").stdout.strip()
    assert any("state.json.corrupt-1" in problem for problem in bridge.status()["problems"])
    kept = {name: (bridge.state_dir / f"{name}.corrupt-1").read_bytes() for name in written}
    assert kept == written
    assert bridge.light(on=True) and all(bridge.levels())


def test_files_that_cannot_be_read_are_left_as_they_are(make_bridge):
    bridge = make_bridge(api={}, prefix=["unshare", "--map-user=1000"])
    stored = SAMPLES / "v1" / "state"
    shutil.copytree(stored, bridge.state_dir)
    for path in bridge.state_dir.iterdir():
        path.chmod(0)
    bridge.start().token = (stored / "token").read_text().strip()
    assert bridge.request("GET", "status")[0] == 401
    (bridge.state_dir / "token").chmod(0o600)
    eventually(lambda: bridge.request("GET", "status")[0], 200)
    assert bridge.light(on=True) and all(bridge.levels())
    assert ["cannot read" in problem for problem in bridge.status()["problems"]] == [True, True]
    bridge.stop()
    for path in stored.iterdir():
        assert (bridge.state_dir / path.name).read_bytes() == path.read_bytes()


def test_stored_pixels_that_do_not_fit_cost_only_themselves(make_bridge):
    bridge = make_bridge([BAR], [linear("a", 2)])
    bridge.state_dir.mkdir()
    home = {"on": True, "brightness": 1, "color": [1], "pixels": [[1, 0], [1]]}
    (bridge.state_dir / "state.json").write_text(json.dumps({"version": 1, "lights": {"a": home}}))
    bridge.start()
    eventually(lambda: bridge.levels()[:3], [65535, 65535, 0])


def test_a_show_writes_nothing_and_commands_at_most_once_in_five_seconds(start_bridge, console):
    bridge = start_bridge([BAR], [linear("a", 1), linear("b", 2, dmx=None)])
    bridge.light("b", effect="wave", transition=3600)
    state = bridge.state_dir / "state.json"
    eventually(lambda: state.exists() and "wave" in state.read_text())

    def writes_during(seconds, act):
        def files():
            return {p.name: p.stat().st_mtime_ns for p in bridge.state_dir.glob("[!.]*")}

        seen, began = [files()], time.monotonic()
        for step in range(1, 20 * seconds):
            act(step)
            time.sleep(0.05)
            if (found := files()) != seen[-1]:
                seen.append(found)
        return len(seen) - 1, time.monotonic() - began

    assert writes_during(6, lambda n: console.sendto(packets.art_dmx(0, [n, 0]), ARTNET))[0] == 0
    assert bridge.levels()[0] == 119 * 257
    writes, seconds = writes_during(6, lambda n: bridge.light("b", brightness=n / 255))
    assert 0 < writes <= 1 + seconds / 5


@pytest.fixture
def mount():
    mounted = []

    def tmpfs(folder, options):
        folder.mkdir()
        subprocess.run(["mount", "-t", "tmpfs", "-o", options, "none", folder], check=True)
        mounted.append(folder)

    yield tmpfs
    for folder in mounted:
        subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.mark.parametrize(("options", "cause"), [("ro", "Read-only"), ("size=4k", "No space")])
def test_a_full_or_read_only_directory_costs_no_light_and_heals(make_bridge, mount, options, cause):
    bridge = make_bridge()
    mount(bridge.state_dir, options)
    bridge.start().light(on=True)
    assert all(bridge.levels())
    eventually(lambda: any("state.json" in p and cause in p for p in bridge.status()["problems"]))
    subprocess.run(["mount", "-o", "remount,rw,size=1m", bridge.state_dir], check=True)
    eventually(lambda: bridge.status()["problems"], [])
    assert json.loads((bridge.state_dir / "state.json").read_text())["lights"]["bar"]["on"]


def test_deleting_a_scene_or_a_picture_frees_a_disk_that_is_really_full(make_bridge, mount):
    bridge = make_bridge([BAR | {"count": 60}], [linear("strip", 900, dmx=None)])
    mount(bridge.state_dir, "size=1m")
    bridge.start().light("strip", pixels=[[number / 907] for number in range(900)])
    for name in ("one", "two", "three"):
        bridge.ask("PUT", f"scenes/{name}", {})
    bridge.ask("PUT", "pictures/noise", saved(Image.effect_noise((200, 200), 50)))
    for path in ("scenes/three", "pictures/noise", "scenes/one"):
        with suppress(OSError), (bridge.state_dir / "filler").open("ab") as filler:
            filler.write(bytes(1 << 20))
        assert bridge.request("PUT", "scenes/more", {})[0] == 409
        bridge.ask("DELETE", path)
        assert os.statvfs(bridge.state_dir).f_bavail > 0
    bridge.stop(signal.SIGKILL)
    status = bridge.start().status()
    assert (list(status["scenes"]), status["pictures"]) == (["two"], {})


def test_a_token_that_cannot_be_stored_shuts_the_api(make_bridge, mount):
    bridge = make_bridge(api={})
    mount(bridge.state_dir, "ro")
    for bridge.token in ("", "None"):
        assert (bridge if bridge.process else bridge.start()).request("GET", "status")[0] == 401
    assert 'until you set "api.token"' in bridge.log


def test_a_second_bridge_on_the_state_directory_names_the_first(start_bridge):
    first = start_bridge()
    second = cli("run", first.file, "--state-dir", first.state_dir)
    assert (
        second.returncode == 1 and f"pid {first.process.pid}, running {first.file}" in second.stderr
    )
