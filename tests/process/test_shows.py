import http.client
import os
import signal
import subprocess
import time
from itertools import combinations, groupby

import numpy as np
import pytest

from tests.support import packets, sequences
from tests.support.network import SACN
from tests.support.process import BAR, TOKEN, WIRED, descendants, eventually, linear
from tests.support.sequences import ramp, version_2
from tests.support.stalls import running_ns, watching_for_stalls
from tests.wiretap import wiretap

LIGHTS = [linear("left", 2), linear("right", 2, 2, 5)]


def steady(*levels):
    return version_2([bytes(levels)] * 40)


def slots(bridge, count=4):
    return [word // 257 for word in bridge.levels()[:count]]


def send(console, values, universe=1, name="Desk", gap_s=0.03):
    for sequence, value in enumerate(values):
        console.sendto(packets.sacn_data(universe, [value] * 8, name, sequence), SACN)
        time.sleep(gap_s)


def latched(log):
    """Returns when each level of the first output began, for a DM634 on the stand-in devices."""
    shown = []
    for event in wiretap.events(log.read_bytes()):
        if event.kind == wiretap.SPI and len(event.data) >= 32 and event.mode == 0:
            level = round(int.from_bytes(event.data[-2:]) / 257)
        elif event.kind == wiretap.SET and event.value:
            shown.append((level, event.ns))
    return [next(run) for level, run in groupby(shown, lambda latch: latch[0])]


def test_a_real_sender_is_recorded_and_plays_at_its_pace_with_no_network(
    make_bridge, desk, tmp_path
):
    import sacn

    log = tmp_path / "wire"
    env = wiretap.tapped(log=log, dm634="0:1:25")
    bridge = make_bridge([WIRED], [linear("wash", 3)], env=env, player={"on_start": ["take"]})
    assert '"take", which is not stored' in bridge.start().status()["problems"][0]
    assert bridge.ask("PUT", "recorder", {"show": "take"})["state"] == "waiting"
    with watching_for_stalls() as stalls:
        with desk.inside():
            sender = sacn.sACNsender(fps=60, universeDiscovery=False)
            sender.activate_output(1)
            sender[1].destination = SACN[0]
            sender.start()
        try:
            for level in range(1, 31):
                sender[1].dmx_data = (level, 0, 0)
                time.sleep(0.25 if level == 15 else 0.04)
            file = bridge.state_dir / "shows" / "take.recording"
            eventually(lambda: int.from_bytes(file.read_bytes()[14:18], "little") > 170)
            bridge.stop(signal.SIGKILL)
        finally:
            sender.stop()
        live = [latch for latch in latched(log) if latch[0]]
        log.write_bytes(b"")
        bridge.prefix = ["unshare", "--net"]  # Not even its loopback is up.
        bridge.launch()
        eventually(lambda: sum(level == live[0][0] for level, _ in latched(log)) >= 3)
        bridge.stop()
        looped = [latch for latch in latched(log) if latch[0]]
        stood_still = stalls()
    _, second, third, *_ = (at for at, (level, _) in enumerate(looped) if level == live[0][0])
    live_at = dict(live)
    played_at = dict(looped[second:third])
    # A machine that stands still for a frame's time may cost that frame.
    stalled_frames = sum((end - start) // 15_000_000 for start, end in stood_still)
    assert len(live) > 20 and len(live_at.keys() ^ played_at.keys()) <= stalled_frames
    assert list(played_at) == sorted(played_at)

    def error_ms(first, last):
        """How far the time between two levels is off, less what the machine stood still for."""
        spans = [(run[first], run[last]) for run in (live_at, played_at)]
        stalled = sum(end - start - running_ns(start, end, stood_still) for start, end in spans)
        return (abs(np.diff(spans[0]) - np.diff(spans[1]))[0] - stalled) / 1e6

    levels = sorted(live_at.keys() & played_at.keys())
    assert np.median([error_ms(*pair) for pair in combinations(levels, 2)]) <= 10


def test_what_loops_returns_after_a_kill_and_what_was_stopped_does_not(start_bridge):
    bridge = start_bridge([BAR], LIGHTS)
    bridge.ask("PUT", "shows/a?name=Act%201", steady(1, 2, 3, 4))
    bridge.ask("PUT", "shows/b", steady(5, 6, 7, 8))
    bridge.ask("PUT", "player", {"show": ["a", "b"], "loop": True})
    bridge.light("right", on=False)
    bridge.ask("PUT", "master", {"level": 0.5, "transition": 0})
    bridge.ask("PUT", "player", {"paused": True, "index": 1, "position_s": 0.5})
    bridge.stop(signal.SIGKILL)
    bridge.write(lights=[{"id": "left"}])  # A slip in the file must not cost the loop.
    assert "has not started" in bridge.start().status()["problems"][0]
    bridge.stop()
    bridge.write(lights=LIGHTS)
    status = bridge.start().status()
    assert (status["master"], status["shows"]["a"]["name"]) == (0.5, "Act 1")
    assert status["player"] | {"list": ["a", "b"]} == status["player"] | {
        "state": "paused", "show": "b", "position_s": 0.5, "loop": True, "left_out": ["right"]
    }  # fmt: skip
    assert [light["source"] for light in status["lights"].values()] == ["show", "home"]
    eventually(lambda: bridge.levels()[:4], [643, 771, 0, 0])
    bridge.ask("DELETE", "player")
    bridge.stop(signal.SIGKILL)
    assert bridge.start().status()["player"] == {"state": "idle"}


def test_the_player_follows_the_store_and_the_patch(start_bridge, console):
    on_loss = {"hold_s": 0, "fade_s": 0, "then": "show", "show": "a"}
    entries = [{"scene": "dark"}, {"show": "a", "loop": True}]
    triggers = {"dmx": {"universe": 9, "address": 1}, "list": entries}
    bridge = start_bridge([BAR], LIGHTS, on_loss=on_loss, triggers=triggers)
    assert len(bridge.status()["problems"]) == 3
    bridge.ask("PUT", "scenes/dark", {})
    bridge.ask("PUT", "shows/a", steady(1, 2, 3, 4))
    assert bridge.status()["problems"] == []
    send(console, [2], 9, "A")
    eventually(lambda: slots(bridge), [1, 2, 3, 4])
    assert not bridge.status()["console_live"]
    bridge.ask("PUT", "shows/a", steady(5, 6, 7, 8))
    eventually(lambda: slots(bridge), [5, 6, 7, 8])
    console.sendto(packets.sacn_data(9, [1], "A", 1), SACN)
    eventually(lambda: slots(bridge), [0, 0, 0, 0])
    console.sendto(packets.sacn_data(9, [3], "A", 2), SACN)
    assert "Trigger 3 did nothing" in eventually(lambda: bridge.status()["problems"])[0]

    bridge.ask("PUT", "player", {"show": "a", "loop": True})
    bridge.stop()
    bridge.start()
    send(console, [3] * 8, 9, "A")  # The desk has not moved, so nothing fires.
    assert bridge.status()["problems"] == [] and slots(bridge) == [5, 6, 7, 8]

    for name in ("First", "Second"):
        bridge.ask("DELETE", "player")
        send(console, [50], name=name)
        eventually(lambda: slots(bridge), [50, 50, 0, 0])
        console.sendto(packets.sacn_data(1, [0], name, 1, streamTerminated=True), SACN)
        eventually(lambda: slots(bridge), [5, 6, 0, 0])

    bridge.write(lights=[linear("left", 2, 3), LIGHTS[1]], on_loss={})
    bridge.ask("POST", "reload")
    eventually(lambda: bridge.status()["player"]["state"], "idle")
    assert (
        "other lights" in bridge.ask("PUT", "shows/b", bridge.ask("GET", "shows/a"))["warnings"][0]
    )
    bridge.ask("PUT", "player", {"show": "a", "loop": True})
    eventually(lambda: slots(bridge), [7, 8, 5, 6])
    assert (
        "Change the sequence to match the lights, and then upload it again"
        in bridge.status()["shows"]["a"]["warning"]
    )
    assert bridge.ask("DELETE", "shows/a")["state"] == "idle"
    eventually(lambda: slots(bridge), [0, 0, 0, 0])


def test_the_commands_record_and_a_recording_keeps_its_addresses(start_bridge, console, tmp_path):
    wash = linear("wash", 2, 2, 5)
    porch = linear("porch", 1, 3)  # No console sends its universe.
    bridge = start_bridge([BAR], [wash, porch], on_loss={"hold_s": "forever", "fade_s": 0})
    bridge.light("porch", on=True)
    assert bridge.cli("show", "record", "Act 1").returncode == 0
    assert bridge.request("PUT", "recorder", {"show": "other"})[0] == 409
    console.sendto(packets.sacn_data(2, [0, 0, 0, 0, 7, 8]), SACN)
    eventually(lambda: bridge.status()["recorder"]["state"], "recording")
    assert "as act-1" in bridge.cli("show", "keep").stdout
    console.sendto(packets.sacn_data(2, [0] * 6, sequence=1), SACN)
    console.sendto(packets.sacn_data(2, [0], sequence=2, streamTerminated=True), SACN)
    eventually(lambda: bridge.status()["universes"]["2"]["state"], "holding")
    bridge.ask("PUT", "recorder", {"show": "act-1"})
    assert "Nothing was recorded" in bridge.request("DELETE", "recorder")[1]["error"]

    bridge.ask("PUT", "recorder", {"show": "act-1"})
    send(console, [9], 2, "Stray")
    eventually(lambda: bridge.status()["recorder"]["state"], "recording")
    bridge.ask("DELETE", "recorder", {"discard": True})
    assert os.listdir(bridge.state_dir / "shows") == ["act-1.fseq"]
    console.sendto(packets.sacn_data(2, [0], "Stray", 1, streamTerminated=True), SACN)

    file = tmp_path / "Copy.fseq"
    assert bridge.cli("show", "download", "act 1", file).returncode == 0
    assert "File exists" in bridge.cli("show", "download", "act 1", file).stderr
    assert sequences.read(file.read_bytes())[1][0] == bytes([7, 8, 0])
    bridge.write(lights=[wash, porch, linear("added", 1)])
    bridge.ask("POST", "reload")
    assert "covers only 2 of this rig's 4" in bridge.cli("show", "upload", file).stderr
    assert "copy is playing" in bridge.cli("show", "play", "Copy", "Act 1", "--loop").stdout
    eventually(lambda: slots(bridge), [7, 8, 255, 0])
    assert bridge.cli("master", "50%").returncode == 0
    assert "The master is at 50%" in bridge.cli("status").stdout
    bridge.write(lights=[linear("wash", 2, 2, 6)])
    bridge.ask("POST", "reload")
    assert "No light has 1 of its 2 slots" in bridge.status()["shows"]["copy"]["warning"]


def test_a_refused_or_broken_upload_leaves_the_older_show(start_bridge):
    bridge = start_bridge([BAR], LIGHTS)
    good = version_2(ramp(30, 4))
    bridge.ask("PUT", "shows/a", good)
    stored = bridge.ask("GET", "shows/a")
    damaged = good[:-30] + bytes(30)
    for method, path, body, code, cause in (
        ("PUT", "shows/a", good[:-1], 400, "cut short"),
        ("PUT", "shows/a", damaged, 400, "block table is wrong"),
        ("PUT", "shows/a?first_channel=5", good, 400, "no channel for this rig"),
        ("PUT", "shows/a?first_channel=0", good, 400, "from 1 up"),
        ("PUT", "shows/a?start=5", good, 400, "unknown key"),
        ("PUT", "shows/..%2Fa", good, 400, "A show's id"),
        ("POST", "shows/a/check?size=100", good, 400, "cut short"),
        ("GET", "shows/b", None, 404, "no show"),
        ("PUT", "player", {"show": ["a", "b"]}, 404, "no show"),
        ("PUT", "player", {"show": "a", "position_s": 1}, 400, "ends at 0.75 s"),
        ("PUT", "player", {"paused": True}, 409, "No show is playing"),
        ("DELETE", "recorder", None, 409, "Nothing is being recorded"),
        ("PUT", "master", {"level": 50}, 400, "level"),
    ):
        status, answer = bridge.request(method, path, body)
        assert status == code and cause in answer["error"], (path, answer)
    connection = http.client.HTTPConnection("127.0.0.1", 8163)
    long = version_2(ramp(3000, 4, 9), compression="none")
    headers = {"Authorization": f"Bearer {TOKEN}", "Content-Length": str(len(long))}
    connection.request("PUT", "/api/v1/shows/a", long[:-1], headers)
    folder = bridge.state_dir / "shows"
    eventually((folder / "a.upload").exists)
    connection.close()
    eventually(lambda: os.listdir(folder), ["a.fseq"])
    assert bridge.ask("GET", "shows/a") == stored and not descendants(bridge.process.pid)


@pytest.fixture
def bridge_on_a_small_disk(make_bridge):
    bridge = make_bridge([BAR | {"count": 32}], [linear("wash", 512)])
    bridge.state_dir.mkdir()
    subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=400k", "none", bridge.state_dir], check=True
    )
    yield bridge.start()
    subprocess.run(["umount", "--lazy", bridge.state_dir], check=True)


def test_a_full_disk_ends_a_recording_and_costs_nothing_else(bridge_on_a_small_disk, console):
    bridge = bridge_on_a_small_disk
    noise = np.random.default_rng(0).integers(256, size=(900, 512), dtype=np.uint8)
    frames = [row.tobytes() for row in noise]
    assert "nearly full" in bridge.request("PUT", "shows/big", version_2(frames))[1]["error"]
    bridge.ask("PUT", "shows/take", version_2(frames[:520]))
    older = bridge.ask("GET", "shows/take")
    bridge.ask("PUT", "recorder", {"show": "take"})
    for sequence, frame in enumerate(frames):
        console.sendto(packets.sacn_data(1, frame, sequence=sequence), SACN)
        time.sleep(0.012)
        if sequence % 20 == 0 and (problems := bridge.status()["problems"]):
            break
    (problem,) = problems
    assert "nearly full" in problem and 'kept as "take-2"' in problem
    assert bridge.ask("GET", "shows/take") == older
    assert set(sequences.read(bridge.ask("GET", "shows/take-2"))[1]) <= set(frames)
    bridge.ask("PUT", "scenes/there-is-room", {})
