"""Turns a scan's plan and a frame into ready-made calls, so that showing a row is quick."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from dm16x_bridge.hardware.linux.pins import PinLevels, ScanPlan, Spi

Call = Callable[[], object]


class ScanRow(NamedTuple):
    """Holds the calls that show one row, in the order in which they are made."""

    blank: Call  # Turns the row before it off.
    loads: list[Call]
    light: Call


class Rows:
    """Holds the SPI and GPIO calls that show the present frame on each row of a matrix.

    A step of the plan is either a number of the frame's bytes to send, or levels to set on the
    pins.
    """

    def __init__(self, plan: ScanPlan, spi: Spi, setter: Callable[[PinLevels], Call]) -> None:
        self.turn_off = setter(plan.rows_off)
        self._spi = spi
        self._steps = [
            [step if isinstance(step, int) else setter(step) for step in row] for row in plan.rows
        ]
        self._data = bytes(plan.frame_bytes)
        self.calls = self._compile()

    def load(self, data: bytes) -> None:
        """Takes a new frame."""
        if data != self._data:
            self._data = data
            self.calls = self._compile()

    def asking(self, ahead: bytes, answers: list[bytes]) -> list[ScanRow]:
        """Returns `calls`, changed so that the first row also reads the chips back.

        Its last transfer sends `ahead` first, and appends what comes back to `answers`.
        """
        steps = self._steps[0]
        sizes = {index: step for index, step in enumerate(steps) if isinstance(step, int)}
        last_transfer = max(sizes)
        end = sum(sizes.values())
        sent = ahead + self._data[end - sizes[last_transfer] : end]
        loads = list(self.calls[0].loads)
        loads[last_transfer - 1] = lambda: answers.append(self._spi.exchange(sent))
        return [self.calls[0]._replace(loads=loads), *self.calls[1:]]

    def _compile(self) -> list[ScanRow]:
        rows = []
        start = 0
        for steps in self._steps:
            calls: list[Call] = []
            for step in steps:
                if isinstance(step, int):
                    calls.append(partial(self._spi.write, self._data[start : start + step]))
                    start += step
                else:
                    calls.append(step)
            rows.append(ScanRow(calls[0], calls[1:-1], calls[-1]))
        return rows
