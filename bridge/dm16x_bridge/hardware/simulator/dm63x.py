"""Simulates the DM633 and DM634.

Their pins are clock (DCK), data_out (DAI), data_in (DAO), latch (LAT) and somode.
"""

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.hardware.simulator.chain import Bits, Register, SimulatedChain

_OSCILLATOR_HZ = 18e6
# A mode command is a number of LAT pulses, and a number of DCK edges during the last of them.
_TAKE_CONTROLS = (4, 0)
_USE_EXTERNAL_CLOCK = (3, 2)
_USE_INTERNAL_CLOCK = (4, 3)


class SimulatedDm634(SimulatedChain):
    """Simulates a chain of DM634s."""

    outputs_on_a_chip = 16
    word_bits = 16
    alarm_c = 110
    shuts_down_c = 180
    restarts_c = 110

    def _power_on(self) -> None:
        self.external_clock = False
        self._pulses = 0  # Rising edges of LAT since DCK was last low with LAT low.
        self._clocks = 0  # Rising edges of DCK during the last of those pulses.
        self._taking_control = False
        self._reset()

    def _reset(self) -> None:
        self._shift = Register(self.chips, 16 * self.word_bits)
        self._control_shift = Register(self.chips, 8)
        # Global brightness, then the open/short flag. The datasheet promises a brightness of 95,
        # but owners of real chips report a random one.
        self._control = self.random.integers(128, size=self.chips) << 1
        self._latched = self._showing = np.zeros((self.chips, 16), np.int64)
        self._period = -1
        self._late_output: bool | None = None

    @property
    def global_brightness(self) -> list[int]:
        return [int(control) >> 1 for control in self._control]

    def clock_through(self, bits: Bits, sample_on_rise: bool) -> Bits:
        if self.powered and self._shifts_plainly(sample_on_rise):
            self._pulses = 0
            self._late_output = None
        return super().clock_through(bits, sample_on_rise)

    def _edge(self, pin: str, high: bool) -> None:
        if pin == "clock":
            self._clock_edge(high)
        elif pin == "latch" and high:
            self._pulses += self.pin("clock")
            self._clocks = 0
            if self._taking_control:
                controls = self._control_shift.words(8)[:, 0]
                self._control = controls[::-1] if self.trims_reversed else controls
            else:
                self._strobe()
        elif pin == "latch":
            command = self._pulses, self._clocks
            self._taking_control = command == _TAKE_CONTROLS
            if command in (_USE_EXTERNAL_CLOCK, _USE_INTERNAL_CLOCK):
                self.external_clock = command == _USE_EXTERNAL_CLOCK
                self._reset()
            if self._clocks or self._taking_control:
                self._pulses = 0

    def _clock_edge(self, high: bool) -> None:
        self._late_output = None
        if not high:
            if not self.pin("latch"):
                self._pulses = 0
            return
        if self.pin("somode") and not self.external_clock:
            self._late_output = self._register().output  # DAO waits for the falling edge.
        self._shift_one()
        if self.pin("latch"):
            self._clocks += 1
            self._load()  # LAT is a level: while it is high, the latches follow the register.

    def _load(self) -> None:
        clock_hz = self.gck_hz if self.external_clock else _OSCILLATOR_HZ
        period = int(self.clock() * clock_hz) >> self.word_bits
        if period != self._period:  # The PWM takes new words at the end of its period.
            self._showing = self._latched
            self._period = period
        self._latched = self._shift.words(self.word_bits)

    def _strobe(self) -> None:
        """Latches the frame, and writes the status over it in the shift register."""
        self.latches += 1
        self._load()
        moment = self.random.integers(1 << self.word_bits)
        conducting = (self._showing > moment) & self._driving()
        short_mode = self._control & 1 == 1
        failed = (
            self._mirror_if_set(np.where(short_mode[:, None], self.short, self.open)) & conducting
        )
        hot = self.temperature_c > np.where(short_mode, self.shuts_down_c, self.alarm_c)
        self._fill_spare_bits(self._shift)
        self._shift.bits[:, :: self.word_bits] = ~failed
        self._shift.bits[:, -1] = ~hot

    def _register(self) -> Register:
        return self._control_shift if self._taking_control else self._shift

    def _serial_output(self) -> bool:
        return super()._serial_output() if self._late_output is None else self._late_output

    def _shifts_plainly(self, sample_on_rise: bool) -> bool:
        return sample_on_rise and not self.pin("latch")

    def _words(self) -> NDArray[np.int64]:
        return self._latched

    def _driving(self) -> NDArray[np.bool_]:
        return super()._driving() & (not self.external_clock or self.gck_hz > 0)


class SimulatedDm633(SimulatedDm634):
    """Simulates a chain of DM633s, which are DM634s with 12-bit words."""

    word_bits = 12
