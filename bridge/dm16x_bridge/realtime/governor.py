"""Keeps the bridge's threads real-time for as long as they leave the core to others too.

Linux runs a real-time thread for as long as it has work, and a flood of packets or requests is
endless work. Threads that exceed their CPU budget share the core like any other program's.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Final

from dm16x_bridge.realtime import scheduling
from dm16x_bridge.realtime.cpu_budget import CpuBudget
from dm16x_bridge.realtime.scheduling import Priority

# The share of a core that each kind of work may use at real-time priority.
FRAMES_SHARE = 0.6
CHORES_SHARE = 0.2
_STEP_S = 0.4


class PriorityGovernor:
    """Grants real-time priority to the enrolled threads, and takes it away on overload."""

    def __init__(self) -> None:
        self.frames_are_real_time = False
        self._priorities: dict[int, Priority] = {}  # By thread id.
        self._real_time: set[Priority] = set()
        self._lock = threading.Lock()
        self._yield = scheduling.glibc("sched_yield")  # Python's own may keep the GIL.

    def give_way(self) -> None:
        """Lets the other frame threads go first. An ordinary thread would yield to anybody."""
        if self.frames_are_real_time:
            self._yield()

    def start(self) -> None:
        """Starts to grant priority. A script that only drives a chain never calls this."""
        if scheduling.may_be_real_time():
            self._grant({Priority.FRAMES, Priority.CHORES})
            thread = threading.Thread(target=self._run, name="governor", daemon=True)
            thread.start()
            # It could not do this itself while a real-time thread keeps its core busy.
            scheduling.make_real_time(Priority.GOVERNOR, thread.native_id or 0)

    def enrol(self, priority: Priority) -> None:
        """Adds the calling thread for the life of the process. One that ends uses `enrolled`."""
        scheduling.join_frame_core()
        with self._lock:
            self._priorities[threading.get_native_id()] = priority
            self._apply(threading.get_native_id(), priority)

    @contextmanager
    def enrolled(self, priority: Priority) -> Iterator[None]:
        self.enrol(priority)
        try:
            yield
        finally:
            with self._lock:  # Linux gives the id to some other thread later.
                del self._priorities[threading.get_native_id()]

    def _run(self) -> None:
        scheduling.join_frame_core()
        frames_s, chores_s = self._cpu_times()
        frames_budget = CpuBudget(FRAMES_SHARE, frames_s, time.monotonic())
        chores_budget = CpuBudget(CHORES_SHARE, chores_s, time.monotonic())
        pause = threading.Event()
        # It wakes at the same moments as the chains' readings, which costs less.
        while not pause.wait(_STEP_S - time.monotonic() % _STEP_S):
            frames_s, chores_s = self._cpu_times()
            now = time.monotonic()
            granted = {Priority.FRAMES, Priority.CHORES}
            if not chores_budget.is_kept(chores_s, now):
                granted.remove(Priority.CHORES)
            if not frames_budget.is_kept(frames_s, now):
                granted.clear()
            self._grant(granted)

    def _cpu_times(self) -> tuple[float, float]:
        """Returns the processor time of frames, and of chores."""
        chores_s = 0.0
        for thread_id, priority in list(self._priorities.items()):
            if priority is Priority.CHORES:
                with suppress(OSError):
                    thread_clock = ~thread_id << 3 | 6  # Linux's id for one thread's CPU clock.
                    chores_s += time.clock_gettime(thread_clock)
        return time.process_time() - chores_s, chores_s

    def _grant(self, priorities: set[Priority]) -> None:
        if priorities != self._real_time:
            with self._lock:
                self._real_time = priorities
                self.frames_are_real_time = Priority.FRAMES in priorities
                for thread_id, priority in self._priorities.items():
                    self._apply(thread_id, priority)

    def _apply(self, thread_id: int, priority: Priority) -> None:
        if priority in self._real_time:
            scheduling.favour(priority, thread_id)
        else:
            scheduling.make_ordinary(priority, thread_id)


GOVERNOR: Final = PriorityGovernor()
