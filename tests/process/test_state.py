import json
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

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
    assert [fault["output"] for fault in status["chains"]["bar"]["faults"]] == [40]
    bridge.stop()
    assert json.loads((bridge.state_dir / "state.json").read_text()) == stored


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
    for name in ("state.json", "token", "id"):
        (bridge.state_dir / name).write_bytes(junk[:9] if name == "token" else junk)
    bridge.start().token = ""
    assert bridge.request("GET", "status")[0] == 401
    bridge.token = bridge.cli("token").stdout.strip()
    assert any("state.json.corrupt-1" in problem for problem in bridge.status()["problems"])
    assert (bridge.state_dir / "state.json.corrupt-1").read_bytes() == junk
    assert bridge.light(on=True) and all(bridge.levels())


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
