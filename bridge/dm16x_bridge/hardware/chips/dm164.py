"""Describes and drives the DM164."""

import math

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.frames import Frame, Levels, frame_of, levels_of
from dm16x_bridge.hardware.chips.driver import (
    NOISE_BITS,
    PROBE_TOKEN,
    DirectDriver,
    StatusReading,
    unpack,
)
from dm16x_bridge.hardware.chips.settings import ChainSettings, Dm164Layout, bits_of
from dm16x_bridge.hardware.chips.spec import ChipSpec, Clocks
from dm16x_bridge.hardware.linux.pins import Lines, Spi

DM164 = ChipSpec(
    name="dm164",
    outputs=24,
    pwm_bits=16,
    pwm_period_clocks=1 << 16,
    max_clocks=Clocks(data_hz=35_000_000, pwm_hz=40_000_000),
    max_clocks_at_3v3=Clocks(data_hz=30_000_000, pwm_hz=36_000_000),
    max_output_ma=90,
    max_junction_c=150,
    rext_pins=3,
    gain_by_ma={90: 64},
    supply_ma_by_ohms={math.inf: 0, 100: 449},  # Not stated, so assumed to be the DM163's.
    trim_steps=256,
    trim_offset=1,
    packages={"qfn48": 31.22, "lqfp48": 57.86},
    required_pins=("latch", "select"),
    optional_pins=("enable", "alarm", "iwave", "one_shot", "dckph", "doutph"),
    terminals={
        "supply": "VDD (16, 45)",
        "ground": "14, 15, 17 to 20, 42, 43",
        "clock": "DCK (47)",
        "data_out": "DIN (48)",
        "data_in": "DOUT (37), last chip",
        "latch": "LTH (46)",
        "select": "MSEL (40)",
        "enable": "EN_B (13)",
        "pwm_clock": "GCK (44)",
    },
    features=(
        "global_brightness",
        "dot_correction",
        "white_balance",
        "heat",
        "pwm_bits",
        "iwave",
        "one_shot",
        "dckph",
        "doutph",
        "layout",
    ),
    detects=("open",),
    thermal_alarm_c=130,
    max_dot_correction=127,
    max_global_brightness=255,
    default_brightness=255,
    powers_on_dark=False,
    output_prefix="IOUT",
)
_UNSTATED_CLOCK_HZ = 1_000_000
_WRONG_LAYOUT = (
    "The status word does not match the layout that the bridge assumes for the DM164, so faults "
    'are unknown. To find the layout, use Set up on the page, or run "dm16x-bridge verify".'
)
_TRIMS_ASTRAY = "The current trims did not reach their outputs."
_TRIMS_UNPLACED = "The layout does not say where the current trims go."
_HELD_BY_PWM = (
    "So the bridge holds the current down by PWM: the average is as you set it, but the peaks are "
    "the full current that Rext gives."
)
_UNCHECKED_TRIMS = (
    "Without readback the bridge cannot check that the current trims reach their outputs. "
    'Wire MISO, or set "dot_correction: unknown" under "layout" to hold the current down by PWM.'
)
_TRIM_BITS = 192
_TEST_DOTS = tuple((37 * output + 19) % 128 for output in range(24))  # No two are the same.
_ECHO_TRIES = 8


def _bits(values: tuple[int, ...], width: int) -> NDArray[np.uint8]:
    """Returns a row of bits for each value, the lowest first."""
    return np.unpackbits(np.array(values, np.uint8)[:, None], 1, width, "little")


class Dm164(DirectDriver):
    """Drives a chain of DM164s.

    The datasheet calls the register of levels GD, and that of the trims D&G. The status repeats
    each output's dot correction. That is the echo, by which the assumed layout is checked.
    """

    def __init__(self, settings: ChainSettings, spi: Spi, lines: Lines) -> None:
        super().__init__(settings, spi, lines)
        if settings.dckph_high and not spi.idles_high:
            raise BridgeError(
                'This SPI controller cannot hold the clock high, as "dckph: high" needs.\n'
                'Tie DCKPH low, move the chain to SPI0, or set "spi: bitbang".'
            )
        self.trim_bytes = 24
        self.read_interval_s = 0.25  # Each latch restarts the PWM counter.
        self.mode = 2 if settings.dckph_high else 0
        self.latch_active = not settings.dckph_high
        clock_hz = settings.pwm_clock_hz or _UNSTATED_CLOCK_HZ
        self.settle_s = 10 / clock_hz
        if settings.one_shot:
            self.repeat_s = settings.spec.pwm_period_clocks / clock_hz / 2
        layout = settings.layout
        self._echo_bits = bits_of(layout.echo, 7)
        self._open_bits = bits_of(layout.open, 1)
        self._is_trimmed = (
            min(settings.dot_correction) < 127 or min(settings.global_brightness) < 255
        )
        self._pwm_shares: NDArray[np.float64] | None = None  # Set while PWM stands in for trims.
        self._layout_problem: str | None = None
        self._layout_is_unchecked = settings.readback and layout.places_trims
        self._dot_bits = _bits(settings.dot_correction, 7).reshape(settings.count, -1)
        self._trims = self._trim_register(self._dot_bits)
        if self._is_trimmed and not layout.places_trims:
            self._trim_by_pwm(_TRIMS_UNPLACED)
        elif self._is_trimmed and not settings.readback and layout == Dm164Layout():
            self.limits.append(_UNCHECKED_TRIMS)

    @classmethod
    def idle_levels(cls, settings: ChainSettings) -> dict[str, bool]:
        return {
            "dckph": settings.dckph_high,
            "doutph": settings.doutph_high,
            "iwave": settings.iwave_high,
            "one_shot": settings.one_shot,
            "enable": True,
            "select": False,
            "latch": settings.dckph_high,
        }

    def start(self, frame: Frame) -> None:
        # The chip has no power-on reset. The first latch is the one that its datasheet asks for.
        self.enable(False)
        self.show(self.dark)
        if self._layout_is_unchecked:
            self._check_layout()
        self._load_trims()
        self.latch()
        self.lines.set("select", False)
        self.show(frame)
        self.enable(True)

    def restore(self, frame: Frame) -> None:
        self.refresh(frame)

    def recover(self, frame: Frame) -> None:
        self.lines.set("latch", not self.latch_active)
        self.refresh(frame)
        self.enable(True)

    def refresh(self, frame: Frame) -> None:
        if self._layout_is_unchecked and self._is_trimmed:
            self._check_layout()
        self._load_trims()
        self.lines.set("select", False)
        self.show(frame)  # A latch in GD mode takes D&G too.

    def stop(self, *, hold: bool) -> None:
        super().stop(hold=hold)
        self.enable(hold)

    def prepare_to_probe(self) -> None:
        self._load_trims()  # A latch takes them too, and they are random at power-on.
        self.lines.set("select", False)

    def probe_trims(self, data: bytes) -> bytes:
        self.lines.set("select", True)
        received = self.probe(data)
        self.lines.set("select", False)
        return received

    def enable(self, lit: bool) -> None:
        self.lines.set("enable", not lit)

    def alarm_raised(self) -> bool:
        return not self.lines.get("alarm")

    def encode(self, frame: Frame) -> bytes:
        if self.settings.pwm_bits or self._pwm_shares is not None:
            frame = frame_of(self.pwm_words(frame))
        return self.in_wire_order(frame)

    def pwm_words(self, frame: Frame) -> Levels:
        levels = levels_of(frame)
        if self._pwm_shares is not None:
            levels = (levels * self._pwm_shares).astype(np.uint16)
        return levels * np.uint16(1 << self.settings.padding_bits)

    def decode(self, register: bytes, latched: Frame) -> StatusReading:
        if self._layout_problem:
            return StatusReading(noisy=True, problem=self._layout_problem)
        bits = unpack(register, self.settings.count)
        layout = self.settings.layout
        errors = int(np.count_nonzero(bits[:, self._echo_bits] != self._dot_bits))
        if errors > NOISE_BITS:
            return StatusReading(noisy=True, unexpected=True, problem=_WRONG_LAYOUT)
        alarm = None if layout.t130 is None else bits[:, layout.t130] == 1
        critical = None if layout.t170 is None else bits[:, layout.t170] == 1
        shutdown = None if layout.shutdown is None else bits[:, layout.shutdown] == 0
        for flag in (critical, shutdown):  # Neither can be set below 130 °C.
            if flag is not None and alarm is not None and (flag & ~alarm).any():
                return StatusReading(noisy=True, problem=_WRONG_LAYOUT)
        faulty = bits[:, self._open_bits].ravel() == 1 if self._open_bits else None
        return StatusReading(faulty, alarm, shutdown, critical, noisy=errors > 0)

    def _load_trims(self) -> None:
        self.lines.set("select", True)
        self.spi.write(self._trims, self.mode)

    def _trim_register(self, dot_bits: NDArray[np.uint8]) -> bytes:
        """Returns D&G for the whole chain. All ones is full current in any layout."""
        settings = self.settings
        layout = self.settings.layout
        trims = np.ones((settings.count, _TRIM_BITS), np.uint8)
        if layout.places_trims and self._pwm_shares is None:
            brightness_bits = _bits(settings.global_brightness, 8).ravel()
            trims[:, bits_of(layout.dot_correction, 7)] = dot_bits
            trims[:, bits_of(layout.global_brightness, 8)] = brightness_bits
        return np.packbits(trims.ravel()[::-1]).tobytes()

    def _trim_by_pwm(self, reason: str) -> None:
        """Leaves the chips' trims at full, and shortens each output's PWM word instead."""
        settings = self.settings
        by_output = np.add(settings.dot_correction, 1) / 128
        by_color = np.add(settings.global_brightness, 1) / 256
        self._pwm_shares = by_output * np.resize(by_color, settings.pins)
        self._dot_bits = np.ones_like(self._dot_bits)
        self._trims = self._trim_register(self._dot_bits)
        self.limits.append(f"{reason} {_HELD_BY_PWM}")

    def _check_layout(self) -> None:
        """Sends test trims in the dark, and checks that they come back where the layout says.

        The file's trims would not do: spare bits at 1 look just like an echo of full trims. With a
        broken link or no latch, nothing is decided. The real trims and a frame have to follow.
        """
        self.lines.set("select", False)
        dark = self.encode(self.dark)
        if not self.probe(PROBE_TOKEN + dark).endswith(PROBE_TOKEN):
            return
        self.latch()
        wanted = np.tile(_bits(_TEST_DOTS, 7).ravel(), (self.settings.count, 1))
        self.probe_trims(self._trim_register(wanted))
        mismatches = 0
        for _ in range(_ECHO_TRIES):
            status = unpack(self.exchange(self.dark, b""), self.settings.count)
            if np.count_nonzero(status[:, self._echo_bits] != wanted) <= NOISE_BITS:
                self._layout_is_unchecked = False
                return
            mismatches += int(status.any(axis=1).all())  # A missed latch leaves only zeros.
        if mismatches > _ECHO_TRIES // 2:
            self._layout_is_unchecked = False
            self._layout_problem = _WRONG_LAYOUT
            if self._is_trimmed:
                self._trim_by_pwm(_TRIMS_ASTRAY)
                self._layout_problem = f"{_WRONG_LAYOUT} {self.limits[-1]}"
