"""Which core and which priority each thread gets."""

import ctypes
import os
import sys
from contextlib import suppress

_PR_SET_TIMERSLACK = 29
_TIMER_SLACK_NS = 1000  # By default a timer may be 50 µs late.
_CORES = sorted(os.sched_getaffinity(0)) if sys.platform == "linux" else []


def call_glibc(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)


def join_frame_threads(*, yielding: bool) -> None:
    """Puts the calling thread on the one core that makes frames.

    Threads take turns at the GIL anyway. A busy one on another core would snatch it at each SPI or
    GPIO call of a frame. A `yielding` thread does not interrupt the one that wakes it, which still
    holds the GIL.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            os.sched_setaffinity(0, _CORES[-1:])
            call_glibc("prctl", _PR_SET_TIMERSLACK, _TIMER_SLACK_NS, 0, 0, 0)
            if yielding and os.sched_getscheduler(0) == os.SCHED_OTHER:
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def keep_from_frames(pid: int) -> None:
    """Gives a child the other cores, if there are any, and a low priority."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.sched_setaffinity(pid, _CORES[:-1] or _CORES)
            os.setpriority(os.PRIO_PROCESS, pid, os.getpriority(os.PRIO_PROCESS, 0) + 10)
