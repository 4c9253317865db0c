"""Judges what comes back from one chain, and says when it wants to see more."""

import math
from collections.abc import Iterator

from dm16x_bridge.errors import RefusedError
from dm16x_bridge.frames import Frame
from dm16x_bridge.hardware.chips.driver import Driver
from dm16x_bridge.health import wires
from dm16x_bridge.health.debouncer import CLEAN_READINGS
from dm16x_bridge.health.fault_table import FaultTable
from dm16x_bridge.health.selftest import Batch, SelfTest
from dm16x_bridge.health.status_reader import StatusReader

SLOW_S = 0.4
BLIND_S = 1.0
_LONG_CHAIN = 1024  # Outputs. During a show, a longer one is read slowly to spare the processor.
_SHORT_READINGS = 2 * CLEAN_READINGS


def next_on_grid(now: float, step_s: float) -> float:
    """Chains share a grid, since a thread that wakes alone costs more than one after another."""
    return ((now + 1e-6) // step_s + 1) * step_s


class ChainMonitor:
    """Watches one chain's link, LEDs and heat while it runs."""

    def __init__(
        self, driver: Driver, fault_table: FaultTable, short_check_s: float | None, now: float
    ) -> None:
        self.fault_table, self.reader = fault_table, StatusReader(driver)
        self.judge_at = -math.inf  # When it next wants a reading to judge.
        self.test: SelfTest | None = None
        self.alarm_pin: bool | None = None
        self.diagnosis = wires.Diagnosis()
        self._driver = driver
        self._test_frames: Iterator[Frame] = iter(())
        self._short_check_s = (short_check_s if "short" in driver.detects else None) or math.inf
        self._short_check_at = now + self._short_check_s
        self._short_readings_left = 0
        self._had_readback = False

    @property
    def problem(self) -> str | None:
        reader = self.reader
        if reader.link.state == "broken":
            return self.diagnosis.problem or wires.silence(self._driver)
        if reader.latch.unlatched:
            return wires.no_latch(reader.latch.unlatched, self._driver.settings.count)
        return reader.doubt and (self.diagnosis.problem or reader.doubt)

    @property
    def wants_diagnosis(self) -> bool:
        return self.reader.link.state == "broken" or self.reader.doubt is not None

    @property
    def looks_for(self) -> str:
        """The kind of fault that it wants the chips to detect, outside a self-test."""
        return "short" if self._short_readings_left else "open"

    def check_testable(self) -> None:
        """Raises RefusedError if the chain cannot be tested now."""
        settings = self._driver.settings
        if not settings.spec.detects:
            raise RefusedError(f"The {settings.spec.name.upper()} cannot report LED faults.")
        if settings.layout.open is None and not settings.has_alarm:
            raise RefusedError('The layout\'s "open" is unknown. Run "dm16x-bridge verify".')
        if self.reader.latch.unlatched or not (self.reader.has_readback or settings.has_alarm):
            unwired = 'The chain has no readback. Wire it to MISO and set "readback: true".'
            starting = "The chain's link is not proved yet."
            raise RefusedError(self.problem or (starting if settings.readback else unwired))

    def begin_test(self, plan: list[Batch]) -> SelfTest:
        test = self.test = SelfTest(
            self._driver,
            plan,
            by_status=self.reader.has_readback and self._driver.settings.reports_leds,
            link_broken=self.reader.state == "broken",
        )
        self._test_frames = test.frames()
        self._short_readings_left, self.judge_at = 0, -math.inf
        return test

    def test_frame(self) -> Frame | None:
        """What the running test wants lit next, or None once it has ended."""
        frame, test = next(self._test_frames, None), self.test
        if frame is None and test:
            if test.status_disproved and test.problem:
                self.reader.disprove(test.problem)
                self.fault_table.lose_sight()
                self._had_readback = False
            self.fault_table.adopt(test.fault_table)
            self.test = None
        return frame

    def abandon_test(self, reason: str) -> None:
        if self.test:
            self.test.problem, self.test = reason, None

    def read(self, received: bytes, frame: Frame, now: float, *, judge: bool) -> None:
        fault_table = self.test.fault_table if self.test else self.fault_table
        self.reader.read(received, frame, now, fault_table, judge=judge)

    def lost_link(self) -> bool:
        """Whether the chain, or what it was set to, has been lost since the last call."""
        had_readback, has_readback = self._had_readback, self.reader.has_readback
        self._had_readback = has_readback
        if had_readback and not has_readback:
            self.fault_table.lose_sight()
        return had_readback and (self.reader.lost_settings or not has_readback)

    def note_restored(self) -> None:
        self.reader.lost_settings, self._short_readings_left = False, 0

    def note_judged(self, now: float, *, lit: bool) -> None:
        """Call it after each judged frame that is no part of a self-test."""
        if self._short_readings_left:
            self._short_readings_left -= 1
        elif now >= self._short_check_at and self.reader.has_readback and lit:
            self._short_check_at = now + self._short_check_s
            self._short_readings_left = _SHORT_READINGS
        if self._driver.settings.has_alarm:
            self.alarm_pin = self._driver.alarm_raised()

    def plan(self, now: float, *, judged: bool, streaming: bool, lit: bool) -> None:
        reader = self.reader
        unsettled = reader.pending or (
            judged and self.fault_table.wants_readings(to_prove=not streaming)
        )
        if unsettled or self._short_readings_left or reader.lost_settings:
            self.judge_at = now
        elif judged:
            self.judge_at = next_on_grid(now, self._interval_s(streaming=streaming, lit=lit))

    def _interval_s(self, *, streaming: bool, lit: bool) -> float:
        settings = self._driver.settings
        if not settings.readback:
            return BLIND_S
        if streaming and settings.outputs > _LONG_CHAIN:
            return SLOW_S
        return self._driver.watch_s if lit and settings.spec.detects else SLOW_S
