"""Lights every output in turn and judges it. The test yields frames, and its caller shows them."""

from collections.abc import Generator, Iterator

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.errors import RefusedError
from dm16x_bridge.frames import Frame, frame_of
from dm16x_bridge.hardware.chips.driver import Driver, Flags
from dm16x_bridge.hardware.chips.settings import ChainSettings
from dm16x_bridge.health.debouncer import CLEAN_READINGS, FAULT_READINGS
from dm16x_bridge.health.fault_table import FaultTable
from dm16x_bridge.health.wires import ALARM_LOW

CANCELLED = "The test was cancelled."  # The `problem` of a test that a user has stopped.
_MOST_READINGS = 5 * CLEAN_READINGS
Batch = NDArray[np.intp]  # The outputs that are lit and tested together.


def batches(
    settings: ChainSettings, full_ma: NDArray[np.float64] | None, budget_ma: float | None
) -> list[Batch]:
    """Groups the outputs: one of each chip, or of as many chips as the budget allows."""
    chips = settings.count
    if budget_ma is not None and full_ma is not None:
        chips = min(chips, int(budget_ma // full_ma.max()))
        if not chips:
            raise RefusedError(
                f"One output at full takes {full_ma.max():.1f} mA, "
                f"which is over the chain's budget of {budget_ma:g} mA."
            )
    outputs_by_pin = np.arange(settings.outputs).reshape(settings.count, -1).T
    return [
        outputs[first : first + chips]
        for outputs in outputs_by_pin
        for first in range(0, settings.count, chips)
    ]


class SelfTest:
    """Holds one run of a chain's self-test, and what it has found."""

    def __init__(
        self, driver: Driver, plan: list[Batch], *, by_status: bool, link_broken: bool
    ) -> None:
        self.kinds = driver.detects
        self.limits = driver.limits
        self._link_broken = link_broken
        self.fault_table = FaultTable(driver.settings)  # Empty, so that only new readings count.
        self.overheated: bool | None = None  # By the ALARM pin, which speaks for the whole chain.
        self.problem: str | None = None
        self.status_disproved = False  # Whether the ALARM pin contradicted the status bits.
        self.progress = 0.0
        self._driver = driver
        self._plan = plan
        self._by_status = by_status

    def frames(self) -> Iterator[Frame]:
        """Yields the frames to show. The caller reads the chain between one frame and the next."""
        driver = self._driver
        if self._by_status:
            yield from self._read_status()
        if driver.settings.has_alarm:
            yield from self._read_alarm_pin(driver)

    def _read_status(self) -> Iterator[Frame]:
        """Lights each batch until its status bits have decided it, for each kind of fault."""
        driver = self._driver
        kinds = self.kinds
        for turn, kind in enumerate(kinds):
            if driver.detecting != kind:
                driver.detect(kind, driver.dark)
            debouncer = self.fault_table.outputs[kind]
            for place, batch in enumerate(self._plan):
                self.progress = (turn + place / len(self._plan)) / len(kinds)
                frame = self._frame_with(batch)
                for _ in range(_MOST_READINGS):
                    yield frame
                    if (debouncer.good | debouncer.faulty)[batch].all():
                        break

    def _read_alarm_pin(self, driver: Driver) -> Iterator[Frame]:
        """Tests heat and each output by the ALARM pin, which needs no layout of the status word."""
        if (yield from self._read_alarm_on(driver, driver.dark)) is not False:
            self.problem = ALARM_LOW
            return
        driver.enable(False)
        self.overheated = yield from self._read_alarm_on(driver, driver.dark)
        driver.enable(True)
        if self.overheated is not False:
            return  # A chip may have shut down, and then no output can be judged.
        faulty = np.zeros(driver.settings.outputs, bool)
        good = np.zeros(driver.settings.outputs, bool)
        for place, batch in enumerate(self._plan):
            self.progress = place / len(self._plan)
            if (yield from self._read_alarm_on(driver, self._frame_with(batch))) is False:
                good[batch] = True
                continue
            for output in batch:
                raised = yield from self._read_alarm_on(driver, self._frame_with(output))
                faulty[output] = raised is True
                good[output] = raised is False
        if (yield from self._read_alarm_on(driver, driver.dark)) is not False:
            self.problem = "ALARM stayed low. Check its wire and its pull-up."
            return
        self._merge_alarm_results(faulty, good)

    def _merge_alarm_results(self, faulty: Flags, good: Flags) -> None:
        """Records what the ALARM pin has shown, and compares it with the status bits."""
        by_status = self.fault_table.outputs["open"]
        if not faulty.any() and (self._link_broken or by_status.faulty.any()):
            # The pin has never moved. Its wire may be stuck, or no frame may have arrived.
            self.problem = (
                "ALARM never went low, so it proves no output good. "
                'Check the chain\'s wires with "dm16x-bridge doctor", the alarm wire too.'
            )
            return
        if ((by_status.good & faulty) | (by_status.faulty & good)).any():
            self.status_disproved = True
            self.problem = (
                "The ALARM pin and the status word name different outputs. "
                'Run "dm16x-bridge verify", which finds the chain\'s "layout".'
            )
        by_status.decide(faulty=faulty, good=good)

    def _read_alarm_on(self, driver: Driver, frame: Frame) -> Generator[Frame, None, bool | None]:
        """Shows a frame, and returns whether ALARM is raised on it, or None if the pin wavers."""
        yield frame
        seen = set()
        for _ in range(FAULT_READINGS):
            yield frame
            seen.add(driver.alarm_raised())
        return seen.pop() if len(seen) == 1 else None

    def _frame_with(self, outputs: Batch | np.intp) -> Frame:
        levels = np.zeros(self._driver.settings.outputs, np.uint16)
        levels[outputs] = self._driver.settings.top
        return frame_of(levels)
