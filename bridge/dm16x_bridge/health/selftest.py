"""Lights every output in turn and judges it. The test yields frames, and its caller shows them."""

from collections.abc import Generator, Iterator

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.errors import RefusedError
from dm16x_bridge.frames import Frame, frame_of
from dm16x_bridge.hardware.chips.driver import Driver
from dm16x_bridge.hardware.chips.settings import ChainSettings
from dm16x_bridge.health.debouncer import CLEAN_READINGS, FAULT_READINGS
from dm16x_bridge.health.fault_table import FaultTable
from dm16x_bridge.health.wires import ALARM_LOW

_MOST_READINGS = 5 * CLEAN_READINGS
Batch = NDArray[np.intp]


def batches(
    settings: ChainSettings, full_ma: NDArray[np.float64] | None, budget_ma: float | None
) -> list[Batch]:
    """One output of each chip at a time, or of as many chips as the budget allows."""
    chips = settings.count
    if budget_ma is not None and full_ma is not None:
        chips = min(chips, int(budget_ma // full_ma.max()))
        if not chips:
            raise RefusedError(
                f"One output at full takes {full_ma.max():.1f} mA, "
                f"which is over the chain's budget of {budget_ma:g} mA."
            )
    by_pin = np.arange(settings.outputs).reshape(settings.count, -1).T
    return [row[at : at + chips] for row in by_pin for at in range(0, settings.count, chips)]


class SelfTest:
    """Holds one run of a chain's self-test, and what it has found."""

    def __init__(
        self, driver: Driver, plan: list[Batch], *, by_status: bool, link_broken: bool
    ) -> None:
        self.kinds, self.limits = driver.detects, driver.limits
        self._link_broken = link_broken
        self.fault_table = FaultTable(driver.settings)  # Its own, so that only new evidence counts.
        self.overheated: bool | None = None  # By the ALARM pin, which speaks for the whole chain.
        self.problem: str | None = None
        self.status_disproved = False
        self.progress = 0.0
        self._driver, self._plan, self._by_status = driver, plan, by_status

    def frames(self) -> Iterator[Frame]:
        driver = self._driver
        if self._by_status:
            yield from self._read_status()
        if driver.settings.has_alarm:
            yield from self._read_alarm_pin(driver)

    def _read_status(self) -> Iterator[Frame]:
        driver = self._driver
        kinds = self.kinds
        for turn, kind in enumerate(kinds):
            if driver.detecting != kind:
                driver.detect(kind, driver.dark)
            evidence = self.fault_table.outputs[kind]
            for place, batch in enumerate(self._plan):
                self.progress = (turn + place / len(self._plan)) / len(kinds)
                frame = self._lit(batch)
                for _ in range(_MOST_READINGS):
                    yield frame
                    if (evidence.good | evidence.faulty)[batch].all():
                        break

    def _read_alarm_pin(self, driver: Driver) -> Iterator[Frame]:
        """Needs no layout of the status word, so it also checks the one that is in use."""
        if (yield from self._alarm(driver, driver.dark)) is not False:
            self.problem = ALARM_LOW
            return
        driver.enable(False)
        self.overheated = yield from self._alarm(driver, driver.dark)
        driver.enable(True)
        if self.overheated is not False:
            return  # A chip may have shut down, and then no output can be judged.
        faulty, good = np.zeros((2, driver.settings.outputs), bool)
        for place, batch in enumerate(self._plan):
            self.progress = place / len(self._plan)
            if (yield from self._alarm(driver, self._lit(batch))) is False:
                good[batch] = True
                continue
            for output in batch:
                raised = yield from self._alarm(driver, self._lit(output))
                faulty[output], good[output] = raised is True, raised is False
        if (yield from self._alarm(driver, driver.dark)) is not False:
            self.problem = "ALARM stayed low. Check its wire and its pull-up."
            return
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

    def _alarm(self, driver: Driver, frame: Frame) -> Generator[Frame, None, bool | None]:
        """Whether ALARM is raised on this frame, or None if it wavers."""
        yield frame
        seen = set()
        for _ in range(FAULT_READINGS):
            yield frame
            seen.add(driver.alarm_raised())
        return seen.pop() if len(seen) == 1 else None

    def _lit(self, outputs: Batch | np.intp) -> Frame:
        levels = np.zeros(self._driver.settings.outputs, np.uint16)
        levels[outputs] = self._driver.settings.top
        return frame_of(levels)
