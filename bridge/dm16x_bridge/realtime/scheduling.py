"""Sets the core and the priority of threads and processes."""

import ctypes
import os
import platform
import struct
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum

_PR_SET_TIMERSLACK = 29
_TIMER_SLACK_NS = 1000  # By default a timer may be 50 µs late.
_SHORT_SLICE_NS = 100_000  # The shortest that Linux takes.
_SCHED_FLAG_RESET_ON_FORK = 1
_GLIBC = ctypes.CDLL(None) if sys.platform == "linux" else None
CORES = sorted(os.sched_getaffinity(0)) if sys.platform == "linux" else []


class Priority(IntEnum):
    """Lists the real-time priorities. All stay below the kernel's interrupt threads, at 50."""

    CHORES = 10  # The API and the rest. A frame waits for them whenever they hold the GIL.
    FRAMES = 11
    GOVERNOR = 12
    SCAN = 19
    GUARD = 20


def make_real_time(priority: Priority, thread_id: int = 0) -> bool:
    """Makes a thread real-time, and returns whether Linux allowed it.

    Threads and programs that it starts do not inherit the priority.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            policy = os.SCHED_FIFO | os.SCHED_RESET_ON_FORK
            os.sched_setscheduler(thread_id, policy, os.sched_param(priority))
            return True
    return False


def make_ordinary(priority: Priority, thread_id: int = 0) -> None:
    """Gives a thread the best scheduling that needs no permission.

    From Linux 6.12 on, a thread that asks for a short time slice runs sooner after it wakes, though
    it gets no larger share of the core.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            policy = os.SCHED_OTHER | os.SCHED_RESET_ON_FORK
            os.sched_setscheduler(thread_id, policy, os.sched_param(0))
            if priority > Priority.CHORES and (call := _sched_setattr_number()):
                nice = os.getpriority(os.PRIO_PROCESS, thread_id)
                fields = 48, os.SCHED_OTHER, _SCHED_FLAG_RESET_ON_FORK, nice, 0, _SHORT_SLICE_NS
                glibc("syscall")(call, thread_id, struct.pack("=IIQiIQ16x", *fields), 0)


def favour(priority: Priority, thread_id: int = 0) -> None:
    """Makes a thread real-time or, where that is not allowed, gives it the next best."""
    if not make_real_time(priority, thread_id):
        make_ordinary(priority, thread_id)


def may_be_real_time() -> bool:
    """Returns whether real-time priority is allowed, by trying it on a spare thread."""
    allowed: list[bool] = []
    trial = threading.Thread(target=lambda: allowed.append(make_real_time(max(Priority))))
    trial.start()
    trial.join()
    return allowed[0]


def join_frame_core() -> None:
    """Puts the calling thread on the one core that makes frames.

    Threads take turns at the GIL anyway. A busy one on another core would snatch it at each SPI or
    GPIO call of a frame.
    """
    _use_cores(0, CORES[-1:])
    sharpen_timers()


def sharpen_timers() -> None:
    """Has Linux wake the calling thread within a microsecond of the time it asks for."""
    glibc("prctl")(_PR_SET_TIMERSLACK, _TIMER_SLACK_NS, 0, 0, 0)


def give_every_core(pid: int) -> None:
    _use_cores(pid, CORES)


def keep_from_frames(pid: int) -> None:
    """Gives a child the other cores, if there are any, and a low priority."""
    _use_cores(pid, CORES[:-1] or CORES)
    if sys.platform == "linux":
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, pid, os.getpriority(os.PRIO_PROCESS, 0) + 10)


def glibc(name: str) -> Callable[..., object]:
    """Returns a function of Linux's C library, or else one that does nothing."""
    return getattr(_GLIBC, name, lambda *_: None)


def _use_cores(pid: int, cores: list[int]) -> None:
    if sys.platform == "linux":
        with suppress(OSError):
            os.sched_setaffinity(pid, cores)


def _sched_setattr_number() -> int | None:
    """Returns the number of the system call, which only the newest C libraries wrap.

    A 32-bit Pi OS often has a 64-bit kernel, so the width is taken from Python.
    """
    machine = platform.machine()
    is_64_bit = sys.maxsize > 1 << 32
    if machine.startswith(("arm", "aarch64")):
        return 274 if is_64_bit else 380
    return 314 if machine == "x86_64" and is_64_bit else None
