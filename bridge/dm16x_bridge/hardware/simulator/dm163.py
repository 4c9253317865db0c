"""Simulates the DM163.

Its pins are clock (DCK), data_out (SIN), data_in (SOUT), latch (LAT_B), select (SELBK),
reset (RST_B) and enable (EN_B). A matrix board adds row0, row1 and so on.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.hardware.simulator.chain import Board, Register, SimulatedChain


class SimulatedDm163(SimulatedChain):
    """Simulates a chain of DM163s."""

    outputs_on_a_chip = 24
    reports_product = False  # Whether `levels` gives bank 1 × bank 0, or bank 1 alone.
    reset_clears_registers = True  # The datasheet does not say if a reset reaches that far.

    @classmethod
    def on_board(cls, board: Board, clock: Callable[[], float]) -> SimulatedChain:
        chain = (SimulatedMatrix if board.rows else cls)(board.chips, clock)
        chain.mirrored = board.mirrored
        chain.reports_product = board.reports_product
        if isinstance(chain, SimulatedMatrix):
            chain.rows = board.rows
            chain.active_high = board.rows_active_high
        return chain

    def _power_on(self) -> None:
        self._initialised = False
        self._registers = [self._randomised(Register(self.chips, 24 * bits)) for bits in (6, 8)]
        self.bank0 = self.bank1 = np.zeros((self.chips, 24), np.int64)

    def _edge(self, pin: str, high: bool) -> None:
        if pin == "reset" and not high:
            self._initialised = True
            if self.reset_clears_registers:
                self._registers = [Register(self.chips, 24 * bits) for bits in (6, 8)]
            self.bank0 = self.bank1 = np.zeros((self.chips, 24), np.int64)
        elif pin == "clock" and high and self.pin("reset"):
            self._shift_one()
        elif pin == "latch" and not high and self._initialised:
            self.latches += 1
            self.bank0 = self._registers[0].words(6)
            self.bank1 = self._registers[1].words(8)

    def _register(self) -> Register:
        return self._registers[self.pin("select")]

    def _shifts_plainly(self, sample_on_rise: bool) -> bool:
        return sample_on_rise and self.pin("reset")

    def _words(self) -> NDArray[np.int64]:
        return self.bank1 * (self.bank0 if self.reports_product else self.bank0 > 0)

    def _driving(self) -> NDArray[np.bool_]:
        return super()._driving() & (not self.pin("enable"))


class SimulatedMatrix(SimulatedDm163):
    """Shows a scanned matrix as the eye would: each row as it was last lit."""

    rows = 8
    active_high = True
    persistence_s = 0.25

    def _power_on(self) -> None:
        super()._power_on()
        self._seen: dict[int, tuple[float, list[int]]] = {}

    def rows_on(self) -> list[int]:
        off = not self.active_high
        return [row for row in range(self.rows) if self.pins.get(f"row{row}", off) != off]

    def _edge(self, pin: str, high: bool) -> None:
        super()._edge(pin, high)
        if pin.startswith("row") or pin in ("latch", "reset", "enable"):
            for row in self.rows_on():
                self._seen[row] = self.clock(), super().levels()

    def levels(self) -> list[int]:
        dark = [0] * self.chips * 24
        since = self.clock() - self.persistence_s
        rows = [self._seen.get(row, (since, dark)) for row in range(self.rows)]
        seen: list[int] = []
        for lit_at, levels in rows:
            seen += levels if lit_at > since else dark
        return seen
