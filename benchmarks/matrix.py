"""How evenly the rows of a scanned matrix are lit, by the bridge and by a bare loop in C.

A row's brightness is the time for which it is on, so a row that overstays is a flash.
"""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.load import RATE_HZ, Load, Sender
from benchmarks.measure import Figures, owned, resident_mb, scratch
from benchmarks.programs import CORES, Launch, launcher, start_bridge
from tests.support.neighbours import busy_neighbours, cpu_seconds
from tests.support.peers import running
from tests.support.process import TOKEN, ApiClient, descendants
from tests.wiretap import wiretap

ROWS, REFRESH_HZ = [5, 6, 12, 13, 16, 19, 20, 21], 120  # As in bare_scan.c.
_TURN_S = 1 / (REFRESH_HZ * len(ROWS))
_CHAIN = {
    "id": "matrix",
    "chip": "dm163",
    "spi": "/dev/spidev0.0",
    "pwm_clock": "20 MHz",
    "pins": {"latch": 25, "select": 24, "reset": 23},
    "matrix": {"rows": ROWS},
}
_CONFIG: dict[str, object] = {
    "api": {"token": TOKEN},
    "chains": [_CHAIN],
    "lights": [{"id": "matrix", "type": "rgb", "count": 64, "curve": "linear", "dmx": {}}],
}
_SIGN_CONFIG = _CONFIG | {
    "chains": [_CHAIN | {"count": 4, "speed_hz": "16 MHz"}],
    "lights": [{"id": "sign", "type": "rgb", "count": 256, "grid": {"width": 32}}],
}
_CLIENT = f"""
import http.client
link = http.client.HTTPConnection("127.0.0.1", 8163)
while True:
    link.request("GET", "/api/v1/status", headers={{"Authorization": "Bearer {TOKEN}"}})
    link.getresponse().read()
"""


def _start_bare_loop(folder: Path, launch: Launch) -> "subprocess.Popen[bytes]":
    source = Path(__file__).with_name("bare_scan.c")
    subprocess.run(["gcc", "-O2", "-o", folder / "bare_scan", source], check=True)
    return launch([str(folder / "bare_scan")])


def _turns(log: Path, began: int, ended: int) -> Iterator[tuple[int, float, bytes]]:
    """Each row that was lit, for how many seconds, and the last bytes sent before it."""
    lit: dict[int, tuple[int, bytes]] = {}
    sent = b""
    for event in wiretap.events(log.read_bytes()):
        if event.kind == wiretap.SPI:
            sent = event.data
        elif event.device in ROWS and began < event.ns < ended:
            if event.value:
                lit.setdefault(event.device, (event.ns, sent))
            elif event.device in lit:
                since, content = lit.pop(event.device)
                yield ROWS.index(event.device), (event.ns - since) / 1e9, content


def _evenness(turns: list[tuple[int, float, bytes]], span_s: float) -> Figures:
    lengths = np.array([length for _, length, _ in turns])
    return {
        "hz": len(lengths) / len(ROWS) / span_s,
        "lit": 100 * lengths.sum() / span_s,
        "uneven": 100 * np.mean(np.abs(lengths - np.median(lengths)) > 0.1 * _TURN_S),
    }


def scrolling(program: str, seconds: float) -> Figures:
    """Measures the scan of a 32 by 8 matrix on which a text scrolls in a palette."""
    with scratch() as (folder, stack):
        launch = launcher(Load(0, 1), folder, all_cores=True, privileged=True)
        pid = owned(stack, start_bridge(program, _SIGN_CONFIG, folder, launch))
        client = ApiClient("http://127.0.0.1:8163", TOKEN)
        client.light("sign", text="The washing is done. " * 10, palette="sunset")
        time.sleep(1)
        cpu = cpu_seconds(pid)
        began = time.monotonic_ns()
        time.sleep(seconds)
        cpu = cpu_seconds(pid) - cpu
        ended = time.monotonic_ns()
        for process in (pid, *descendants(pid)):
            assert "/PIL/" not in Path(f"/proc/{process}/maps").read_text(), "Pillow is loaded."
        stack.close()
        turns = list(_turns(folder / "wire", began, ended))
    assert len({sent for _, _, sent in turns}) > len(ROWS), "The text did not scroll."
    span_s = (ended - began) / 1e9
    return _evenness(turns, span_s) | {"cpu": 100 * cpu / span_s}


def scan(program: str | None, seconds: float, *, busy: bool, privileged: bool = True) -> Figures:
    """`program` is a dm16x-bridge command, or None for the bare loop."""
    load = Load(1, 1)
    sender = Sender(load)
    with scratch() as (folder, stack):
        launch = launcher(Load(0, 1), folder, all_cores=True, privileged=privileged)
        pid = owned(
            stack,
            start_bridge(program, _CONFIG, folder, launch)
            if program
            else _start_bare_loop(folder, launch),
        )
        if busy:
            stack.enter_context(busy_neighbours(CORES))
        for _ in range(2 if busy and program else 0):
            stack.enter_context(running([sys.executable, "-c", _CLIENT]))
        sender.play(RATE_HZ)
        children = descendants(pid)
        cpu, began = sum(map(cpu_seconds, children)), time.monotonic_ns()
        sender.play(round(seconds * RATE_HZ))
        cpu, ended = sum(map(cpu_seconds, children)) - cpu, time.monotonic_ns()
        figures = {"mb": resident_mb(pid), "scan mb": sum(map(resident_mb, children))}
        stack.close()
        turns = list(_turns(folder / "wire", began, ended))
    span = (ended - began) / 1e9
    rows = load.looks[:, 0, 0, :192].reshape(-1, len(ROWS), 24)
    right = {(row, look[row, ::-1].tobytes()) for look in rows for row in range(len(ROWS))}
    figures |= _evenness(turns, span)
    return figures | {
        "scan cpu": 100 * cpu / span,
        "torn": sum((row, sent) not in right for row, _, sent in turns) if program else 0,
    }
