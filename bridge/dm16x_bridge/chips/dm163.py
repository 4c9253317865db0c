"""The DM163, whose light is the product of an 8-bit bank 1 and a 6-bit bank 0."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.chips.driver import NOISE_BITS, Driver, Reading, differing_bits, pack
from dm16x_bridge.chips.settings import Settings
from dm16x_bridge.chips.spec import ChipSpec, Clocks
from dm16x_bridge.frames import Frame, Levels, frame_of, levels_of
from dm16x_bridge.wire.pins import Lines, Spi

DM163 = ChipSpec(
    name="dm163",
    outputs=24,
    pwm_bits=8,
    pwm_period_clocks=256 * 64,
    max_clocks=Clocks(data_hz=20_000_000, pwm_hz=20_000_000),
    min_pwm_clock_hz=1_000_000,
    max_output_ma=60,
    max_junction_c=140,
    rext_pins=3,
    gain_by_ma={60: 47},
    supply_ma_by_ohms={math.inf: 0, 100: 449},  # In proportion to the stated 44.9 mA at 1 kΩ.
    trim_steps=64,
    trim_offset=0,
    trims_by_pwm=True,
    packages={"qfp44": 84.42, "qfn40": 31.67},
    required_pins=("latch", "select", "reset"),
    optional_pins=("enable",),
    features=("dot_correction", "white_balance", "dither", "bank0", "matrix"),
    max_dot_correction=63,
)


@cache
def _bank_pairs() -> NDArray[np.uint16]:
    """For each level up to 255 × 63, the bank 1 and bank 0 whose product is nearest."""
    bank0, bank1 = np.divmod(np.arange(64 * 256)[::-1], 256)  # Prefers a high bank 0.
    products, first = np.unique(bank0 * bank1, return_index=True)
    nearest = first[np.searchsorted((products[:-1] + products[1:]) / 2, np.arange(255 * 63 + 1))]
    return np.array([bank1[nearest], bank0[nearest]], np.uint16)


class Dm163(Driver):
    chip_bytes = 24
    forgets = True

    def __init__(self, settings: Settings, spi: Spi, lines: Lines) -> None:
        super().__init__(settings, spi, lines)
        self._dots = pack(np.array(settings.dot_correction), 6)
        self._bank0 = self._dots
        self._bank0_errors = 0

    @classmethod
    def idle_levels(cls, settings: Settings) -> dict[str, bool]:
        return {"latch": False, "select": True, "reset": True, "enable": True}

    def start(self, frame: Frame) -> None:
        self.lines.set("enable", True)
        self._reset()
        self.refresh(frame)
        self.lines.set("enable", False)

    def prepare_to_probe(self) -> None:
        self.start(self.dark)  # It shifts nothing before its first reset.
        self.stop(hold=False)

    def show(self, frame: Frame) -> None:
        if self.settings.bank0_is_image:
            self._load_bank0(frame)
        super().show(frame)

    def refresh(self, frame: Frame) -> None:
        self._load_bank0(frame)
        super().show(frame)

    def exchange(self, frame: Frame, ahead: bytes) -> bytes:
        # Bank 1 of a dark frame looks like a chip that lost power. Bank 0 tells them apart.
        self._load_bank0(frame, listen=True)
        return super().exchange(frame, ahead)

    def stop(self, *, hold: bool) -> None:
        super().stop(hold=hold)
        self.lines.set("enable", not hold)

    def encode(self, frame: Frame) -> bytes:
        if self.settings.bank0_is_image:
            frame = frame_of(_bank_pairs()[0].take(levels_of(frame)))
        return frame[1::2]

    def decode(self, register: bytes, latched: Frame) -> Reading:
        errors = self._bank0_errors + differing_bits(register, self.encode(latched))
        return Reading(noisy=errors > 0, unexpected=errors > NOISE_BITS)

    def pwm_words(self, frame: Frame) -> Levels:
        if not self.settings.bank0_is_image:
            return levels_of(frame)
        bank1, bank0 = _bank_pairs()[:, levels_of(frame)]
        return np.asarray(bank1 * bank0)

    def _reset(self) -> None:
        self.lines.set("reset", False)
        self.lines.set("reset", True)

    def _load_bank0(self, frame: Frame, *, listen: bool = False) -> None:
        before = self._bank0
        if self.settings.bank0_is_image:
            self._bank0 = pack(_bank_pairs()[1].take(levels_of(frame)), 6)
        self.lines.set("select", False)
        if listen:
            self._bank0_errors = differing_bits(self.spi.exchange(self._bank0), before)
        else:
            self.spi.write(self._bank0)
        self.lines.set("select", True)


class Dm163Matrix(Dm163):
    """Each call that shows a frame shows its next row, so the caller keeps calling."""

    def __init__(self, settings: Settings, spi: Spi, lines: Lines) -> None:
        super().__init__(settings, spi, lines)
        assert settings.matrix
        self._matrix = settings.matrix
        self._row = -1
        self.repeat_s = 1 / (self._matrix.refresh_hz * self._matrix.rows)

    @classmethod
    def idle_levels(cls, settings: Settings) -> dict[str, bool]:
        assert settings.matrix
        rows = {f"row{row}": not settings.matrix.active_high for row in range(settings.matrix.rows)}
        return super().idle_levels(settings) | rows

    def start(self, frame: Frame) -> None:
        self.show(frame)
        self.lines.set("enable", False)

    def show(self, frame: Frame) -> None:
        super().refresh(self._next_row(frame))
        self._switch_row(on=True)

    def refresh(self, frame: Frame) -> None:
        self.show(frame)

    def exchange(self, frame: Frame, ahead: bytes) -> bytes:
        received = super().exchange(self._next_row(frame), ahead)
        self._switch_row(on=True)
        return received

    def probe(self, data: bytes) -> bytes:
        self._switch_row(on=False)
        return super().probe(data)

    def decode(self, register: bytes, latched: Frame) -> Reading:
        return Reading()  # Every row starts with a reset, so there is nothing to lose.

    def stop(self, *, hold: bool) -> None:
        self.fail_safe()
        self.lines.set("enable", True)

    def fail_safe(self) -> None:
        self._switch_row(on=False)

    def _next_row(self, frame: Frame) -> Frame:
        # The row is off during the transfer, so a bus that fails or hangs leaves none on.
        self._switch_row(on=False)
        self._row = (self._row + 1) % self._matrix.rows
        self._reset()  # The datasheet asks for it before each latch, against ghosting.
        return frame_of(levels_of(frame).reshape(self._matrix.rows, -1)[self._row])

    def _switch_row(self, *, on: bool) -> None:
        self.lines.set(f"row{self._row}", on == self._matrix.active_high)
