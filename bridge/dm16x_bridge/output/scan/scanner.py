"""Lights the rows in turn, on a fixed grid of time."""

import math
import select
import socket
import time
from contextlib import suppress

from dm16x_bridge.output.scan import messages
from dm16x_bridge.output.scan.rows import Rows, ScanRow
from dm16x_bridge.output.scan.shared import SharedMemory
from dm16x_bridge.realtime import scheduling
from dm16x_bridge.realtime.cpu_budget import CpuBudget
from dm16x_bridge.realtime.scheduling import Priority

SHARE = 0.5  # Of a core. A scan that needs more, as one by GPIO lines may, is not real-time.
_RETRY_S = 1.0


def end_of_turn(due: float, turn_s: float, lit_at: float) -> float:
    """Returns the next point of the grid that leaves a row at least a quarter of a turn."""
    return due + turn_s * max(1, math.ceil((lit_at - due) / turn_s + 0.25))


class Scanner:
    """Refreshes a matrix, and between refreshes takes new frames and the bridge's questions."""

    def __init__(
        self,
        rows: Rows,
        turn_s: float,
        shared: SharedMemory,
        bridge: socket.socket,
        guard: socket.socket,
    ) -> None:
        self._rows = rows
        self._turn_s = turn_s
        self._shared = shared
        self._bridge = bridge
        self._poller = select.poll()
        self._poller.register(bridge, select.POLLIN)
        self._poller.register(guard, select.POLLHUP)
        self._due = time.monotonic()
        self._next_rows = rows.calls
        self._answers: list[bytes] = []
        self._cpu_budget = CpuBudget(SHARE, time.process_time(), self._due)
        self._is_real_time = False
        self._running = True

    def run(self) -> None:
        """Scans until the bridge or the guard has gone. Raises OSError if a device fails twice."""
        failed_at = -math.inf
        while self._running:
            try:
                self._refresh(self._next_rows)
            except OSError:
                self._rows.turn_off()
                if time.monotonic() - failed_at < _RETRY_S:
                    raise
                failed_at = time.monotonic()

    def _refresh(self, rows: list[ScanRow]) -> None:
        pulse = self._shared.pulse
        turn_s = self._turn_s
        clock = time.monotonic
        sleep = time.sleep
        for row in rows:
            blank, loads, light = row
            blank()
            count = ((pulse[0] | 1) + 1) & 0xFFFF_FFFF  # The next even number: no row is on.
            pulse[0] = count
            for load in loads:
                load()
            pulse[0] = count + 1
            light()
            self._due = end_of_turn(self._due, turn_s, clock())
            if row is rows[-1]:
                # This is done while a row is lit, so that it adds nothing to the dark time.
                self._prepare_next_refresh()
            sleep(max(self._due - clock(), 0))

    def _prepare_next_refresh(self) -> None:
        """Takes up a new frame between two refreshes, so that no refresh mixes two frames."""
        if frame := self._shared.newest():
            self._rows.load(frame)
        self._next_rows = self._rows.calls
        while self._answers:
            with suppress(OSError):
                self._bridge.send(messages.ANSWER + self._answers.pop(), socket.MSG_DONTWAIT)
        for _, events in self._poller.poll(0):
            if events & select.POLLHUP:
                self._running = False
            else:
                question = self._bridge.recv(messages.LONGEST)
                self._next_rows = self._rows.asking(question[1:], self._answers)
        self._follow_cpu_budget()

    def _follow_cpu_budget(self) -> None:
        is_within_budget = self._cpu_budget.is_kept(time.process_time(), self._due)
        if is_within_budget == self._is_real_time:
            return
        self._is_real_time = is_within_budget
        if is_within_budget:
            scheduling.favour(Priority.SCAN)
        else:
            scheduling.make_ordinary(Priority.SCAN)
