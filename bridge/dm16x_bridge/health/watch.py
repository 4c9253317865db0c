"""Keeps one chain showing the wanted frame, and keeps an eye on it. It never sleeps: its caller
calls `tick` when `due` has come.
"""

import math
import random
from collections.abc import Callable, Iterator

from dm16x_bridge.chips.dither import Dither
from dm16x_bridge.chips.driver import Driver
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.frames import Frame
from dm16x_bridge.health import link
from dm16x_bridge.health.evidence import CLEAN_READINGS
from dm16x_bridge.health.findings import Findings
from dm16x_bridge.health.limits import Limiter, Policy
from dm16x_bridge.health.reader import Reader
from dm16x_bridge.health.selftest import Batch, SelfTest, batches

QUICK_S = 0.025  # Longer than a console's frame, so that during a show its latches do for all.
SLOW_S = 0.4
REFRESH_S = 1.0
_LONG_CHAIN = 1024  # Outputs. During a show, a longer one is read slowly to spare the processor.
_RESTORE_S = 0.25
_PROBE_S = 2.0
_SHORT_READINGS = 2 * CLEAN_READINGS


def _next_on_grid(now: float, step_s: float) -> float:
    """Chains share a grid, since a thread that wakes alone costs more than one after another."""
    return ((now + 1e-6) // step_s + 1) * step_s


class Watch:
    def __init__(
        self,
        driver: Driver,
        policy: Policy,
        findings: Findings,
        clock: Callable[[], float],
        give_way: Callable[[], None] = lambda: None,
    ) -> None:
        """`give_way` is called between a latch and the judging, to let other chains latch first."""
        self._give_way = give_way
        self.driver, self.findings = driver, findings
        self.reader = Reader(driver)
        self.limiter = Limiter(driver.settings, policy)
        self.shown: Frame = driver.dark
        self.due = math.inf
        self.test: SelfTest | None = None
        self.alarm_pin: bool | None = None
        self._policy, self._clock = policy, clock
        self._wanted: Frame = driver.dark
        self._test_frames: Iterator[Frame] = iter(())
        self._dither = Dither(driver.settings.outputs) if driver.settings.dither else None
        self._random = random.Random(0)
        self._plain_until = -math.inf  # Until then a new frame needs nothing but to be shown.
        self._new_frame_at = self._judge_at = self._restore_at = self._probe_at = -math.inf
        self._refresh_at = _next_on_grid(clock() + REFRESH_S / 2, REFRESH_S)
        self._short_check_at = clock() + (policy.short_check_s or math.inf)
        self._short_readings_left = 0
        self._was_sighted = False

    @property
    def problem(self) -> str | None:
        if self.reader.link.state == "broken":
            return link.explain(self.reader.link.chips_found, self.driver.settings.count)
        return self.reader.doubt

    def start(self, frame: Frame, *, lit: bool = False) -> None:
        """A chain that is not `lit` already stays dark until its trims are set."""
        self.cancel_selftest("The chain was restarted during the test.", tidy=False)
        limited = self._showable(frame, self._clock())
        first = limited if lit or self._policy.hold_at_stop else self.driver.dark
        (self.driver.recover if lit else self.driver.start)(first)
        self.reader.latched(first, self._clock(), self._clock())
        self.reader.disturbed(self._clock())
        self._wanted = frame
        self.tick()

    def show(self, frame: Frame) -> None:
        self._wanted = frame
        self._new_frame_at = began = self._clock()
        if began < self._plain_until:
            self.driver.show(frame)
            ended = self._clock()
            self.reader.latched(frame, began, ended)
            self.shown = frame
            if self.due < ended + QUICK_S:
                self.due = ended + QUICK_S
        # A test has the outputs to itself, and a matrix keeps its pace.
        elif self.test is None and not self.driver.settings.matrix:
            self.tick()

    def tick(self) -> None:
        began = self._clock()
        frame = self._next_frame(began)
        judge = began >= self._judge_at
        if began >= self._refresh_at and not self.reader.sighted:
            self._refresh_at = _next_on_grid(began, REFRESH_S)
            self.driver.refresh(frame)  # Unseen, the chips may have lost power at any time.
            ended = self._clock()
            judge &= not self.driver.settings.readback
        elif self.driver.settings.readback:
            received = self.driver.exchange(frame, self.reader.link.marker)
            ended = self._clock()
            if judge and self._plain_until > -math.inf:
                self._give_way()
            findings = self.test.findings if self.test else self.findings
            self.reader.take(received, findings, judge=judge)
        else:
            self.driver.show(frame)
            ended = self._clock()
        self.reader.latched(frame, began, ended)
        self.shown = frame
        self._look_after(frame, ended, judged=judge)
        self._plan(began, ended, judged=judge)

    def plan_selftest(self) -> list[Batch]:
        """Raises RefusedError if the chain cannot be tested now."""
        settings = self.driver.settings
        if not settings.spec.detects:
            raise RefusedError(f"The {settings.spec.name.upper()} cannot report LED faults.")
        if not (self.reader.sighted or settings.has_alarm):
            unwired = 'The chain has no readback. Wire it to MISO and set "readback: true".'
            starting = "The chain's link is not proved yet."
            raise RefusedError(self.problem or (starting if settings.readback else unwired))
        return batches(settings, self.limiter.full_ma, self._policy.budget_ma)

    def begin_selftest(
        self, plan: list[Batch], may_switch: Callable[[], bool] = lambda: True
    ) -> SelfTest:
        self.test = SelfTest(self.driver, plan, may_switch, by_status=self.reader.sighted)
        self._test_frames = self.test.frames()
        self._short_readings_left = 0
        self.due = self._judge_at = self._plain_until = -math.inf
        return self.test

    def cancel_selftest(self, reason: str, *, tidy: bool = True) -> None:
        if self.test:
            self.test.problem = reason
            self.test = None
            if tidy:
                self._back_to_watching()

    def stop(self, *, hold: bool = False) -> None:
        hold |= self._policy.hold_at_stop
        interrupted = self.test is not None or self.driver.detecting != "open"
        self.cancel_selftest("The bridge stopped during the test.", tidy=False)
        if interrupted:
            self._back_to_watching()
            self.driver.show(self._showable(self._wanted, self._clock()))
        self.driver.stop(hold=hold)

    def _next_frame(self, now: float) -> Frame:
        if self.test:
            before = self.driver.detecting
            frame = next(self._test_frames, None)
            if self.driver.detecting != before:
                self.reader.disturbed(self._clock())
            if frame is not None:
                return frame
            if self.test.status_disproved and self.test.problem:
                self.reader.disprove(self.test.problem)
                self.findings.lose_sight()
                self._was_sighted = False
            self.findings.adopt(self.test.findings)
            self.test = None
            self._back_to_watching()
        return self._showable(self._wanted, now)

    def _showable(self, frame: Frame, now: float) -> Frame:
        return self.limiter.limit(self._dither.apply(frame, now) if self._dither else frame, now)

    def _back_to_watching(self) -> None:
        self._detect("open", self.driver.dark)
        if self.driver.settings.has_alarm:
            self.driver.enable(True)

    def _look_after(self, frame: Frame, now: float, *, judged: bool) -> None:
        driver, reader = self.driver, self.reader
        if self._was_sighted and not reader.sighted:
            self.findings.lose_sight()
        if self._was_sighted and (reader.lost_settings or not reader.sighted):
            self.cancel_selftest("The link broke during the test.")
        self._was_sighted = reader.sighted
        if reader.lost_settings and now >= self._restore_at:
            reader.lost_settings, self._restore_at = False, now + _RESTORE_S
            self._short_readings_left = 0
            driver.restore(frame)
            reader.disturbed(self._clock())
        elif reader.link.state == "broken" and now >= self._probe_at:
            self._probe_at = now + _PROBE_S
            reader.link.chips_found = link.count_chips(driver)
            driver.show(frame)  # No stray pulse may find the probe in the register.
            reader.disturbed(self._clock())
        if judged and self.test is None:
            self._check_shorts(frame, now)
            if self._policy.heat_dim_to is not None:
                alarm = self.findings.alarm
                self.limiter.note_heat(
                    hot=bool(alarm.faulty.any()), cool=bool(alarm.good.all()), now=now
                )
            if driver.settings.has_alarm:
                self.alarm_pin = driver.alarm_raised()

    def _check_shorts(self, frame: Frame, now: float) -> None:
        if self._short_readings_left:
            self._short_readings_left -= 1
            if not self._short_readings_left:
                self._detect("open", frame)
        elif now >= self._short_check_at and self.reader.sighted and frame != self.driver.dark:
            self._short_check_at = now + (self._policy.short_check_s or math.inf)
            self._short_readings_left = _SHORT_READINGS
            self._detect("short", frame)

    def _detect(self, kind: str, frame: Frame) -> None:
        if self.driver.detecting != kind:
            self.driver.detect(kind, frame)
            self.reader.disturbed(self._clock())

    def _plan(self, began: float, ended: float, *, judged: bool) -> None:
        driver = self.driver
        if self.test:
            self.due = ended + max(driver.settle_s / 2, 0.001)
            return
        streaming = began - self._new_frame_at < QUICK_S
        wanted = self.reader.pending or self.findings.wants_readings(to_prove=not streaming)
        if wanted or self._short_readings_left or self.limiter.ramping or self.reader.lost_settings:
            self._judge_at = began
        elif judged:
            self._judge_at = _next_on_grid(began, self._interval_s(streaming=streaming))
        # The scatter keeps readings from always meeting the same moment of the PWM period.
        soonest = ended + QUICK_S + 0.004 * self._random.random()
        self.due = min(max(self._judge_at, soonest), began + driver.repeat_s)
        if self._dither:
            self.due = min(self.due, self._dither.due)
        plain = not (
            driver.forgets or self._dither or self.limiter.active or driver.repeat_s < math.inf
        )
        self._plain_until = self._judge_at if plain else -math.inf

    def _interval_s(self, *, streaming: bool) -> float:
        settings = self.driver.settings
        if not settings.readback:
            return REFRESH_S
        if streaming and settings.outputs > _LONG_CHAIN:
            return SLOW_S
        lit = settings.spec.detects and self.shown != self.driver.dark
        return self.driver.watch_s if lit else SLOW_S
