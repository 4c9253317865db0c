"""Decides what one chain shows, and when it is written."""

import math
import random
from collections.abc import Callable
from typing import Final

from dm16x_bridge.config.model import Policy
from dm16x_bridge.frames import Frame
from dm16x_bridge.hardware.chips.driver import Driver
from dm16x_bridge.health import wires
from dm16x_bridge.health.fault_table import FaultTable
from dm16x_bridge.health.monitor import NO_READBACK_S, ChainMonitor, next_on_grid
from dm16x_bridge.health.selftest import Batch, SelfTest, batches
from dm16x_bridge.output.dither import Dither
from dm16x_bridge.output.limiter import CurrentLimiter

# Longer than a console's frame, so that during a show no extra frame is sent just for a reading.
_SHORTEST_READING_GAP_S: Final = 0.025
_RESTORE_S = 0.25
_PROBE_S = 2.0


class Display:
    """Writes a chain's frames to its driver, with the extra writes that monitoring the chain needs.

    It never sleeps. Its caller calls `show` for each new frame, and `tick` when `due` has come.
    """

    def __init__(
        self,
        driver: Driver,
        policy: Policy,
        fault_table: FaultTable,
        clock: Callable[[], float],
        give_way: Callable[[], None] = lambda: None,
    ) -> None:
        """It calls `give_way` between a latch and the judging, so other chains latch first."""
        self.driver = driver
        self.monitor = ChainMonitor(driver, fault_table, policy.short_check_s, clock())
        self.limiter = CurrentLimiter(driver.settings, policy)
        self.shown: Frame = driver.dark
        self.due = math.inf
        self._policy = policy
        self._clock = clock
        self._give_way = give_way
        self._wanted: Frame = driver.dark
        self._dither = Dither(driver.settings.outputs) if driver.settings.dither else None
        self._random = random.Random(0)
        self._readback = driver.settings.readback
        self._reading_gap_s = _SHORTEST_READING_GAP_S
        self._new_frame_at = -math.inf
        self._restore_at = -math.inf
        self._probe_at = -math.inf
        self._refresh_at = next_on_grid(clock() + NO_READBACK_S / 2, NO_READBACK_S)

    def start(self, frame: Frame, *, lit: bool = False) -> None:
        """Sets the chips up. Unless they are `lit` already, they stay dark until that is done."""
        self.monitor.abandon_test("The chain was restarted during the test.")
        limited = self._dithered_and_limited(frame, self._clock())
        first = limited if lit or self._policy.hold_at_stop else self.driver.dark
        if lit:
            self.driver.recover(first)
        else:
            self.driver.start(first)
        self.monitor.reader.note_latch(first, self._clock(), self._clock())
        self._note_disturbance()
        self._wanted = frame
        self.tick()

    def show(self, frame: Frame) -> None:
        self._wanted = frame
        if self.monitor.test is None:  # A test has the outputs to itself.
            began = self._clock()
            self._new_frame_at = began
            self._write(self._dithered_and_limited(frame, began), began)

    def tick(self) -> None:
        began = self._clock()
        self._write(self._next_frame(began), began)

    def plan_selftest(self) -> list[Batch]:
        """Returns the batches of outputs for a self-test. Raises RefusedError if none can run."""
        self.monitor.check_testable()
        return batches(self.driver.settings, self.limiter.full_ma, self._policy.budget_ma)

    def begin_selftest(self, plan: list[Batch]) -> SelfTest:
        self.due = -math.inf
        return self.monitor.begin_test(plan)

    def cancel_selftest(self, reason: str) -> None:
        if self.monitor.test:
            self.monitor.abandon_test(reason)
            self._resume_monitoring()

    def stop(self, *, hold: bool = False) -> None:
        """Leaves the chips dark or, with `hold` or the policy to hold, lit as they are."""
        interrupted = self.monitor.test is not None or self.driver.detecting != "open"
        self.monitor.abandon_test("The bridge stopped during the test.")
        if interrupted:
            self._resume_monitoring()
            self.driver.show(self._dithered_and_limited(self._wanted, self._clock()))
        self.driver.stop(hold=hold or self._policy.hold_at_stop)

    def _write(self, frame: Frame, began: float) -> None:
        """Sends a frame, passes what comes back to the monitor, and sets when the next is due."""
        driver = self.driver
        monitor = self.monitor
        reader = monitor.reader
        judge = began >= monitor.judge_at
        received = b""
        if began >= self._refresh_at and not reader.has_readback:
            self._refresh_at = next_on_grid(began, NO_READBACK_S)
            driver.refresh(frame)  # With no readback, a loss of power would go unseen.
            judge = judge and not self._readback
        elif self._readback and (judge or driver.reads_every_frame):
            received = driver.exchange(frame, reader.link.marker)
        else:
            driver.show(frame)
        ended = self._clock()
        self.shown = frame
        if received:
            if judge and began == self._new_frame_at:
                self._give_way()
            monitor.read(received, frame, began, judge=judge)
        reader.note_latch(frame, began, ended)
        if judge or received:
            self._act_on_readings(frame, began, ended, judged=judge)
        self.due = self._next_due(began, ended)

    def _next_due(self, began: float, ended: float) -> float:
        """Returns when to write again, if no new frame comes first."""
        if self.monitor.test:
            return ended + max(self.driver.settle_s / 2, 0.001)
        next_reading = max(self.monitor.judge_at, ended + self._reading_gap_s)
        due = min(next_reading, began + self.driver.repeat_s)
        return min(due, self._dither.due) if self._dither else due

    def _next_frame(self, now: float) -> Frame:
        if self.monitor.test:
            before = self.driver.detecting
            frame = self.monitor.test_frame()
            if self.driver.detecting != before:
                self._note_disturbance()
            if frame is not None:
                return frame
            self._resume_monitoring()
        return self._dithered_and_limited(self._wanted, now)

    def _dithered_and_limited(self, frame: Frame, now: float) -> Frame:
        if self._dither:
            frame = self._dither.apply(frame, now)
        return self.limiter.limit(frame, now)

    def _resume_monitoring(self) -> None:
        self._set_detection("open", self.driver.dark)
        if self.driver.settings.has_alarm:
            self.driver.enable(True)

    def _act_on_readings(self, frame: Frame, began: float, now: float, *, judged: bool) -> None:
        """Restores lost settings, looks for a bad wire and dims for heat, as the monitor asks."""
        driver = self.driver
        monitor = self.monitor
        if monitor.lost_link():
            self.cancel_selftest("The link broke during the test.")
        if monitor.reader.lost_settings and now >= self._restore_at:
            self._restore_at = now + _RESTORE_S
            monitor.note_restored()
            driver.restore(frame)
            self._note_disturbance()
        elif monitor.wants_diagnosis and not monitor.test and now >= self._probe_at:
            self._probe_at = now + _PROBE_S
            monitor.diagnosis = wires.diagnose(driver)
            driver.refresh(frame)  # No stray pulse may find the probe in the register.
            self._note_disturbance()
        if monitor.test:
            return
        lit = frame != driver.dark
        if judged:
            monitor.note_judged(now, lit=lit)
            self._set_detection(monitor.looks_for, frame)
            if self._policy.heat_dim_to is not None:
                alarm = monitor.fault_table.alarm
                self.limiter.note_heat(
                    hot=bool(alarm.faulty.any()), cool=bool(alarm.good.all()), now=now
                )
            # The scatter keeps readings from always meeting the same moment of the PWM period.
            self._reading_gap_s = _SHORTEST_READING_GAP_S + 0.004 * self._random.random()
        streaming = began - self._new_frame_at < _SHORTEST_READING_GAP_S
        monitor.schedule_reading(began, judged=judged, streaming=streaming, lit=lit)
        if self.limiter.ramping:
            monitor.judge_at = began

    def _set_detection(self, kind: str, frame: Frame) -> None:
        if self.driver.detecting != kind:
            self.driver.detect(kind, frame)
            self._note_disturbance()

    def _note_disturbance(self) -> None:
        self.monitor.reader.note_disturbance(self._clock())
