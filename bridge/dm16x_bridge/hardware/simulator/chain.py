"""Holds what every simulated chain has: pins, a shift register, LEDs and a temperature."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
ROOM_C = 25.0


class Board(NamedTuple):
    """Says how simulated chips are built in. Each type of chip uses the fields that apply to it."""

    chips: int
    gck_hz: float | None
    rows: int  # Of a matrix, or 0.
    rows_active_high: bool
    reports_product: bool
    bit_map: Mapping[str, Any]  # Where the fields of its registers lie.
    mirrored: bool
    trims_reversed: bool


class Register:
    """Holds the shift registers of a whole chain. `bits[chip, 0]` is the bit that came in last."""

    def __init__(self, chips: int, width: int) -> None:
        self.bits: Bits = np.zeros((chips, width), np.uint8)

    @property
    def output(self) -> bool:
        return bool(self.bits[-1, -1])

    def shift(self, bits: Bits) -> Bits:
        """Shifts bits in, and returns what stood at the serial output just before each of them."""
        line = np.concatenate([self.bits.ravel()[::-1], bits])
        self.bits = line[len(bits) :][::-1].reshape(self.bits.shape).copy()
        return line[: len(bits)]

    def words(self, width: int) -> NDArray[np.int64]:
        """Returns a row of words for each chip, from its output 0."""
        fields = self.bits.reshape(len(self.bits), -1, width)
        return np.asarray(fields @ (1 << np.arange(width)), np.int64)


class SimulatedChain(ABC):
    """Simulates a chain of chips. Its pins have the configuration's names, such as data_out."""

    outputs_on_a_chip: int
    gck_hz = 0.0  # What arrives at the pin for the PWM clock.
    shuts_down_c = restarts_c = float("inf")
    max_clock_hz = float("inf")  # What the wires can carry.
    mirrored = False  # Whether the word that a chip takes last is for its highest output.
    spare_bits = "keep"  # What a latch does to the bits that hold no status: keep, zero or one.
    trims_reversed = False  # Whether the trim that a chain takes last is for its farthest chip.

    def __init__(self, chips: int, clock: Callable[[], float] = time.monotonic, seed: int = 0):
        self.chips = chips
        self.clock = clock
        self.random = np.random.default_rng(seed)
        self.pins: dict[str, bool] = {}
        self.open = np.zeros((chips, self.outputs_on_a_chip), bool)
        self.short = self.open.copy()
        self.temperature_c = np.full(chips, ROOM_C)
        self.shut_down = np.zeros(chips, bool)
        self.cut = False  # Whether the wire from the last chip to the controller is loose.
        self.cut_reads = False  # The level that the loose wire reads as.
        self.stuck: dict[str, bool] = {}  # Wires that stay at one level, whatever drives them.
        self.noise = 0.0  # The chance that a transfer has one bit flipped on that wire.
        self.latch_loss = 0.0  # The chance that the chips miss a whole latch pulse.
        self._misses_pulse = False
        self.powered = True
        self.latches = 0
        self._power_on()

    @classmethod
    def on_board(cls, board: Board, clock: Callable[[], float]) -> "SimulatedChain":
        chain = cls(board.chips, clock)
        chain.gck_hz = board.gck_hz or cls.gck_hz
        chain.mirrored = board.mirrored
        chain.trims_reversed = board.trims_reversed
        return chain

    def stick(self, pin: str, high: bool) -> None:
        """Holds a wire at one level, whatever drives it."""
        self.stuck[pin] = high
        self.set(pin, high)

    def set(self, pin: str, high: bool) -> None:
        high = self.stuck.get(pin, high)
        if pin == "latch" and self._loses_latch_edge(high):
            return
        if self.pins.get(pin, False) != high:
            self.pins[pin] = high
            if self.powered:
                self._edge(pin, high)

    def get(self, pin: str) -> bool:
        if self.cut:
            return self.cut_reads
        return self.powered and self._serial_output()

    def close(self) -> None:
        """Does nothing, since a chip does not notice that its controller has gone."""
        return

    def pin(self, name: str) -> bool:
        return self.pins.get(name, False)

    def clock_through(self, bits: Bits, sample_on_rise: bool) -> Bits:
        """Runs one cycle of the clock for each bit, and returns what the controller reads."""
        if "data_out" in self.stuck:
            bits = np.full_like(bits, self.stuck["data_out"])
        if not self.powered:
            received = np.zeros_like(bits)
        elif "clock" in self.stuck:
            received = np.full_like(bits, self._serial_output())
        elif self._shifts_plainly(sample_on_rise):
            received = self._register().shift(bits)  # The same as the loop below, but quick.
        else:
            received = np.zeros_like(bits)
            idle = self.pin("clock")
            for place, bit in enumerate(bits):
                self.set("clock", not sample_on_rise)
                self.set("data_out", bool(bit))
                received[place] = self._serial_output()
                self.set("clock", sample_on_rise)
            self.set("clock", idle)
        self.pins["data_out"] = bool(bits[-1])
        if self.cut:
            received[:] = self.cut_reads
        if self.noise and self.random.random() < self.noise:
            received[self.random.integers(len(received))] ^= 1
        return received

    def set_power(self, on: bool) -> None:
        if on != self.powered:
            self.powered = on
            self._power_on()

    def heat(self, chip: int, celsius: float) -> None:
        self.temperature_c[chip] = celsius
        was_down = self.shut_down[chip] and celsius >= self.restarts_c
        self.shut_down[chip] = was_down or celsius > self.shuts_down_c

    def levels(self) -> list[int]:
        """Returns each output's PWM word, or 0 where the chip holds the output off."""
        return [int(word) for word in self._mirror_if_set(self._words() * self._driving()).ravel()]

    def _loses_latch_edge(self, high: bool) -> bool:
        if high == self.pin("dckph"):  # The line returns to rest, and the next pulse may be lost.
            self._misses_pulse = bool(self.latch_loss) and self.random.random() < self.latch_loss
            return False
        return self._misses_pulse

    def _fill_spare_bits(self, register: Register) -> None:
        if self.spare_bits != "keep":
            register.bits[:] = self.spare_bits == "one"

    def _mirror_if_set(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Converts from the order of each chip's words to that of its outputs, or back."""
        return rows[:, ::-1] if self.mirrored else rows

    def _driving(self) -> NDArray[np.bool_]:
        """Marks the chips whose outputs can conduct."""
        return (~self.shut_down & self.powered)[:, None]

    def _serial_output(self) -> bool:
        return self._register().output

    def _shift_one(self) -> None:
        self._register().shift(np.array([self.pin("data_out")], np.uint8))

    def _randomised(self, register: Register) -> Register:
        register.bits = self.random.integers(2, size=register.bits.shape, dtype=np.uint8)
        return register

    @abstractmethod
    def _power_on(self) -> None: ...

    @abstractmethod
    def _edge(self, pin: str, high: bool) -> None: ...

    @abstractmethod
    def _register(self) -> Register:
        """Returns the register that lies between the serial input and output at present."""

    @abstractmethod
    def _shifts_plainly(self, sample_on_rise: bool) -> bool:
        """Whether cycles of the clock would do nothing now but shift these bits."""

    @abstractmethod
    def _words(self) -> NDArray[np.int64]: ...
