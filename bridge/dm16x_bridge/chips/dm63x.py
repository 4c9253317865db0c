"""The DM633 (12 bits) and the DM634 (16 bits)."""

from dataclasses import replace

import numpy as np

from dm16x_bridge.chips.driver import DirectDriver, Reading, pack
from dm16x_bridge.chips.settings import Settings
from dm16x_bridge.chips.spec import ChipSpec, Clocks
from dm16x_bridge.frames import Frame, Levels, levels_of
from dm16x_bridge.wire.pins import Lines, Spi

DM634 = ChipSpec(
    name="dm634",
    outputs=16,
    pwm_bits=16,
    pwm_period_clocks=1 << 16,
    max_clocks=Clocks(data_hz=25_000_000, pwm_hz=25_000_000),
    max_output_ma=90,
    max_junction_c=150,
    rext_pins=1,
    gain_by_ma={5: 41.13, 10: 39.35, 20: 36.78, 30: 35.09}
    | {40: 33.75, 50: 32.53, 60: 31.35, 70: 30.09},
    supply_ma_by_ohms={12_400: 6.28, 2_200: 8.62, 570: 17.92},  # At 5 V; the higher of the two.
    trim_steps=96,
    trim_offset=1,
    packages={"tssop24e": 29.0, "sop24": 50.0, "ssop24": 69.0},
    required_pins=("latch",),
    optional_pins=("somode",),
    features=("global_brightness", "heat", "short_check_s", "somode"),
    detects=("open", "short"),
    thermal_alarm_c=110,
    min_supply_v=3.3,
    internal_clock_hz=18_000_000,
    max_global_brightness=127,
    default_brightness=95,
)
DM633 = replace(
    DM634,
    name="dm633",
    pwm_bits=12,
    pwm_period_clocks=1 << 12,
    packages={**DM634.packages, "qfn32": 27.0, "sop24b": 56.0},
    features=(*DM634.features, "dither"),
)
_TOP_BIT_SET = bytes(range(128, 256))
_SLOWEST_INTERNAL_HZ = 14_400_000
_CLOCK_HIGH = 3  # The SPI mode that samples on the rising edge and leaves the clock high.


class Dm63x(DirectDriver):
    def __init__(self, settings: Settings, spi: Spi, lines: Lines) -> None:
        super().__init__(settings, spi, lines)
        self._bits = settings.spec.pwm_bits
        self._register_bytes = self.chip_bytes * settings.count
        clock_hz = settings.pwm_clock_hz or _SLOWEST_INTERNAL_HZ
        self.settle_s = settings.spec.pwm_period_clocks / clock_hz
        trimmed = set(settings.global_brightness) != {settings.spec.default_brightness}
        self.forgets = self.modes_used = trimmed or settings.pwm_clock_hz is not None
        self._normal: tuple[Frame | None, bytes] = None, b""
        self._status_mask = np.ones(settings.pins, np.uint16)
        self._status_mask[15::16] |= 1 << self._bits - 1
        self._status_bits = np.frombuffer(pack(self._status_mask, self._bits), np.uint64)

    @classmethod
    def idle_levels(cls, settings: Settings) -> dict[str, bool]:
        return {"latch": False, "somode": settings.somode_high}

    def start(self, frame: Frame) -> None:
        self.show(frame)
        if self.settings.pwm_clock_hz:
            self._switch_clock(latch_edges=3, clock_edges=2)
        if self.modes_used:  # Mode commands can flicker, so chips that never had one get none.
            self.detect("open", frame)

    def restore(self, frame: Frame) -> None:
        if self.forgets or self.detecting != "open":
            self.start(frame)
        else:
            self.show(frame)

    def detect(self, kind: str, frame: Frame) -> None:
        # The clock's move to high shifts in a stray bit. A whole frame after it pushes that out,
        # so a chip that takes the first pulse as a plain latch shows the right light.
        self.modes_used = True
        self.spi.write(self.encode(frame), _CLOCK_HIGH)
        for _ in range(4):
            self.latch()
        trims = reversed(self.settings.global_brightness)
        self.spi.write(bytes(trim << 1 | (kind == "short") for trim in trims))
        self.latch()
        self.detecting = kind
        self.show(frame)

    def stop(self, *, hold: bool) -> None:
        super().stop(hold=hold)
        if self.settings.pwm_clock_hz and not hold:
            self._switch_clock(latch_edges=4, clock_edges=3)  # The next user may have no GCK.

    def encode(self, frame: Frame) -> bytes:
        return frame if self._bits == 16 else pack(levels_of(frame), self._bits)

    def is_normal(self, register: bytes, latched: Frame) -> bool:
        if self._normal[0] is not latched:
            sent = np.frombuffer(self.encode(latched), np.uint64)
            self._normal = latched, (sent | self._status_bits).tobytes()
        return register == self._normal[1] and self.detecting == "open"

    def kept_power(self, received: bytes) -> bool:
        # A chip comes up with its register cleared. A latch sets the top bit of a cool one.
        firsts = received[: self._register_bytes : self.chip_bytes]
        return not firsts.translate(None, _TOP_BIT_SET)

    def decode(self, register: bytes, latched: Frame) -> Reading:
        words = self._words(register)
        hot = words[15::16] < 1 << self._bits - 1
        cleared = np.count_nonzero(words.reshape(-1, 16), axis=1) <= 1  # But for a bit of noise.
        shutdown_flag = self.detecting == "short"
        return Reading(
            faulty=words & 1 == 0,
            alarm=None if shutdown_flag else hot,
            shutdown=hot if shutdown_flag else None,
            noisy=bool(((words ^ levels_of(latched)) & ~self._status_mask).any()),
            unexpected=bool(
                (cleared & (hot | levels_of(latched).reshape(-1, 16).any(axis=1))).any()
            ),
        )

    def _words(self, register: bytes) -> Levels:
        if self._bits == 16:
            return levels_of(register)
        high, middle, low = np.frombuffer(register, np.uint8).reshape(-1, 3).astype(np.uint16).T
        words = np.column_stack([high << 4 | middle >> 4, (middle & 0xF) << 8 | low])
        return words.ravel()[::-1]

    def _switch_clock(self, latch_edges: int, clock_edges: int) -> None:
        """Rising edges of the latch with the clock high, then of the clock with the latch high."""
        self.spi.write(self.encode(self.dark), _CLOCK_HIGH)
        for _ in range(latch_edges - 1):
            self.latch()
        self.lines.set("latch", True)
        for _ in range(clock_edges):
            self.spi.write(b"")
            self.spi.write(b"", _CLOCK_HIGH)
        self.lines.set("latch", False)
        self.spi.write(b"")
