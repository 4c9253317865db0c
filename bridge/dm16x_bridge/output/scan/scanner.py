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
    """The next point of the grid that leaves a row a quarter of a turn, however late it is."""
    return due + turn_s * max(1, math.ceil((lit_at - due) / turn_s + 0.25))


class Scanner:
    def __init__(
        self,
        rows: Rows,
        turn_s: float,
        shared: SharedMemory,
        bridge: socket.socket,
        guard: socket.socket,
    ) -> None:
        self._rows, self._turn_s, self._shared, self._bridge = rows, turn_s, shared, bridge
        self._news = select.poll()
        self._news.register(bridge, select.POLLIN)
        self._news.register(guard, select.POLLHUP)
        self._due = time.monotonic()
        self._next = rows.calls
        self._answers: list[bytes] = []
        self._ration = CpuBudget(SHARE, time.process_time(), self._due)
        self._favoured, self._wanted = False, True

    def run(self) -> None:
        """Returns when the bridge or the guard has gone. Raises OSError if a device fails twice."""
        failed_at = -math.inf
        while self._wanted:
            try:
                self._refresh(self._next)
            except OSError:
                self._rows.turn_off()
                if time.monotonic() - failed_at < _RETRY_S:
                    raise
                failed_at = time.monotonic()

    def _refresh(self, rows: list[ScanRow]) -> None:
        pulse, turn_s, clock, sleep = self._shared.pulse, self._turn_s, time.monotonic, time.sleep
        for row in rows:
            blank, loads, light = row
            blank()
            pulse[0] = count = (pulse[0] | 1) + 1 & 0xFFFF_FFFF
            for load in loads:
                load()
            pulse[0] = count + 1
            light()
            self._due = end_of_turn(self._due, turn_s, clock())
            if row is rows[-1]:
                self._prepare()  # While a row is lit, so that it adds nothing to the dark time.
            sleep(max(self._due - clock(), 0))

    def _prepare(self) -> None:
        """A frame is taken up between refreshes, so that none shows rows of two."""
        if frame := self._shared.newest():
            self._rows.load(frame)
        self._next = self._rows.calls
        while self._answers:
            with suppress(OSError):
                self._bridge.send(messages.ANSWER + self._answers.pop(), socket.MSG_DONTWAIT)
        for _, events in self._news.poll(0):
            if events & select.POLLHUP:
                self._wanted = False
            else:
                question = self._bridge.recv(messages.LONGEST)
                self._next = self._rows.asking(question[1:], self._answers)
        if self._ration.is_kept(time.process_time(), self._due) != self._favoured:
            self._favoured = not self._favoured
            (scheduling.favour if self._favoured else scheduling.make_ordinary)(Priority.SCAN)
