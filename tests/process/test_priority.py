"""Frames come before other programs, but a flood does not."""

import os
import sys
from pathlib import Path

import pytest

from tests.support import packets
from tests.support.network import SACN
from tests.support.peers import running
from tests.support.process import (
    TOKEN,
    WIRED,
    WITHOUT_PRIORITY,
    cli,
    descendants,
    eventually,
    linear,
)
from tests.wiretap import wiretap

MATRIX = WIRED | {
    "chip": "dm163",
    "pins": {"latch": 25, "select": 24, "reset": 23},
    "matrix": {"rows": [1, 2]},
    "readback": False,
}
PACKET_FLOOD = f"""
import socket
udp, packet = socket.socket(type=socket.SOCK_DGRAM), bytearray({packets.sacn_data(1, [9] * 512)})
for n in range(20_000_000):
    packet[111], packet[126] = n % 256, n % 251
    udp.sendto(packet, {SACN})
"""
REQUEST_FLOOD = f"""
import http.client
link = http.client.HTTPConnection("127.0.0.1", 8163)
for _ in range(1_000_000):
    link.request("GET", "/metrics", headers={{"Authorization": "Bearer {TOKEN}"}})
    link.getresponse().read()
"""


def priority(thread_id):
    return os.sched_getparam(thread_id).sched_priority


def priorities(bridge):
    """The main thread's real-time priority, and the set of all threads' priorities."""
    pid = bridge.process.pid
    return priority(pid), {priority(int(task.name)) for task in Path(f"/proc/{pid}/task").iterdir()}


@pytest.mark.real_time
def test_the_scan_comes_first_then_frames_then_the_api_and_the_parser_last(start_bridge):
    bridge = start_bridge([MATRIX], env=wiretap.tapped())
    guard, scanner = descendants(bridge.process.pid)
    bridge.ask("POST", "reload")
    (parser,) = set(descendants(bridge.process.pid)) - {guard, scanner}
    eventually(lambda: priorities(bridge), (10, {10, 11, 12}))
    eventually(lambda: [priority(pid) for pid in (guard, scanner, parser)], [20, 19, 0])
    assert "LimitRTPRIO=20" in (unit := cli("systemd", bridge.file).stdout)
    assert "RestrictRealtime" not in unit


@pytest.mark.real_time
def test_a_flood_of_packets_costs_the_priority_until_it_ends(start_bridge):
    chain = {"id": "bar", "chip": "dm634", "count": 4096, "spi": "simulated"}
    bridge = start_bridge([chain], [linear("a", 512)])
    eventually(lambda: bridge.status()["real_time"])
    with running([sys.executable, "-c", PACKET_FLOOD]):
        eventually(lambda: priorities(bridge), (0, {0, 12}), seconds=60)
        assert not bridge.status()["real_time"] and bridge.levels()[1] == 9 * 257
    eventually(lambda: bridge.status()["real_time"])


@pytest.mark.real_time
def test_a_flood_of_requests_costs_the_apis_priority_and_not_the_frames(start_bridge):
    bridge = start_bridge()
    eventually(lambda: priorities(bridge)[0], 10)
    with running([sys.executable, "-c", REQUEST_FLOOD]):
        eventually(lambda: priorities(bridge), (0, {0, 11, 12}), seconds=60)
    eventually(lambda: priorities(bridge)[0], 10)


@pytest.mark.real_time
def test_a_scan_that_would_fill_its_core_gives_up_its_priority(make_bridge):
    pins = MATRIX["pins"] | {"clock": 11, "data_out": 10}
    chain = MATRIX | {"spi": "bitbang", "pins": pins, "count": 20}
    bridge = make_bridge([chain], env=wiretap.tapped())
    bridge.launch()  # The scan may have lost its priority by the time that the API answers.
    eventually(lambda: len(descendants(bridge.process.pid)), 2, seconds=60)
    _, scanner = descendants(bridge.process.pid)
    eventually(lambda: priority(scanner), 19)
    eventually(lambda: priority(scanner), 0)


def test_without_the_permission_it_runs_and_doctor_says_what_to_grant(make_bridge, tmp_path):
    env = wiretap.tapped(log=tmp_path / "wire")
    bridge = make_bridge([MATRIX], env=env, prefix=WITHOUT_PRIORITY)
    advice = cli("doctor", bridge.file, env=env, prefix=WITHOUT_PRIORITY)
    assert advice.returncode == 0 and "warning Priority" in advice.stdout
    assert " - rtprio 20" in advice.stdout and "SYS_NICE" in advice.stdout
    bridge.start().light(on=True)
    log = tmp_path / "wire"
    eventually(lambda: b"\xff" * 24 in [event.data for event in wiretap.events(log.read_bytes())])
    assert priorities(bridge) == (0, {0}) and not bridge.status()["real_time"]
