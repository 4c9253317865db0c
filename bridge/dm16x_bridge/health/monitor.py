"""Watches one chain's health, and decides when the chain is read next."""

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

SLOW_S = 0.4  # Between readings, when the chain is dark or cannot report LED faults.
NO_READBACK_S = 1.0  # Between refreshes of a chain that cannot be read.
_LONG_CHAIN = 1024  # Outputs. During a show, a longer one is read slowly to spare the processor.
_SHORT_READINGS = 2 * CLEAN_READINGS


def next_on_grid(now: float, step_s: float) -> float:
    """Returns the next multiple of `step_s`.

    That makes the threads of all chains wake together, which costs less than waking one by one.
    """
    return ((now + 1e-6) // step_s + 1) * step_s


class ChainMonitor:
    """Watches one chain's link, LEDs and heat while it runs."""

    def __init__(
        self, driver: Driver, fault_table: FaultTable, short_check_s: float | None, now: float
    ) -> None:
        self.fault_table = fault_table
        self.reader = StatusReader(driver)
        self.judge_at = -math.inf  # When the next reading is to be judged: checked for faults.
        self.test: SelfTest | None = None
        self.alarm_pin: bool | None = None
        self.diagnosis = wires.Diagnosis()
        self._driver = driver
        self._test_frames: Iterator[Frame] = iter(())
        self._short_check_s = math.inf
        if short_check_s and "short" in driver.detects:
            self._short_check_s = short_check_s
        self._short_check_at = now + self._short_check_s
        self._short_readings_left = 0
        self._had_readback = False

    @property
    def problem(self) -> str | None:
        """What is wrong with the link or the status bits, in words for the user."""
        reader = self.reader
        if reader.link.state == "broken":
            return self.diagnosis.problem or wires.no_answer(self._driver)
        if reader.latch.unlatched:
            return wires.no_latch(reader.latch.unlatched, self._driver.settings.count)
        if reader.status_problem:
            return self.diagnosis.problem or reader.status_problem
        return None

    @property
    def wants_diagnosis(self) -> bool:
        return self.reader.link.state == "broken" or self.reader.status_problem is not None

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
        """Starts a self-test. `test_frame` then gives the frames to show."""
        test = SelfTest(
            self._driver,
            plan,
            by_status=self.reader.has_readback and self._driver.settings.reports_leds,
            link_broken=self.reader.state == "broken",
        )
        self.test = test
        self._test_frames = test.frames()
        self._short_readings_left = 0
        self.judge_at = -math.inf
        return test

    def test_frame(self) -> Frame | None:
        """Returns the self-test's next frame. At its end, keeps its results and returns None."""
        frame = next(self._test_frames, None)
        test = self.test
        if frame is None and test:
            if test.status_disproved and test.problem:
                self.reader.disprove(test.problem)
                self.fault_table.mark_unknown()
                self._had_readback = False
            self.fault_table.adopt(test.fault_table)
            self.test = None
        return frame

    def abandon_test(self, reason: str) -> None:
        if self.test:
            self.test.problem = reason
            self.test = None

    def read(self, received: bytes, frame: Frame, now: float, *, judge: bool) -> None:
        """Passes on what came back, to the self-test's fault table if one is running."""
        fault_table = self.test.fault_table if self.test else self.fault_table
        self.reader.read(received, frame, now, fault_table, judge=judge)

    def lost_link(self) -> bool:
        """Whether the readback or the chips' settings have been lost since the last call."""
        had_readback = self._had_readback
        has_readback = self.reader.has_readback
        self._had_readback = has_readback
        if had_readback and not has_readback:
            self.fault_table.mark_unknown()
        return had_readback and (self.reader.lost_settings or not has_readback)

    def note_restored(self) -> None:
        """Notes that the chips get their settings again, which also ends a check for shorts."""
        self.reader.lost_settings = False
        self._short_readings_left = 0

    def note_judged(self, now: float, *, lit: bool) -> None:
        """Advances the check for shorts, and reads ALARM. Call it outside self-tests only."""
        if self._short_readings_left:
            self._short_readings_left -= 1
        elif now >= self._short_check_at and self.reader.has_readback and lit:
            self._short_check_at = now + self._short_check_s
            self._short_readings_left = _SHORT_READINGS
        if self._driver.settings.has_alarm:
            self.alarm_pin = self._driver.alarm_raised()

    def schedule_reading(self, now: float, *, judged: bool, streaming: bool, lit: bool) -> None:
        """Sets `judge_at`: at once while anything is undecided, or else after an interval."""
        reader = self.reader
        is_urgent = reader.pending or reader.lost_settings or self._short_readings_left > 0
        if is_urgent or (judged and self.fault_table.wants_readings(to_prove=not streaming)):
            self.judge_at = now
        elif judged:
            self.judge_at = next_on_grid(now, self._interval_s(streaming=streaming, lit=lit))

    def _interval_s(self, *, streaming: bool, lit: bool) -> float:
        settings = self._driver.settings
        if not settings.readback:
            return NO_READBACK_S
        if streaming and settings.outputs > _LONG_CHAIN:
            return SLOW_S
        return self._driver.read_interval_s if lit and settings.spec.detects else SLOW_S
