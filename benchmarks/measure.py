"""One run of one program, and the figures that it gives."""

import re
import subprocess
import sys
import tempfile
import time
from bisect import bisect
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from benchmarks.load import LOOKS, RATE_HZ, Load, Sender
from benchmarks.programs import BRIDGE, CORES, Program, bridge_config, launcher, start_bridge
from tests.support.neighbours import busy_neighbours, cpu_seconds
from tests.support.peers import running
from tests.support.process import BridgeProcess, command

Figures = dict[str, float]
# In place of a look: none at all, a dark frame, or a merge of one source's new look.
TORN, DARK, _BETWEEN = -1, -2, -3


def resident_mb(pid: int) -> float:
    (kilobytes,) = re.findall(r"VmRSS:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(kilobytes) * 1024 / 1e6


@contextmanager
def scratch() -> Iterator[tuple[Path, ExitStack]]:
    with tempfile.TemporaryDirectory(dir="/dev/shm") as name, ExitStack() as stack:
        yield Path(name), stack


def owned(stack: ExitStack, process: "subprocess.Popen[bytes]") -> int:
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process.pid


def looks_shown(log: Path, program: Program, load: Load) -> list[list[tuple[int, int]]]:
    known = {
        (bus, program.wire_bytes(load, slots)): look if arrived == load.sources else _BETWEEN
        for look in range(LOOKS)
        for arrived in range(1, load.sources + 1)
        for bus, slots in enumerate(load.merged(look, arrived))
    }
    buses: list[list[tuple[int, int]]] = [[] for _ in range(load.buses)]
    length = len(next(iter(known))[1])
    known |= {(bus, bytes(length)): DARK for bus in range(load.buses)}
    for bus, ns, content in program.frames(log, length):
        buses[bus].append((ns, known.get((bus, content), TORN)))
    return buses


def latched_at(buses: list[list[tuple[int, int]]], look: int, since: int) -> int | None:
    """When the last bus showed a look that was sent from `since` on, if all did."""
    end = since + (LOOKS - 1) * 1e9 / RATE_HZ  # Before the look comes round again.
    later = [bus[bisect(bus, (since,)) : bisect(bus, (end,))] for bus in buses]
    times = [next((ns for ns, shown in bus if shown == look), 0) for bus in later]
    return max(times) if all(times) else None


def stream(
    program: Program,
    load: Load,
    seconds: float,
    *,
    clients: bool = False,
    busy: bool = False,
    **how: bool,
) -> Figures:
    sender = Sender(load)
    with scratch() as (folder, stack):
        pid = owned(stack, program.start(load, folder, launcher(load, folder, **how)))
        if busy:
            stack.enter_context(busy_neighbours(CORES[1:] or CORES))
        if clients:
            stack.enter_context(
                running(["nice", "-n", "19", sys.executable, "-m", "benchmarks.clients"])
            )
        sender.play(2 * RATE_HZ)
        cpu, began = cpu_seconds(pid), time.monotonic()
        sent = sender.play(round(seconds * RATE_HZ))
        figures = {
            "cpu": 100 * (cpu_seconds(pid) - cpu) / (time.monotonic() - began),
            "mb": resident_mb(pid),
        }
        time.sleep(0.3)
        stack.close()
        buses = looks_shown(folder / "wire", program, load)
    delays = [
        (ns - last) / 1e6 for look, first, last in sent if (ns := latched_at(buses, look, first))
    ]
    median, p99 = np.percentile(delays, [50, 99]) if delays else (np.inf, np.inf)
    torn = sum(shown in (TORN, DARK) and ns > sent[0][1] for bus in buses for ns, shown in bus)
    return figures | {"median": median, "p99": p99, "lost": len(sent) - len(delays), "torn": torn}


def full_bus(speed_hz: int, seconds: float) -> Figures:
    """Frames come a quarter faster than the wire can take them."""
    load = Load(1, 8, speed_hz=speed_hz)
    allowed_hz, sender = speed_hz / (256 * load.chips), Sender(load)
    with scratch() as (folder, stack):
        owned(stack, BRIDGE.start(load, folder, launcher(load, folder, real_time=True)))
        sent = sender.play(round(seconds * 1.25 * allowed_hz), 1.25 * allowed_hz)
        stack.close()
        (bus,) = looks_shown(folder / "wire", BRIDGE, load)
    began, ended = sent[10][1], sent[-1][1]
    looks = np.array([shown for ns, shown in bus if began < ns < ended])
    fresh = np.count_nonzero(np.diff(looks[looks >= 0]))
    return {
        "share": 100 * fresh / ((ended - began) / 1e9) / allowed_hz,
        "torn": int(sum(looks < 0)),
    }


def fades(seconds: float) -> Figures:
    load = Load(1, 3)
    lights = [{"id": f"l{n}", "type": "rgb"} for n in range(500)]
    with scratch() as (folder, stack):
        owned(
            stack,
            start_bridge(
                command(), bridge_config(load) | {"lights": lights}, folder, launcher(load, folder)
            ),
        )
        time.sleep(1)  # The chips are set up, with commands that are no frames.
        began = time.monotonic_ns()
        commands = {light["id"]: {"on": True, "transition": seconds} for light in lights}
        BridgeProcess(folder / "client").ask("PUT", "lights", {"lights": commands})
        time.sleep(seconds + 0.5)
        stack.close()
        frames = [
            (ns, np.frombuffer(content, ">u2"))
            for _, ns, content in BRIDGE.frames(folder / "wire", 3000)
            if ns > began
        ]
    steps = {int(words[0]): ns for ns, words in reversed(frames) if words[0]}
    times = np.array([steps[word] for word in sorted(steps)]) / 1e6
    return {
        "fps": 1000 * (len(times) - 1) / (times[-1] - times[0]),
        "gap": float(np.diff(times).max()),
        "torn": sum(np.ptp(words) > 0 for _, words in frames) + sum(np.diff(times) < 0),
    }


def idle(load: Load, seconds: float) -> Figures:
    with scratch() as (folder, stack):
        pid = owned(stack, BRIDGE.start(load, folder, launcher(load, folder)))
        time.sleep(2)
        cpu = cpu_seconds(pid)
        time.sleep(seconds)
        return {"cpu": 100 * (cpu_seconds(pid) - cpu) / seconds, "mb": resident_mb(pid)}
