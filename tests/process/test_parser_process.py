"""Files and large bodies are parsed outside the process that makes frames."""

import asyncio
import json
import os
import signal
import subprocess
import sys
import time

import pytest
from PIL import Image

from dm16x_bridge.config.load import load_config, parse_config
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.pictures import decode_picture
from dm16x_bridge.realtime import children, parser_process
from dm16x_bridge.realtime.parser_process import ParserProcess
from tests.support import packets
from tests.support.grids import saved
from tests.support.network import ARTNET
from tests.support.process import BAR, ROOT, descendants, eventually, is_running, linear

STRIP = [BAR | {"count": 400}], [linear("a", 1), linear("strip", 2000, type="rgb", dmx=None)]


def parser_of(bridge):
    bridge.ask("POST", "reload")
    (child,) = descendants(bridge.process.pid)
    return child


@pytest.mark.parametrize("job", ["pixels", "check", "reload"])
async def test_the_show_goes_on_while_the_parser_stands_still(start_bridge, console, job):
    bridge = start_bridge(*STRIP)
    request = {
        "pixels": ("PUT", "lights/strip", {"pixels": [[1, 0, 1]] * 2000}),
        "check": ("POST", "config/check", {"text": bridge.file.read_text()}),
        "reload": ("POST", "reload"),
    }[job]
    os.kill(parser := parser_of(bridge), signal.SIGSTOP)
    try:
        asking = asyncio.create_task(asyncio.to_thread(bridge.ask, *request))
        for level in range(1, 20):
            await asyncio.sleep(0.05)
            console.sendto(packets.art_dmx(0, [level, 0]), ARTNET)
            eventually(lambda: bridge.levels()[0], 257 * level)
        assert not asking.done()
    finally:
        os.kill(parser, signal.SIGCONT)
    await asking
    assert bridge.levels()[1:6001] == ([65535, 0, 65535] if job == "pixels" else [0] * 3) * 2000


def test_a_large_body_is_refused_with_its_cause(start_bridge):
    bridge = start_bridge(*STRIP)
    for body, cause in [
        ({"pixels": [[1]] * 100_000}, "100000 pixels, and the rig has 2001"),
        ({"pixels": [[1, 1, 2]] * 2000}, "pixels.0.2"),
        (dict.fromkeys(map(str, range(50_000)), 0), "0: is not a known key"),
    ]:
        code, answer = bridge.request("PUT", "lights/strip", body)
        assert code == 400 and cause in answer["error"]


def test_a_parser_that_dies_costs_no_request_and_none_outlives_the_bridge(start_bridge):
    bridge = start_bridge()
    os.kill(parser_of(bridge), signal.SIGKILL)
    bridge.write(name="Renamed")
    bridge.ask("POST", "reload")
    assert bridge.status()["name"] == "Renamed" and "parses itself" not in bridge.log
    parser = parser_of(bridge)
    bridge.stop(signal.SIGKILL)
    eventually(lambda: is_running(parser), False)


async def test_what_comes_back_is_what_the_bridge_would_have_read(monkeypatch, caplog):
    parser = ParserProcess()
    for path in ROOT.glob("examples/*.yaml"):
        assert await parser.run(parse_config, path.read_bytes()) == load_config(path)
    with pytest.raises(ConfigError, match=r"rig\.yaml:1: .*dm999") as caught:
        await parser.run(
            parse_config, json.dumps({"chains": [BAR | {"chip": "dm999"}]}).encode(), "rig.yaml"
        )
    assert caught.value.problems[0].line == 1 and not caplog.text
    pid = await parser.run(os.getpid)
    await parser.end_if_idle()
    assert pid != os.getpid() and is_running(pid)
    monkeypatch.setattr(parser_process, "IDLE_S", 0)
    await parser.end_if_idle()
    assert not is_running(pid)


async def test_after_an_upgrade_the_old_bridge_does_not_use_the_new_parser(monkeypatch):
    monkeypatch.setattr(children, "__version__", "0.0.1")
    assert await ParserProcess().run(os.getpid) == os.getpid()
    with pytest.raises(BridgeError, match="Restart the bridge"):
        await ParserProcess().run_on_upload(os.getpid)


async def test_a_job_that_kills_or_exhausts_the_parser_is_refused_and_the_next_runs(monkeypatch):
    parser = ParserProcess()
    try:
        with pytest.raises(BridgeError, match="has ended"):
            await parser.run(signal.raise_signal, signal.SIGKILL)  # In the bridge, it would end us.
        with pytest.raises(BridgeError, match="more memory"):
            await parser.run_on_upload(bytes, parser_process.UPLOAD_MEMORY_BYTES + (50 << 20))
        assert await parser.run_on_upload(len, "abc") == 3
        monkeypatch.setattr(parser_process, "LONGEST_JOB_S", 0.1)
        with pytest.raises(BridgeError, match=r"limit of 0\.1 s"):
            await parser.run_on_upload(time.sleep, 60)
    finally:
        await parser.close()


@pytest.mark.parametrize(
    ("file_format", "options"), [("JPEG", {"progressive": True}), ("WEBP", {"method": 0})]
)
async def test_a_sound_photo_that_finds_too_little_memory_is_not_called_damaged(
    monkeypatch, file_format, options
):
    content = saved(Image.new("RGB", (4000, 3000), "orange"), file_format, **options)
    parser = ParserProcess()
    try:
        monkeypatch.setattr(parser_process, "UPLOAD_MEMORY_BYTES", 36 << 20)
        with pytest.raises(BridgeError, match="more memory than the 36 MiB that are free"):
            await parser.run_on_upload(decode_picture, content, [])
        monkeypatch.setattr(parser_process, "UPLOAD_MEMORY_BYTES", 120 << 20)
        grown = await parser.run(os.getpid)
        facts, _ = await parser.run_on_upload(decode_picture, content, [])
        assert facts.width == 4000
        eventually(lambda: is_running(grown), False)
    finally:
        await parser.close()


async def test_an_upload_gets_no_more_memory_than_is_free():
    parser = ParserProcess()
    try:
        await parser.run(exec, "import __main__; __main__.free_bytes = lambda: 64 << 20")
        assert await parser.run_on_upload(eval, "len(bytes(30 << 20))") == 30 << 20
        with pytest.raises(BridgeError, match="more memory than the 40 MiB that are free"):
            await parser.run_on_upload(bytes, 50 << 20)
    finally:
        await parser.close()


BUSY_BRIDGE = """
import asyncio, os, time
from dm16x_bridge.realtime.parser_process import ParserProcess

async def main():
    parser = ParserProcess()
    await parser.run(os.getpid)
    await parser.run(exec, "import os, time; print(os.getpid(), flush=True); time.sleep(60)")

asyncio.run(main())
"""


def test_a_busy_parser_does_not_outlive_a_bridge_that_is_killed():
    with subprocess.Popen([sys.executable, "-c", BUSY_BRIDGE], stderr=subprocess.PIPE) as bridge:
        parser = int(bridge.stderr.readline())
        bridge.kill()
    eventually(lambda: is_running(parser), False, seconds=5)


async def test_what_a_parser_prints_does_not_spoil_its_answer(caplog):
    parser = ParserProcess()
    try:
        assert await parser.run(print, "noise " * 5000) is None
        assert await parser.run(len, "abc") == 3
    finally:
        await parser.close()
    assert not caplog.records
