"""Measures playing and recording a show, also on a disk that stalls."""

import os
import re
import subprocess
import time
from collections.abc import Callable
from contextlib import ExitStack
from itertools import groupby, pairwise
from pathlib import Path

from benchmarks.load import LOOKS, RATE_HZ, Load, Sender
from benchmarks.measure import Figures, looks_shown, owned, scratch
from benchmarks.programs import BRIDGE, launcher
from tests.support import sequences
from tests.support.neighbours import cpu_seconds
from tests.support.process import BridgeProcess

_STEP_MS = 1000 // RATE_HZ  # A little faster than the console, since FSEQ has only whole ms.


def play(load: Load, seconds: float, laps: int = 100, *, stalls: bool = False) -> Figures:
    """Uploads the load's looks, `laps` times over, as one show, and loops it."""
    frames = [look[0].tobytes() for look in load.looks] * laps
    with scratch() as (folder, stack):
        pid, api = _start(load, folder, stack, stalls)
        api.ask("PUT", "shows/looks", sequences.version_2(frames, _STEP_MS, per_block=60))
        api.ask("PUT", "player", {"show": "looks", "loop": True})
        time.sleep(2)
        began = time.monotonic_ns()
        figures = _cost_of(lambda: time.sleep(seconds), pid, folder)
        stack.close()
        buses = looks_shown(folder / "wire", BRIDGE, load)
    shown = [[look for ns, look in bus if ns > began] for bus in buses]
    return figures | {
        "lost": max(map(_skipped, shown)),
        "torn": sum(look < 0 for looks in shown for look in looks),
    }


def record(load: Load, seconds: float, *, stalls: bool = False) -> Figures:
    """Records a stream. A frame counts as lost if it is missing on the wire or in the file."""
    sender = Sender(load)
    with scratch() as (folder, stack):
        pid, api = _start(load, folder, stack, stalls)
        sender.play(RATE_HZ)
        api.ask("PUT", "recorder", {"show": "take"})
        sent = sender.play(RATE_HZ)
        figures = _cost_of(lambda: sent.extend(sender.play(round(seconds * RATE_HZ))), pid, folder)
        api.ask("DELETE", "recorder")
        _, frames = sequences.read((folder / "shows" / "take.fseq").read_bytes())
        stack.close()
        buses = looks_shown(folder / "wire", BRIDGE, load)
    known = {look[0].tobytes() for look in load.looks}
    recorded = [frame for frame, _ in groupby(frames)]
    on_wire = [[look for ns, look in bus if ns > sent[0][1]] for bus in buses]
    torn = sum(frame not in known for frame in recorded)
    lost = len(sent) - (len(recorded) - torn) + max(map(_skipped, on_wire))
    return figures | {"lost": lost, "torn": torn}


def _start(load: Load, folder: Path, stack: ExitStack, stalls: bool) -> tuple[int, BridgeProcess]:
    launch = launcher(load, folder)
    prefix = []
    if stalls:
        library = folder / "stalling_disk.so"
        source = Path(__file__).with_name("stalling_disk.c")
        subprocess.run(["gcc", "-O2", "-shared", "-fPIC", "-o", library, source], check=True)
        preloaded = f"{library}:{os.environ['WIRETAP_SHIM']}"
        prefix = ["env", f"LD_PRELOAD={preloaded}", f"STALLS={folder}/stalls"]
    process = BRIDGE.start(load, folder, lambda arguments: launch([*prefix, *arguments]))
    return owned(stack, process), BridgeProcess(folder / "client")


def _cost_of(work: Callable[[], None], pid: int, folder: Path) -> Figures:
    """Returns the bridge's CPU during `work`, its most memory ever, and the disk's stalls."""
    stalls = folder / "stalls"
    stalls.touch()
    cpu = cpu_seconds(pid)
    began = time.monotonic()
    work()
    share = (cpu_seconds(pid) - cpu) / (time.monotonic() - began)
    (kilobytes,) = re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())
    return {"cpu": 100 * share, "mb": int(kilobytes) * 1024 / 1e6, "stalls": stalls.stat().st_size}


def _skipped(looks: list[int]) -> int:
    """Counts the looks that are missing from their turn."""
    return sum((after - before - 1) % LOOKS for before, after in pairwise(looks) if after != before)
