"""Floods, clock jumps and bugs."""

import os
import random
import re
import subprocess
import time
from pathlib import Path

import pytest

from dm16x_bridge.api.service import EXIT_BUG
from dm16x_bridge.hardware.simulator.dm63x import SimulatedDm634
from dm16x_bridge.runtime.process import LOG_LINES
from tests.long.four_bridges import play
from tests.long.kills import PROMISED_DELAY_S, kill_repeatedly
from tests.support import packets
from tests.support.network import ARTNET, SACN, udp
from tests.support.process import BAR, WIRED, command, eventually, linear


def with_bug(bridge, tmp_path, target):
    """Makes a method raise while the returned file exists."""
    module, owner, method = target.rsplit(".", 2)
    (tmp_path / "sitecustomize.py").write_text(f"""
import os
from dm16x_bridge.{module} import {owner} as owner
original = owner.{method}
def faulty(*arguments, **options):
    assert not os.path.exists({str(tmp_path / "bug")!r}), "planted"
    return original(*arguments, **options)
owner.{method} = faulty
""")
    bridge.env, bridge.has_planted_bug = (
        (bridge.env or dict(os.environ)) | {"PYTHONPATH": str(tmp_path)},
        True,
    )
    bridge.start()
    return tmp_path / "bug"


@pytest.mark.uncompiled
@pytest.mark.parametrize(
    "target",
    [
        "output.display.Display.tick",
        "runtime.rig.Rig.tick",
        "state.fault_log.FaultLog.observe",
        "api.mdns.Announcer.follow",
    ],
)
def test_a_thread_or_task_that_dies_takes_the_process_down_dark(
    make_bridge, boards, tmp_path, target
):
    boards.add(0, SimulatedDm634(1), {"latch": 25})
    bridge = make_bridge([WIRED], env=boards.env)
    bug = with_bug(bridge, tmp_path, target)
    bridge.light(on=True)
    eventually(lambda: all(boards.levels()))
    bug.touch()
    assert bridge.process.wait(30) == EXIT_BUG and "planted" in bridge.log
    assert not any(boards.levels())


def test_a_bug_that_a_packet_finds_costs_that_packet_and_few_log_lines(
    make_bridge, console, tmp_path
):
    bridge = make_bridge()
    with_bug(bridge, tmp_path, "inputs.node.node.ArtNetNode.receive").touch()
    eventually(
        lambda: bridge.status()["dropped"].get("bug", 0) > 5 * LOG_LINES,
        meanwhile=lambda: [console.sendto(packets.art_poll(), ARTNET) for _ in range(20)],
    )
    console.sendto(packets.art_dmx(0, [255, 0]), ARTNET)
    eventually(lambda: bridge.levels()[0], 65535)
    assert bridge.log.count("could not be handled") == LOG_LINES


def test_floods_do_not_take_a_universe_from_its_console_or_silence_the_api(
    start_bridge, boards, console, desk
):
    boards.add(0, SimulatedDm634(1), {"latch": 25})
    bridge = start_bridge([WIRED], [linear("a", 1)], env=boards.env)
    with desk.inside():
        noisy = udp()
    noisy.sendto(packets.art_tod_request(0), ARTNET)
    (uid,) = packets.read_uids(noisy.recv(1000))
    made_up, steady = (
        bytearray(packets.sacn_data(1, [255], priority=200)),
        bytearray(packets.sacn_data(1, [1])),
    )
    requests = [
        packets.art_poll(2),
        packets.art_tod_request(0),
        packets.art_rdm(0, uid, 0x20, 0x60),
    ]
    log = bridge.log
    for n in range(10_000):
        if n % 50 == 0:
            steady[111] = n // 50
            console.sendto(steady, SACN)
            eventually(lambda: bridge.levels()[0], 257)
        made_up[22:26] = n.to_bytes(4)
        noisy.sendto(made_up, SACN)
        noisy.sendto(packets.art_dmx(1 + n, [1, 1]), ARTNET)
        noisy.sendto(requests[n % 3], ARTNET)
    noisy.close()
    status = bridge.status()
    assert {frame[0] for frame in boards.light_shown()} == {0, 257} and bridge.log == log
    assert len(status["universes"]["1"]["sources"]) <= 8 and len(status["unpatched"]) == 128
    assert (
        status["universes"]["1"]["dropped"]["too_many_sources"]
        and status["dropped"]["unpatched_not_listed"]
    )


@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
def test_lost_doubled_and_shuffled_datagrams_never_step_the_chips_back(
    start_bridge, boards, console, protocol
):
    boards.add(0, SimulatedDm634(1), {"latch": 25})
    start_bridge([WIRED], [linear("a", 1)], env=boards.env)
    chance = random.Random(1)
    arrivals = sorted(
        (n + chance.choice([0, 0, chance.uniform(0, 8)]), n)
        for n in range(1, 250)
        for _ in range(chance.choice([0, 1, 1, 1, 2]))
    )
    levels = [n for _, n in arrivals]
    for n in levels:
        sequence = (n + 100) % 255 + 1
        if protocol == "sacn":
            console.sendto(packets.sacn_data(1, [n], sequence=sequence), SACN)
        else:
            console.sendto(packets.art_dmx(0, [n, 0], sequence), ARTNET)
        time.sleep(0.005)
    eventually(lambda: boards.levels()[0], 257 * max(levels))
    shown = [frame[0] for frame in boards.light_shown()]
    assert shown == sorted(shown) and len(set(shown)) > 10 and levels != sorted(levels)


@pytest.mark.peer
def test_no_fade_or_hold_notices_a_jump_of_the_wall_clock(start_bridge, console, tmp_path):
    (clock := tmp_path / "clock").write_text("-10y")
    (library,) = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
    settings = {
        "FAKETIME_TIMESTAMP_FILE": str(clock),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "FAKETIME_FORCE_MONOTONIC_FIX": "0",  # With it, every timed wait returns at once.
    }
    lights = [linear("held", 1), {"id": "fading", "curve": "linear"}]
    bridge = start_bridge(
        [BAR],
        lights,
        env=os.environ | settings | {"LD_PRELOAD": str(library)},
        on_loss={"hold_s": 600},
    )
    console.sendto(packets.sacn_data(1, [9]), SACN)
    bridge.light("fading", on=True, transition=600)
    for offset, cut in (("+0", True), ("-5y", False)):
        before = bridge.levels()[1]
        clock.write_text(offset)
        bridge.simulate(cut=cut)
        eventually(lambda cut=cut: bridge.chain()["link"], "broken" if cut else "ok")
        eventually(lambda before=before: before + 100 < bridge.levels()[1] < 30_000)
        assert bridge.levels()[0] == 9 * 257
    years = [int(re.match(r"\d+", event["time"])[0]) for event in bridge.status()["events"]]
    assert years[0] == time.gmtime().tm_year >= years[1] + 4


def test_kills_at_random_moments_lose_only_the_last_seconds(tmp_path):
    assert kill_repeatedly(tmp_path, rounds=6) < PROMISED_DELAY_S


def test_four_bridges_latch_each_frame_only_after_its_sync_packet(tmp_path):
    played = play(tmp_path, 40)
    assert all(played[-1][1]) and all(ns > sync for sync, times in played for ns in times if ns)


@pytest.mark.parametrize(
    "text",
    [
        "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(99)),
        "a: " + "{a: " * 400_000,
        "a: [" + "1," * 1_000_000 + "]",
        None,
    ],
    ids=["aliases", "nested", "wide", "endless"],
)
def test_an_extravagant_file_is_refused_under_a_cap_on_memory_and_time(tmp_path, text):
    (tmp_path / "rig.yaml").write_text(text or "")
    caps = ["prlimit", f"--data={300 << 20}", "--cpu=20"]
    arguments = [*caps, command(), "check", tmp_path / "rig.yaml" if text else "/dev/zero"]
    result = subprocess.run(arguments, capture_output=True, text=True, check=False)
    assert result.returncode == 2 and "the limit of" in result.stderr
