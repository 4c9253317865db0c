"""Simulates the DM164.

Its pins are clock (DCK), data_out (DIN), data_in (DOUT), latch (LTH), select (MSEL),
enable (EN_B), alarm, dckph, doutph, iwave and one_shot (ONEST).
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.hardware.simulator.chain import Bits, Board, Register, SimulatedChain


@dataclass(frozen=True)
class BitMap:
    """Holds the lowest bit of each field. The datasheet gives them in figures that we lack."""

    dot_correction: list[int] = field(default_factory=lambda: list(range(0, 168, 7)))
    global_brightness: list[int] = field(default_factory=lambda: [168, 176, 184])
    echo: list[int] = field(default_factory=lambda: list(range(0, 168, 7)))
    open: list[int] | None = field(default_factory=lambda: list(range(168, 192)))
    t130: int | None = 192
    t170: int | None = 193
    shutdown: int | None = 194


def _fields(starts: list[int], width: int) -> NDArray[np.int64]:
    return np.add.outer(starts, np.arange(width))


class SimulatedDm164(SimulatedChain):
    """Simulates a chain of DM164s, whose fields lie where `bit_map` says."""

    outputs_on_a_chip = 24
    alarm_c = 130
    shuts_down_c = 170
    restarts_c = 130
    gck_hz = 1e6
    bit_map = BitMap()
    alarm_wired = True
    spare_bits = "zero"
    echo_is_late = False  # Whether the echo is of the dot correction before this latch.

    @classmethod
    def on_board(cls, board: Board, clock: Callable[[], float]) -> SimulatedChain:
        chain = super().on_board(board, clock)
        assert isinstance(chain, cls)
        # A chip has its trims somewhere, even if the file does not know where.
        trims = ("dot_correction", "global_brightness")
        places = {name: bits for name, bits in board.bit_map.items() if bits or name not in trims}
        chain.bit_map = BitMap(**places)
        return chain

    def _power_on(self) -> None:
        # There is no power-on reset.
        self._gray_shift = self._randomised(Register(self.chips, 384))
        self._trim_shift = self._randomised(Register(self.chips, 192))
        self._gray = self._randomised(Register(self.chips, 384)).words(16)
        self._trims = self._randomised(Register(self.chips, 192)).bits
        self._latched_at = self.clock()
        self._late_output: bool | None = None

    @property
    def dot_correction(self) -> list[int]:
        return self._trim_values(self.bit_map.dot_correction, 7)

    @property
    def global_brightness(self) -> list[int]:
        return self._trim_values(self.bit_map.global_brightness, 8)

    def get(self, pin: str) -> bool:
        if pin != "alarm":
            return super().get(pin)
        if pin in self.stuck:
            return self.stuck[pin]
        if not (self.powered and self.alarm_wired):
            return False  # The board's pull-up is gone, and the controller pulls down.
        if self.pin("enable"):
            return not (self.temperature_c > self.alarm_c).any()
        return not self._open_errors().any()

    def clock_through(self, bits: Bits, sample_on_rise: bool) -> Bits:
        self._late_output = None
        return super().clock_through(bits, sample_on_rise)

    def _edge(self, pin: str, high: bool) -> None:
        active = high != self.pin("dckph")  # DCKPH turns both DCK and LTH upside down.
        if pin == "clock":
            self._late_output = self._register().output if active and self.pin("doutph") else None
            if active:
                self._shift_one()
        elif pin == "latch" and active:
            self.latches += 1
            self._latched_at = self.clock()
            earlier_trims = self._trims
            self._trims = self._trim_shift.bits.copy()
            if not self.pin("select"):
                self._gray = self._gray_shift.words(16)
                self._write_status(earlier_trims if self.echo_is_late else self._trims)

    def _write_status(self, trims: Bits) -> None:
        self._fill_spare_bits(self._gray_shift)
        status = self._gray_shift.bits
        places = self.bit_map
        status[:, _fields(places.echo, 7)] = trims[:, _fields(places.dot_correction, 7)]
        for place, flags in (
            (places.open, self._open_errors()),
            (places.t130, self.temperature_c > self.alarm_c),
            (places.t170, self.temperature_c > self.shuts_down_c),
            (places.shutdown, ~self.shut_down),
        ):
            if place is not None:
                status[:, place] = flags

    def _open_errors(self) -> NDArray[np.bool_]:
        lit: NDArray[np.bool_] = self._mirror_if_set(self._gray / self.gck_hz > 200e-9)
        return self.open & self._driving() & lit

    def _trim_values(self, starts: list[int], width: int) -> list[int]:
        values = self._trims[:, _fields(starts, width)] @ (1 << np.arange(width))
        return [int(value) for value in values.ravel()]

    def _register(self) -> Register:
        return self._trim_shift if self.pin("select") else self._gray_shift

    def _serial_output(self) -> bool:
        return super()._serial_output() if self._late_output is None else self._late_output

    def _shifts_plainly(self, sample_on_rise: bool) -> bool:
        return sample_on_rise != self.pin("dckph")

    def _words(self) -> NDArray[np.int64]:
        return self._gray

    def _driving(self) -> NDArray[np.bool_]:
        shot_has_ended = (
            self.pin("one_shot") and self.clock() - self._latched_at > 65536 / self.gck_hz
        )
        return super()._driving() & (not self.pin("enable") and not shot_has_ended)
