"""Describes and drives the DM163, whose light is an 8-bit bank 1 times a 6-bit bank 0."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.frames import Frame, Levels, frame_of, levels_of
from dm16x_bridge.hardware.chips.driver import (
    NOISE_BITS,
    DirectDriver,
    MatrixDriver,
    StatusReading,
    differing_bits,
    pack,
)
from dm16x_bridge.hardware.chips.settings import ChainSettings
from dm16x_bridge.hardware.chips.spec import ChipSpec, Clocks
from dm16x_bridge.hardware.linux.pins import Lines, Scan, ScanPlan, Spi, Step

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
    terminals={
        "supply": "VDD (34)",
        "ground": "VSS (2, 10, 11, 22, 23)",
        "clock": "DCK (41)",
        "data_out": "SIN (1)",
        "data_in": "SOUT (35), last chip",
        "latch": "LAT_B (40)",
        "select": "SELBK (38)",
        "reset": "RST_B (36)",
        "enable": "EN_B (37)",
        "pwm_clock": "GCK (39)",
    },
    features=("dot_correction", "white_balance", "dither", "bank0", "matrix"),
    max_dot_correction=63,
    output_prefix="IOUT",
)


@cache
def _bank_pairs() -> NDArray[np.uint16]:
    """Returns a row for bank 1 and a row for bank 0, whose products come nearest to each level."""
    bank0, bank1 = np.divmod(np.arange(64 * 256)[::-1], 256)  # Prefers a high bank 0.
    products, first = np.unique(bank0 * bank1, return_index=True)
    nearest = first[np.searchsorted((products[:-1] + products[1:]) / 2, np.arange(255 * 63 + 1))]
    return np.array([bank1[nearest], bank0[nearest]], np.uint16)


def _dot_correction(settings: ChainSettings) -> bytes:
    """Returns bank 0 as it is sent, when it holds the dot correction."""
    dots = np.reshape(settings.dot_correction, (-1, 24))
    return pack((dots[:, ::-1] if settings.mirrored else dots).ravel(), 6)


def _bank0_of_image(frame: Frame) -> bytes:
    """Returns bank 0 as it is sent, when both banks together make each level."""
    return pack(_bank_pairs()[1].take(levels_of(frame)), 6)


def _bank1(settings: ChainSettings, frame: Frame) -> bytes:
    if settings.bank0_is_image:
        frame = frame_of(_bank_pairs()[0].take(levels_of(frame)))
    return frame[1::2]


def _products(settings: ChainSettings, frame: Frame) -> Levels:
    """Returns the levels that the chips really show for a frame."""
    if not settings.bank0_is_image:
        return levels_of(frame)
    pairs = _bank_pairs()[:, levels_of(frame)]
    return np.asarray(pairs[0] * pairs[1])


class Dm163(DirectDriver):
    """Drives a chain of DM163s that has one LED on each output."""

    def __init__(self, settings: ChainSettings, spi: Spi, lines: Lines) -> None:
        super().__init__(settings, spi, lines)
        self.reads_every_frame = True
        self.trim_bytes = 18
        self._bank0 = _dot_correction(settings)
        self._bank0_errors = 0

    @classmethod
    def idle_levels(cls, settings: ChainSettings) -> dict[str, bool]:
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
        return _bank1(self.settings, self.in_wire_order(frame))

    def probe_trims(self, data: bytes) -> bytes:
        self.lines.set("select", False)
        received = self.probe(data)
        self.lines.set("select", True)
        return received

    def reset_works(self) -> bool:
        ones = b"\xff" * len(self.encode(self.dark))
        self.probe(ones)
        self._reset()
        return differing_bits(self.probe(bytes(len(ones))), ones) > NOISE_BITS

    def decode(self, register: bytes, latched: Frame) -> StatusReading:
        errors = self._bank0_errors + differing_bits(register, self.encode(latched))
        return StatusReading(noisy=errors > 0, unexpected=errors > NOISE_BITS)

    def pwm_words(self, frame: Frame) -> Levels:
        return _products(self.settings, frame)

    def _reset(self) -> None:
        self.lines.set("reset", False)
        self.lines.set("reset", True)

    def _load_bank0(self, frame: Frame, *, listen: bool = False) -> None:
        """Shifts bank 0 in. With `listen`, it counts the wrong bits in what comes back."""
        before = self._bank0
        if self.settings.bank0_is_image:
            self._bank0 = _bank0_of_image(self.in_wire_order(frame))
        self.lines.set("select", False)
        if listen:
            self._bank0_errors = differing_bits(self.spi.exchange(self._bank0), before)
        else:
            self.spi.write(self._bank0)
        self.lines.set("select", True)


class Dm163Matrix(MatrixDriver):
    """Drives DM163s whose outputs are the columns of a scanned matrix."""

    def __init__(self, settings: ChainSettings, scan: Scan) -> None:
        super().__init__(settings, scan)
        self._rows = settings.outputs // settings.pins
        self._dots = _dot_correction(settings) * self._rows

    @classmethod
    def plan(cls, settings: ChainSettings) -> ScanPlan:
        """Returns the steps that light each row in turn.

        The datasheet asks for a reset before each latch, and that clears both banks. No row is on
        during a transfer, so a bus that fails or hangs leaves none on.
        """
        matrix = settings.matrix
        assert matrix
        on = matrix.active_high
        rows: list[list[Step]] = [
            [
                {f"row{(row - 1) % matrix.rows}": not on, "reset": False, "select": False},
                {"reset": True},
                18 * settings.count,  # The bytes of bank 0.
                {"select": True},
                24 * settings.count,  # The bytes of bank 1.
                {"latch": True},
                {"latch": False, f"row{row}": on},
            ]
            for row in range(matrix.rows)
        ]
        off = {f"row{row}": not on for row in range(matrix.rows)}
        return ScanPlan(rows, matrix.turn_s, off, running={"enable": False})

    def encode(self, frame: Frame) -> bytes:
        frame = self.in_wire_order(frame)
        bank0 = _bank0_of_image(frame) if self.settings.bank0_is_image else self._dots
        banks = [
            np.frombuffer(bank, np.uint8).reshape(self._rows, -1)
            for bank in (bank0, _bank1(self.settings, frame))
        ]
        return np.hstack(banks)[::-1].tobytes()  # A frame has its last row first.

    def pwm_words(self, frame: Frame) -> Levels:
        return _products(self.settings, frame)
