"""Light comes first, and the web server behind it."""

import json
import os
import signal
import socket

import pytest

from tests.support import packets
from tests.support.network import ARTNET
from tests.support.process import WIRED, eventually, linear
from tests.wiretap import wiretap

SLOW_IMPORT = """
import pathlib, sys, time

class Slow:
    @staticmethod
    def find_spec(name, path=None, target=None):
        while name in {libraries!r} and not pathlib.Path({folder!r}, "go").exists():
            pathlib.Path({folder!r}, "waits").touch()
            time.sleep(0.01)

sys.meta_path.insert(0, Slow)
"""


def with_slow_imports(env, folder, *libraries):
    """Returns an environment in which these libraries do not load until `folder` has a "go"."""
    return with_hook(env, folder, SLOW_IMPORT.format(libraries=libraries, folder=str(folder)))


def with_hook(env, folder, hook):
    """Returns an environment in which Python runs the code in `hook` as it starts."""
    (folder / "sitecustomize.py").write_text(hook)
    paths = filter(None, [str(folder), env.get("PYTHONPATH")])
    return {**env, "PYTHONPATH": os.pathsep.join(paths)}


@pytest.fixture
def half_started(make_bridge, console, tmp_path):
    """A bridge that has shown a console's light, and is still loading its web server."""
    wire = tmp_path / "wire"
    wire.touch()
    env = wiretap.tapped(log=wire, dm634="0:1:25")
    env = with_slow_imports(env, tmp_path, "aiohttp", "zeroconf")
    bridge = make_bridge([WIRED], [linear("all", 16)], env=env, discovery=True)
    bridge.launch()
    eventually(
        lambda: b"\x7b" * 32 in wire.read_bytes(),
        meanwhile=lambda: console.sendto(packets.art_dmx(0, [0x7B] * 16), ARTNET),
    )
    assert "for the API" not in bridge.log
    return bridge


def test_a_request_that_comes_before_the_web_server_is_answered(half_started, tmp_path):
    with socket.create_connection(("127.0.0.1", 8163), timeout=60) as client:
        client.sendall(b"GET /api/v1/info HTTP/1.0\r\n\r\n")
        (tmp_path / "go").touch()
        assert client.recv(12) == b"HTTP/1.0 200"
    assert half_started.levels() == [0x7B7B] * 16


def test_a_stop_that_comes_before_the_web_server_is_carried_out(half_started, tmp_path):
    half_started.process.send_signal(signal.SIGTERM)
    (tmp_path / "go").touch()
    assert half_started.process.wait(20) == 0


def test_a_reload_that_is_asked_for_while_the_libraries_load_waits(make_bridge, tmp_path):
    bridge = make_bridge(env=with_slow_imports(os.environ, tmp_path, "numpy"))
    bridge.launch()
    eventually((tmp_path / "waits").exists)
    bridge.process.send_signal(signal.SIGHUP)
    (tmp_path / "go").touch()
    eventually(lambda: "Applied the new configuration" in bridge.log, seconds=60)


NOTE_PRIORITIES = """
import json, os, pathlib, sys, threading

class Note:
    @staticmethod
    def find_spec(name, path=None, target=None):
        if name == "aiohttp":
            threads = {{thread.name: thread.native_id for thread in threading.enumerate()}}
            found = {{name: os.sched_getparam(tid).sched_priority for name, tid in threads.items()}}
            pathlib.Path({file!r}).write_text(json.dumps(found))

sys.meta_path.insert(0, Note)
"""


@pytest.mark.real_time
def test_frames_outrank_the_loading_of_the_web_server(make_bridge, tmp_path):
    file = tmp_path / "priorities"
    make_bridge(env=with_hook(os.environ, tmp_path, NOTE_PRIORITIES.format(file=str(file)))).start()
    found = json.loads(file.read_text())
    assert found == {"MainThread": 10, "engine": 11, "bus bar": 11, "governor": 12}


NOTE_IMPORTS = """
import sys

class Note:
    @staticmethod
    def find_spec(name, path=None, target=None):
        with open({file!r}, "a") as file:
            print(name, file=file)

sys.meta_path.insert(0, Note)
"""
UNUSED = """
    PIL astral defusedxml difflib openpyxl prometheus_client rich sacn segno zeroconf
    api.guide config.forms library lights.font lights.picture_decoder output.scan.process
    shows.converter shows.reader shows.recording shows.writer
""".split()  # noqa: SIM905


def test_a_bridge_loads_nothing_that_its_rig_and_its_clients_do_not_use(
    start_bridge, console, tmp_path
):
    file = tmp_path / "imports"
    env = with_hook(wiretap.tapped(dm634="0:1:25"), tmp_path, NOTE_IMPORTS.format(file=str(file)))
    bridge = start_bridge([WIRED], [linear("all", 16)], env=env)
    packet = packets.art_dmx(0, [0x7B] * 16)
    eventually(bridge.levels, [0x7B7B] * 16, meanwhile=lambda: console.sendto(packet, ARTNET))
    bridge.status()
    bridge.light("all", on=True)
    assert bridge.ask("GET", "setup/guide") == {"state": "idle"}  # The page asks as it opens.

    loaded = {name.removeprefix("dm16x_bridge.") for name in file.read_text().split()}
    assert {name for name in loaded if name.startswith("commissioning.")} == {
        "commissioning.wiring"
    }
    assert {name for name in loaded if name.startswith("cli.")} == {
        f"cli.{name}" for name in ("common", "installed_service", "local_bridge", "main", "run")
    }
    assert loaded.intersection(UNUSED) == set()
