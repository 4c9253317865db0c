"""Decides what one chain shows, and when it is written. It never sleeps: its caller calls `tick`
when `due` has come.
"""

import math
import random
from collections.abc import Callable
from typing import Final

from dm16x_bridge.config.model import Policy
from dm16x_bridge.frames import Frame
from dm16x_bridge.hardware.chips.driver import Driver
from dm16x_bridge.health import wires
from dm16x_bridge.health.fault_table import FaultTable
from dm16x_bridge.health.monitor import BLIND_S, ChainMonitor, next_on_grid
from dm16x_bridge.health.selftest import Batch, SelfTest, batches
from dm16x_bridge.output.dither import Dither
from dm16x_bridge.output.limiter import CurrentLimiter

# Longer than a console's frame, so that during a show its latches do for all.
QUICK_S: Final = 0.025
_RESTORE_S = 0.25
_PROBE_S = 2.0


class Display:
    def __init__(
        self,
        driver: Driver,
        policy: Policy,
        fault_table: FaultTable,
        clock: Callable[[], float],
        give_way: Callable[[], None] = lambda: None,
    ) -> None:
        """`give_way` is called between a latch and the judging, to let other chains latch first."""
        self.driver = driver
        self.watch = ChainMonitor(driver, fault_table, policy.short_check_s, clock())
        self.limiter = CurrentLimiter(driver.settings, policy)
        self.shown: Frame = driver.dark
        self.due = math.inf
        self._policy, self._clock, self._give_way = policy, clock, give_way
        self._wanted: Frame = driver.dark
        self._dither = Dither(driver.settings.outputs) if driver.settings.dither else None
        self._random = random.Random(0)
        self._readback = driver.settings.readback
        self._rest_s = QUICK_S
        self._new_frame_at = self._restore_at = self._probe_at = -math.inf
        self._refresh_at = next_on_grid(clock() + BLIND_S / 2, BLIND_S)

    def start(self, frame: Frame, *, lit: bool = False) -> None:
        """A chain that is not `lit` already stays dark until its trims are set."""
        self.watch.abandon_test("The chain was restarted during the test.")
        limited = self._showable(frame, self._clock())
        first = limited if lit or self._policy.hold_at_stop else self.driver.dark
        (self.driver.recover if lit else self.driver.start)(first)
        self.watch.reader.latched(first, self._clock(), self._clock())
        self._disturbed()
        self._wanted = frame
        self.tick()

    def show(self, frame: Frame) -> None:
        self._wanted = frame
        if self.watch.test is None:  # A test has the outputs to itself.
            self._new_frame_at = began = self._clock()
            self._write(self._showable(frame, began), began)

    def tick(self) -> None:
        began = self._clock()
        self._write(self._next_frame(began), began)

    def plan_selftest(self) -> list[Batch]:
        """Raises RefusedError if the chain cannot be tested now."""
        self.watch.check_testable()
        return batches(self.driver.settings, self.limiter.full_ma, self._policy.budget_ma)

    def begin_selftest(self, plan: list[Batch]) -> SelfTest:
        self.due = -math.inf
        return self.watch.begin_test(plan)

    def cancel_selftest(self, reason: str) -> None:
        if self.watch.test:
            self.watch.abandon_test(reason)
            self._back_to_watching()

    def stop(self, *, hold: bool = False) -> None:
        interrupted = self.watch.test is not None or self.driver.detecting != "open"
        self.watch.abandon_test("The bridge stopped during the test.")
        if interrupted:
            self._back_to_watching()
            self.driver.show(self._showable(self._wanted, self._clock()))
        self.driver.stop(hold=hold or self._policy.hold_at_stop)

    def _write(self, frame: Frame, began: float) -> None:
        driver, watch, reader = self.driver, self.watch, self.watch.reader
        judge, received = began >= watch.judge_at, b""
        if began >= self._refresh_at and not reader.has_readback:
            self._refresh_at = next_on_grid(began, BLIND_S)
            driver.refresh(frame)  # Unseen, the chips may have lost power at any time.
            judge = judge and not self._readback
        elif self._readback and (judge or driver.forgets):
            received = driver.exchange(frame, reader.link.marker)
        else:
            driver.show(frame)
        ended = self._clock()
        self.shown = frame
        if received:
            if judge and began == self._new_frame_at:
                self._give_way()
            watch.read(received, frame, began, judge=judge)
        reader.latched(frame, began, ended)
        if judge or received:
            self._look_after(frame, began, ended, judged=judge)
        if watch.test:
            self.due = ended + max(driver.settle_s / 2, 0.001)
        else:
            self.due = min(max(watch.judge_at, ended + self._rest_s), began + driver.repeat_s)
            if self._dither:
                self.due = min(self.due, self._dither.due)

    def _next_frame(self, now: float) -> Frame:
        if self.watch.test:
            before = self.driver.detecting
            frame = self.watch.test_frame()
            if self.driver.detecting != before:
                self._disturbed()
            if frame is not None:
                return frame
            self._back_to_watching()
        return self._showable(self._wanted, now)

    def _showable(self, frame: Frame, now: float) -> Frame:
        return self.limiter.limit(self._dither.apply(frame, now) if self._dither else frame, now)

    def _back_to_watching(self) -> None:
        self._detect("open", self.driver.dark)
        if self.driver.settings.has_alarm:
            self.driver.enable(True)

    def _look_after(self, frame: Frame, began: float, now: float, *, judged: bool) -> None:
        """Does what follows from the watch's verdicts."""
        driver, watch = self.driver, self.watch
        if watch.lost_link():
            self.cancel_selftest("The link broke during the test.")
        if watch.reader.lost_settings and now >= self._restore_at:
            self._restore_at = now + _RESTORE_S
            watch.note_restored()
            driver.restore(frame)
            self._disturbed()
        elif watch.wants_diagnosis and not watch.test and now >= self._probe_at:
            self._probe_at = now + _PROBE_S
            watch.diagnosis = wires.diagnose(driver)
            driver.refresh(frame)  # No stray pulse may find the probe in the register.
            self._disturbed()
        if watch.test:
            return
        lit = frame != driver.dark
        if judged:
            watch.note_judged(now, lit=lit)
            self._detect(watch.looks_for, frame)
            if self._policy.heat_dim_to is not None:
                alarm = watch.fault_table.alarm
                self.limiter.note_heat(
                    hot=bool(alarm.faulty.any()), cool=bool(alarm.good.all()), now=now
                )
            # The scatter keeps readings from always meeting the same moment of the PWM period.
            self._rest_s = QUICK_S + 0.004 * self._random.random()
        watch.plan(began, judged=judged, streaming=began - self._new_frame_at < QUICK_S, lit=lit)
        if self.limiter.ramping:
            watch.judge_at = began

    def _detect(self, kind: str, frame: Frame) -> None:
        if self.driver.detecting != kind:
            self.driver.detect(kind, frame)
            self._disturbed()

    def _disturbed(self) -> None:
        self.watch.reader.disturbed(self._clock())
