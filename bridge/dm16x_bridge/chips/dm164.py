"""The DM164."""

import math

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.chips.driver import NOISE_BITS, DirectDriver, Reading, unpack
from dm16x_bridge.chips.settings import Settings
from dm16x_bridge.chips.spec import ChipSpec, Clocks
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.frames import Frame, Levels, frame_of, levels_of
from dm16x_bridge.wire.pins import Lines, Spi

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
        *("global_brightness", "dot_correction", "white_balance", "heat"),
        *("pwm_bits", "iwave", "one_shot", "dckph", "doutph", "layout"),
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
    "The status word does not match the layout that the bridge assumes for the DM164, "
    'so faults are unknown. Run "dm16x-bridge verify", which finds the chain\'s "layout".'
)


def _bits(values: tuple[int, ...], width: int) -> NDArray[np.uint8]:
    return np.unpackbits(np.array(values, np.uint8)[:, None], 1, width, "little")


class Dm164(DirectDriver):
    def __init__(self, settings: Settings, spi: Spi, lines: Lines) -> None:
        super().__init__(settings, spi, lines)
        if settings.dckph_high and not spi.idles_high:
            raise BridgeError(
                'This SPI controller cannot hold the clock high, as "dckph: high" needs.\n'
                'Tie DCKPH low, move the chain to SPI0, or set "spi: bitbang".'
            )
        self.trim_bytes = 24
        self.watch_s = 0.25  # Each latch restarts the PWM counter.
        self.mode = 2 if settings.dckph_high else 0
        self.latch_active = not settings.dckph_high
        clock_hz = settings.pwm_clock_hz or _UNSTATED_CLOCK_HZ
        self.settle_s = 10 / clock_hz
        if settings.one_shot:
            self.repeat_s = settings.spec.pwm_period_clocks / clock_hz / 2
        layout = settings.layout
        self._dot_bits = _bits(settings.dot_correction, 7).reshape(settings.count, -1)
        trims = np.ones((settings.count, 192), np.uint8)
        trims[:, layout.dot_correction.bits(24, 7)] = self._dot_bits
        trims[:, layout.global_brightness.bits(3, 8)] = _bits(settings.global_brightness, 8).ravel()
        self._trims = np.packbits(trims.ravel()[::-1]).tobytes()
        self._echo = layout.echo.bits(24, 7)
        self._open = layout.open.bits(24, 1) if layout.open else []

    @classmethod
    def idle_levels(cls, settings: Settings) -> dict[str, bool]:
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
        frame = self.in_wire_order(frame)
        return frame_of(self.pwm_words(frame)) if self.settings.pwm_bits else frame

    def pwm_words(self, frame: Frame) -> Levels:
        return levels_of(frame) * np.uint16(1 << self.settings.padding_bits)

    def decode(self, register: bytes, latched: Frame) -> Reading:
        bits, layout = unpack(register, self.settings.count), self.settings.layout
        errors = int(np.count_nonzero(bits[:, self._echo] != self._dot_bits))
        if errors > NOISE_BITS:
            return Reading(noisy=True, unexpected=True, doubt=_WRONG_LAYOUT)
        alarm = None if layout.t130 is None else bits[:, layout.t130] == 1
        critical = None if layout.t170 is None else bits[:, layout.t170] == 1
        shutdown = None if layout.shutdown is None else bits[:, layout.shutdown] == 0
        for flag in (critical, shutdown):  # Neither can be, below 130 °C.
            if flag is not None and alarm is not None and (flag & ~alarm).any():
                return Reading(noisy=True, doubt=_WRONG_LAYOUT)
        faulty = bits[:, self._open].ravel() == 1 if self._open else None
        return Reading(faulty, alarm, shutdown, critical, noisy=errors > 0)

    def _load_trims(self) -> None:
        self.lines.set("select", True)
        self.spi.write(self._trims, self.mode)
