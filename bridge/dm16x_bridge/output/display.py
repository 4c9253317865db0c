"""Decides what one chain shows, and when it is written. It never sleeps: its caller calls `tick`
when `due` has come.
"""

import math
import random
from collections.abc import Callable

from dm16x_bridge.chips.driver import Driver
from dm16x_bridge.config.model import Policy
from dm16x_bridge.frames import Frame
from dm16x_bridge.health import link
from dm16x_bridge.health.findings import Findings
from dm16x_bridge.health.selftest import Batch, SelfTest, batches
from dm16x_bridge.health.watch import BLIND_S, Watch, next_on_grid
from dm16x_bridge.output.dither import Dither
from dm16x_bridge.output.limiter import Limiter

QUICK_S = 0.025  # Longer than a console's frame, so that during a show its latches do for all.
_RESTORE_S = 0.25
_PROBE_S = 2.0


class Display:
    def __init__(
        self,
        driver: Driver,
        policy: Policy,
        findings: Findings,
        clock: Callable[[], float],
        give_way: Callable[[], None] = lambda: None,
    ) -> None:
        """`give_way` is called between a latch and the judging, to let other chains latch first."""
        self.driver = driver
        self.watch = Watch(driver, findings, policy.short_check_s, clock())
        self.limiter = Limiter(driver.settings, policy)
        self.shown: Frame = driver.dark
        self.due = math.inf
        self._policy, self._clock, self._give_way = policy, clock, give_way
        self._wanted: Frame = driver.dark
        self._dither = Dither(driver.settings.outputs) if driver.settings.dither else None
        self._random = random.Random(0)
        self._plain_until = -math.inf  # Until then a new frame needs nothing but to be shown.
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
        self._new_frame_at = began = self._clock()
        if began < self._plain_until:
            self.driver.show(frame)
            ended = self._clock()
            self.watch.reader.latched(frame, began, ended)
            self.shown = frame
            if self.due < ended + QUICK_S:
                self.due = ended + QUICK_S
        # A test has the outputs to itself, and a matrix keeps its pace.
        elif self.watch.test is None and not self.driver.settings.matrix:
            self.tick()

    def tick(self) -> None:
        driver, watch, began = self.driver, self.watch, self._clock()
        frame = self._next_frame(began)
        judge = began >= watch.judge_at
        if began >= self._refresh_at and not watch.reader.sighted:
            self._refresh_at = next_on_grid(began, BLIND_S)
            driver.refresh(frame)  # Unseen, the chips may have lost power at any time.
            ended = self._clock()
            judge &= not driver.settings.readback
        elif driver.settings.readback:
            received = driver.exchange(frame, watch.reader.link.marker)
            ended = self._clock()
            if judge and self._plain_until > -math.inf:
                self._give_way()
            watch.read(received, judge=judge)
        else:
            driver.show(frame)
            ended = self._clock()
        watch.reader.latched(frame, began, ended)
        self.shown = frame
        self._look_after(frame, ended, judged=judge)
        self._plan(began, ended, judged=judge)

    def plan_selftest(self) -> list[Batch]:
        """Raises RefusedError if the chain cannot be tested now."""
        self.watch.check_testable()
        return batches(self.driver.settings, self.limiter.full_ma, self._policy.budget_ma)

    def begin_selftest(
        self, plan: list[Batch], may_switch: Callable[[], bool] = lambda: True
    ) -> SelfTest:
        self.due = self._plain_until = -math.inf
        return self.watch.begin_test(plan, may_switch)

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

    def _look_after(self, frame: Frame, now: float, *, judged: bool) -> None:
        """Does what follows from the watch's verdicts."""
        driver, watch = self.driver, self.watch
        if watch.lost_link():
            self.cancel_selftest("The link broke during the test.")
        if watch.reader.lost_settings and now >= self._restore_at:
            self._restore_at = now + _RESTORE_S
            watch.note_restored()
            driver.restore(frame)
            self._disturbed()
        elif watch.reader.link.state == "broken" and now >= self._probe_at:
            self._probe_at = now + _PROBE_S
            watch.reader.link.chips_found = link.count_chips(driver)
            driver.show(frame)  # No stray pulse may find the probe in the register.
            self._disturbed()
        if judged and watch.test is None:
            watch.note_judged(now, lit=frame != driver.dark)
            self._detect(watch.looks_for, frame)
            if self._policy.heat_dim_to is not None:
                alarm = watch.findings.alarm
                self.limiter.note_heat(
                    hot=bool(alarm.faulty.any()), cool=bool(alarm.good.all()), now=now
                )

    def _detect(self, kind: str, frame: Frame) -> None:
        if self.driver.detecting != kind:
            self.driver.detect(kind, frame)
            self._disturbed()

    def _disturbed(self) -> None:
        self.watch.reader.disturbed(self._clock())

    def _plan(self, began: float, ended: float, *, judged: bool) -> None:
        driver, watch = self.driver, self.watch
        if watch.test:
            self.due = ended + max(driver.settle_s / 2, 0.001)
            return
        streaming = began - self._new_frame_at < QUICK_S
        watch.plan(began, judged=judged, streaming=streaming, lit=self.shown != driver.dark)
        if self.limiter.ramping:
            watch.judge_at = began
        # The scatter keeps readings from always meeting the same moment of the PWM period.
        soonest = ended + QUICK_S + 0.004 * self._random.random()
        self.due = min(max(watch.judge_at, soonest), began + driver.repeat_s)
        if self._dither:
            self.due = min(self.due, self._dither.due)
        plain = not (
            driver.forgets or self._dither or self.limiter.active or driver.repeat_s < math.inf
        )
        self._plain_until = watch.judge_at if plain else -math.inf
