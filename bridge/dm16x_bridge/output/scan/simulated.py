"""Scans a simulated matrix."""

from functools import partial

from dm16x_bridge.hardware.linux.pins import Lines, PinLevels, ScanPlan, Spi
from dm16x_bridge.output.scan.rows import Rows, ScanRow


class SimulatedScan:
    """Shows each row once for each frame. The simulator remembers them, as an eye does."""

    def __init__(self, plan: ScanPlan, spi: Spi, lines: Lines) -> None:
        self._lines = lines
        self._rows = Rows(plan, spi, lambda levels: partial(self._set, levels))
        self._set(plan.running)

    def show(self, data: bytes) -> None:
        self._rows.load(data)
        self._refresh(self._rows.calls)

    def exchange(self, ahead: bytes) -> bytes:
        answers: list[bytes] = []
        self._refresh(self._rows.asking(ahead, answers))
        return answers[0]

    def stop(self) -> None:
        self._rows.turn_off()

    def _refresh(self, rows: list[ScanRow]) -> None:
        for row in rows:
            for call in (row.blank, *row.loads, row.light):
                call()

    def _set(self, levels: PinLevels) -> None:
        for pin, high in levels.items():
            self._lines.set(pin, high)
