"""Keeps the bridge's threads real-time for as long as they leave the core to others too.

Linux runs a real-time thread for as long as it has work, and a flood of packets or requests is
endless work. Threads that pass their ration share the core like any other program's.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Final

from dm16x_bridge.realtime import scheduling
from dm16x_bridge.realtime.cpu_budget import CpuBudget
from dm16x_bridge.realtime.scheduling import Priority

FRAMES_SHARE, CHORES_SHARE = 0.6, 0.2  # Of a core.
_STEP_S = 0.4


class PriorityGovernor:
    def __init__(self) -> None:
        self.frames_are_real_time = False
        self._ranks: dict[int, Priority] = {}  # By thread id.
        self._real_time: set[Priority] = set()
        self._lock = threading.Lock()
        self._yield = scheduling.glibc("sched_yield")  # Python's own may keep the GIL.

    def give_way(self) -> None:
        """Lets the other frame threads go first. An ordinary thread would yield to anybody."""
        if self.frames_are_real_time:
            self._yield()

    def start(self) -> None:
        """Until then no thread is real-time, so a script that drives a chain is left as it is."""
        if scheduling.may_be_real_time():
            self._grant({Priority.FRAMES, Priority.CHORES})
            threading.Thread(target=self._run, name="governor", daemon=True).start()

    def enrol(self, rank: Priority) -> None:
        """For the calling thread, if it lives as long as the process. Others use `enrolled`."""
        scheduling.join_frame_core()
        with self._lock:
            self._ranks[threading.get_native_id()] = rank
            self._apply(threading.get_native_id(), rank)

    @contextmanager
    def enrolled(self, rank: Priority) -> Iterator[None]:
        self.enrol(rank)
        try:
            yield
        finally:
            with self._lock:  # Linux gives the id to some other thread later.
                del self._ranks[threading.get_native_id()]

    def _run(self) -> None:
        scheduling.join_frame_core()
        scheduling.make_real_time(Priority.GOVERNOR)
        frames_s, chores_s = self._used()
        frames = CpuBudget(FRAMES_SHARE, frames_s, time.monotonic())
        chores = CpuBudget(CHORES_SHARE, chores_s, time.monotonic())
        pause = threading.Event()
        while not pause.wait(_STEP_S - time.monotonic() % _STEP_S):  # With the chains' readings.
            (frames_s, chores_s), now = self._used(), time.monotonic()
            kept = (
                {Priority.FRAMES, Priority.CHORES}
                if chores.is_kept(chores_s, now)
                else {Priority.FRAMES}
            )
            self._grant(kept if frames.is_kept(frames_s, now) else set())

    def _used(self) -> tuple[float, float]:
        """The processor time of frames, and of chores."""
        chores_s = 0.0
        for thread_id, rank in list(self._ranks.items()):
            if rank is Priority.CHORES:
                with suppress(OSError):
                    chores_s += time.clock_gettime(~thread_id << 3 | 6)  # Linux's for one thread.
        return time.process_time() - chores_s, chores_s

    def _grant(self, ranks: set[Priority]) -> None:
        if ranks != self._real_time:
            with self._lock:
                self._real_time, self.frames_are_real_time = ranks, Priority.FRAMES in ranks
                for thread_id, rank in self._ranks.items():
                    self._apply(thread_id, rank)

    def _apply(self, thread_id: int, rank: Priority) -> None:
        if rank in self._real_time:
            scheduling.favour(rank, thread_id)
        else:
            scheduling.make_ordinary(rank, thread_id)


GOVERNOR: Final = PriorityGovernor()
