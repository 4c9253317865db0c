"""Notices when the machine itself stands still, as a virtual one does while its host is busy."""

import multiprocessing
import os
import time
from contextlib import contextmanager

FORK = multiprocessing.get_context("fork")
_STEP_NS, _LATE_NS = 1_000_000, 1_000_000


def _probe(core, report):
    """At real-time priority no process can delay it, so the bridge cannot cause its own excuse."""
    os.sched_setaffinity(0, [core])
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(50))
    except PermissionError:
        print(f"Without root, stalls of core {core} count against the bridge.", flush=True)
        return
    woke = time.monotonic_ns()
    while True:
        time.sleep(_STEP_NS / 1e9)
        due, woke = woke + _STEP_NS, time.monotonic_ns()
        if woke - due > _LATE_NS:
            report.put((due, woke))


@contextmanager
def watching_for_stalls():
    """Yields a function that returns the stalls since its last call, each from ns to ns."""
    report = FORK.SimpleQueue()
    probes = [
        FORK.Process(target=_probe, args=(core, report), daemon=True)
        for core in os.sched_getaffinity(0)
    ]
    for probe in probes:
        probe.start()

    def collect():
        found = []
        while not report.empty():
            found.append(report.get())
        return found

    try:
        yield collect
    finally:
        for probe in probes:
            probe.kill()


def running_ns(start, end, stalls):
    """How long every core ran between two times."""
    running = 0
    for began, ended in (*sorted(stalls), (end, end)):
        running += max(min(began, end) - start, 0)
        start = max(start, ended)
    return running
