"""A restore is whole or not at all, and no upload ends the bridge."""

import json
import os
import signal
import socket
import subprocess
from contextlib import suppress

import pytest

from dm16x_bridge.state.transaction import Transaction
from tests.support.process import BAR, TOKEN, linear, make_certificate

WASH = [linear("wash", 4, type="rgb")]


def another_backup(bridge):
    """Returns the bridge's backup with another name, id and scene."""
    backup = bridge.ask("GET", "backup")
    backup["file"] = json.dumps(bridge.config | {"name": "Restored"})
    backup["id"] = "0123456789ab"
    home = {"on": True, "brightness": 1, "color": [0, 1, 0]}
    backup["scenes"]["scenes"] = {"new": {"name": "New", "lights": {"wash": home}}}
    return backup


def summary(bridge):
    status = bridge.status()
    return status["name"], list(status["scenes"]), (bridge.state_dir / "id").read_text()


@pytest.fixture
def bridge_on_a_small_disk(make_bridge):
    bridge = make_bridge([BAR], WASH)
    bridge.state_dir.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=128k", "none", bridge.state_dir]
    subprocess.run(mount, check=True)
    yield bridge.start()
    subprocess.run(["umount", "--lazy", bridge.state_dir], check=True)


def test_a_full_disk_changes_nothing_until_there_is_room_for_all(bridge_on_a_small_disk):
    bridge = bridge_on_a_small_disk
    bridge.ask("PUT", "scenes/old", {})
    backup = another_backup(bridge)
    before = summary(bridge)
    file = bridge.file.read_bytes()
    scenes = (bridge.state_dir / "scenes.json").read_bytes()
    with suppress(OSError):
        for number in range(32):
            (bridge.state_dir / f"filler{number}").write_bytes(b"x" * 4096)
    refusals = 0
    for filler in list(bridge.state_dir.glob("filler*")):
        code, answer = bridge.request("PUT", "backup", backup)
        if code == 200:
            break
        assert code == 409 and "No space left on device. Nothing was changed" in answer["error"]
        assert (summary(bridge), bridge.file.read_bytes()) == (before, file)
        assert (bridge.state_dir / "scenes.json").read_bytes() == scenes
        refusals += 1
        filler.unlink()
    assert refusals >= 3 and summary(bridge) == ("Restored", ["new"], "0123456789ab")
    for filler in bridge.state_dir.glob("filler*"):
        filler.unlink()
    assert bridge.ask("PUT", "backup", backup)["needs_restart"] == ["id"]
    assert (bridge.state_dir / "scenes.json.previous").read_bytes() == scenes
    assert bridge.file.with_suffix(".yaml.previous").read_bytes() == file


def test_the_next_start_undoes_or_finishes_a_restore_that_was_killed(start_bridge):
    bridge = start_bridge([BAR], WASH)
    bridge.ask("PUT", "scenes/old", {})
    backup = another_backup(bridge)
    before = summary(bridge)
    state_files = {
        "id": backup["id"].encode(),
        "scenes.json": json.dumps(backup["scenes"]).encode(),
    }
    for is_committed in (False, True):
        bridge.stop(signal.SIGKILL)
        Transaction(bridge.file, bridge.state_dir).prepare(backup["file"].encode(), state_files)
        if is_committed:
            bridge.file.with_name(".bridge.yaml.restoring").replace(bridge.file)
        after = summary(bridge.start())
        assert after == (("Restored", ["new"], backup["id"]) if is_committed else before)
        assert bridge.status()["id"] == after[2]


def test_a_backup_with_tls_is_restored_with_or_without_its_certificate(make_bridge, tmp_path):
    tls = {"certificate": str(tmp_path / "cert.pem"), "key": str(tmp_path / "key.pem")}
    bridge = make_bridge([BAR], WASH).start()
    backup = another_backup(bridge)
    backup["file"] = json.dumps(bridge.config | {"api": {"token": TOKEN, "tls": tls}}, indent=1)
    (warning,) = bridge.ask("PUT", "backup", backup)["warnings"]
    assert tls["certificate"] in warning["message"] and "plain HTTP" in warning["message"]
    assert "tls" not in bridge.file.read_text() and summary(bridge)[1] == ["new"]
    make_certificate(tls)
    assert bridge.ask("PUT", "backup", backup)["warnings"] == []
    bridge.stop()
    bridge.trust(tls["certificate"])
    assert bridge.start().status()["id"] == backup["id"]


def test_a_backup_whose_address_cannot_work_here_is_restored_without_it(start_bridge):
    bridge = start_bridge([BAR], WASH)
    backup = another_backup(bridge)
    api = {"token": TOKEN, "host": "10.9.9.9", "port": 8123}
    backup["file"] = json.dumps(bridge.config | {"api": api}, indent=1)
    with socket.create_server(("0.0.0.0", 8123)):
        answer = bridge.ask("PUT", "backup", backup)
    host, port = [warning["message"] for warning in answer["warnings"]]
    assert "stays 0.0.0.0" in host and "no address 10.9.9.9" in host
    assert "stays 8163" in port and "already in use" in port
    assert (answer["needs_restart"], summary(bridge)[1]) == (["id"], ["new"])


def test_wrong_uploads_are_refused_and_change_nothing(start_bridge):
    bridge = start_bridge([BAR], WASH)
    backup = another_backup(bridge)
    before = summary(bridge)
    home = backup["scenes"]["scenes"]["new"]["lights"]["wash"]
    for pixels, cause in (([[1, 0]] * 4, "2 values"), ([[255] * 3] * 160_000, "pixels.0.0")):
        home["pixels"] = pixels
        code, answer = bridge.request("PUT", "backup", backup)
        assert code == 400 and cause in answer["error"]
    home["pixels"] = None
    code, answer = bridge.request("PUT", "backup", backup | {"file": "name: x\nchains: [\n"})
    assert code == 400 and answer["errors"][0]["line"] == 2
    assert summary(bridge) == before and "parser" not in bridge.log


def test_no_backup_is_made_of_a_file_that_could_not_be_restored(start_bridge):
    bridge = start_bridge([BAR], WASH)
    bridge.file.write_text(json.dumps(bridge.config | {"nmae": "Slip"}))
    code, answer = bridge.request("GET", "backup")
    assert code == 409 and "No backup was made" in answer["error"] and '"nmae"' in answer["error"]
    bridge.file.write_text(json.dumps(bridge.config))
    assert bridge.request("PUT", "backup", bridge.ask("GET", "backup"))[0] == 200


def test_a_certificate_that_is_a_pipe_counts_as_missing(start_bridge, tmp_path):
    bridge = start_bridge([BAR], WASH)
    os.mkfifo(tmp_path / "pipe")
    tls = {"certificate": str(tmp_path / "pipe"), "key": str(tmp_path / "pipe")}
    backup = bridge.ask("GET", "backup")
    file = json.dumps(bridge.config | {"api": {"token": TOKEN, "tls": tls}})
    backup["file"] = f"# This comment mentions tls.\n{file}"
    (warning,) = bridge.ask("PUT", "backup", backup)["warnings"]
    assert "plain HTTP" in warning["message"] and warning["line"] == 2
