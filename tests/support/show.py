"""A show of 64 universes on eight buses, and the count of frames that did not reach the chips."""

import itertools
import os
import sys
import tempfile
import time
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

from benchmarks.load import RATE_HZ, Load, Sender
from benchmarks.measure import DARK, TORN, latched_at, looks_shown
from benchmarks.programs import BRIDGE, CORES, bridge_config
from dm16x_bridge.inputs.merge.frame_assembler import GAP_S
from tests.support.process import BridgeProcess
from tests.support.stalls import FORK, running_ns, watching_for_stalls
from tests.wiretap import wiretap

LOAD = Load(8, 8)
COUNTS = ("Frames", "Lost", "Torn", "In a stall")
ENOUGH_NS = 5_000_000  # A bridge that had this long for a frame, and skipped it, has lost it.


def judge(sent, buses, stalls):
    """Counts the frames that did not show whole, by whose fault that was."""
    counts = Counter(Frames=len(sent))
    lit = [itertools.dropwhile(lambda latch: latch[1] == DARK, bus) for bus in buses]
    torn = [ns for bus in lit for ns, shown in bus if shown in (TORN, DARK)]
    never = None, sys.maxsize, sys.maxsize
    for (look, first, last), (_, then, overtaken) in itertools.pairwise([*sent, never]):
        if latched_at(buses, look, first) is None:
            had_ns = running_ns(last, overtaken, stalls)
            counts["Lost" if had_ns >= ENOUGH_NS else "In a stall"] += 1
        elif any(first < ns < then for ns in torn):
            # A burst that pauses goes out as it is, so that a dead universe holds up no other.
            counts["Torn" if last - first < GAP_S * 1e9 else "In a stall"] += 1
    return counts


class Show:
    def __init__(self, bridge, log, stalls):
        self.bridge, self.sender = bridge, Sender(LOAD)
        self._log, self._stalls = log, stalls

    def play(self, seconds):
        """Returns the counts, and each frame's latency in ms."""
        # One at a time, so that a sender that was held up does not rush to catch up.
        sent = [frame for _ in range(seconds * RATE_HZ) for frame in self.sender.play(1)]
        time.sleep(0.1)
        buses = looks_shown(self._log, BRIDGE, LOAD)
        os.truncate(self._log, 0)
        shown = [(latched_at(buses, look, first), last) for look, first, last in sent]
        delays = [(ns - last) / 1e6 for ns, last in shown if ns]
        return judge(sent, buses, self._stalls()), delays


@contextmanager
def running_show(more_chains=(), more_lights=()):
    config = bridge_config(LOAD)
    chains, lights = [*config["chains"], *more_chains], [*config["lights"], *more_lights]
    with tempfile.TemporaryDirectory(dir="/dev/shm") as name, watching_for_stalls() as stalls:
        log = Path(name, "wire")
        chips = " ".join(f"{bus}:{LOAD.chips}:{bus}" for bus in range(LOAD.buses))
        env = wiretap.tapped(log=log, dm634=chips)
        show = Show(BridgeProcess(Path(name), chains, lights, env=env, discovery=True), log, stalls)
        try:
            show.bridge.start()
            # On the bridge's core, its real-time threads would stop the sender within a burst.
            os.sched_setaffinity(0, CORES[:1])
            yield show
            assert "Traceback" not in show.bridge.log, show.bridge.log
        finally:
            show.bridge.stop()


@contextmanager
def meanwhile(work):
    """Runs endless work in a process of its own, so that it does not hold up the sender."""

    def run():
        os.nice(19)  # It stands for another machine.
        work()

    process = FORK.Process(target=run)
    process.start()
    try:
        yield
        assert process.is_alive()
    finally:
        process.kill()


def print_row(row, *, first):
    if first:
        print(f"| {' | '.join(row)} |\n" + "| --- " * len(row) + "|")
    print(f"| {' | '.join(map(str, row.values()))} |", flush=True)
