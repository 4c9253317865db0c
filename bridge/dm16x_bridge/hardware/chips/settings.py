"""Says how one chain of chips is to be driven."""

from dataclasses import dataclass, field

from dm16x_bridge.hardware.chips.spec import ChipSpec

DITHER_STEPS = 4  # Levels for each PWM word.
DITHER_HZ = 480  # So the whole pattern repeats at 120 Hz.


Fields = tuple[int, ...]  # The lowest bit of each field of a row. Bit 0 is the last one sent.


def evenly_spaced(first: int, step: int, fields: int) -> Fields:
    return tuple(first + number * step for number in range(fields))


def bits_of(fields: Fields | None, width: int) -> list[int]:
    """Lists every bit of each field, the lowest first."""
    return [lowest + bit for lowest in fields or () for bit in range(width)]


@dataclass(frozen=True)
class Dm164Layout:
    """Says where the fields of the DM164's registers lie. None stands for "not known".

    Figures 1 and 6 of the datasheet would tell, but we lack them, so the defaults are assumed.
    """

    # In D&G: outputs 0 to 23, and red, green and blue.
    dot_correction: Fields | None = field(default=evenly_spaced(0, 7, 24))
    global_brightness: Fields | None = field(default=evenly_spaced(168, 8, 3))
    # In the status word, which echoes the dot correction.
    echo: Fields = field(default=evenly_spaced(0, 7, 24))
    open: Fields | None = field(default=evenly_spaced(168, 1, 24))
    t130: int | None = 192
    t170: int | None = 193
    shutdown: int | None = 194

    @property
    def places_trims(self) -> bool:
        """Whether it says where every trim has to go."""
        return self.dot_correction is not None and self.global_brightness is not None

    def lowest_bits(self) -> dict[str, list[int] | int | None]:
        """Returns where each field starts: a list for a row of fields, and a number for a flag."""
        return {
            name: list(place) if isinstance(place, tuple) else place
            for name, place in vars(self).items()
        }


@dataclass(frozen=True)
class MatrixSettings:
    """Says how a matrix's rows are scanned."""

    rows: int
    refresh_hz: float
    active_high: bool

    @property
    def turn_s(self) -> float:
        """The time from the start of one row to the start of the next."""
        return 1 / (self.refresh_hz * self.rows)


@dataclass(frozen=True)
class ChainSettings:
    """Holds all that a driver needs to know about its chain, apart from the devices."""

    spec: ChipSpec
    count: int
    # DM63x: one for each chip. DM164: red, green and blue.
    global_brightness: tuple[int, ...] = ()
    dot_correction: tuple[int, ...] = ()  # DM163 and DM164: one for each output of each chip.
    rext_ohms: tuple[float, ...] = ()
    pwm_clock_hz: float | None = None  # None: internal, or not stated on a chip that has none.
    readback: bool = False
    has_alarm: bool = False
    somode_high: bool = False
    bank0_is_image: bool = False  # DM163: bank 0 refines each level, and holds no dot correction.
    matrix: MatrixSettings | None = None
    dither: bool = False
    pwm_bits: int | None = None
    iwave_high: bool = False
    one_shot: bool = False
    dckph_high: bool = False
    doutph_high: bool = False
    layout: Dm164Layout = field(default_factory=Dm164Layout)
    mirrored: bool = False  # Each chip takes its output 0 first, and not last.
    trims_reversed: bool = False  # DM63x: the nearest chip's global brightness goes first.

    @property
    def reports_leds(self) -> bool:
        """Whether the status that is read back reports LED faults. An ALARM pin does not count."""
        return bool(self.spec.detects) and self.readback and self.layout.open is not None

    @property
    def reports_heat(self) -> bool:
        return bool(self.spec.thermal_alarm_c) and self.readback and self.layout.t130 is not None

    @property
    def pins(self) -> int:
        """The number of LED pins on all chips. A matrix has that many outputs in each row."""
        return self.count * self.spec.outputs

    @property
    def outputs(self) -> int:
        return self.pins * (self.matrix.rows if self.matrix else 1)

    @property
    def top(self) -> int:
        """The highest level of an output."""
        if self.bank0_is_image:
            return 255 * 63
        bits = self.pwm_bits or self.spec.pwm_bits
        return (1 << bits) - 1

    @property
    def fine_top(self) -> int:
        """The highest level of a frame before it is dithered."""
        return self.top * (DITHER_STEPS if self.dither else 1)

    @property
    def padding_bits(self) -> int:
        """The number of zeros that follow a level in the DM164's shorter PWM modes."""
        return 0 if self.iwave_high else min(16 - (self.pwm_bits or 16), 5)

    @property
    def top_duty(self) -> float:
        """The share of the time for which an output conducts at its highest level."""
        if self.bank0_is_image:
            return self.top / self.spec.pwm_period_clocks / (self.outputs // self.pins)
        pwm_duty = (self.top << self.padding_bits) / (1 << self.spec.pwm_bits)
        return pwm_duty * self.pins / self.outputs

    @property
    def refresh_hz(self) -> float | None:
        clock_hz = self.pwm_clock_hz or self.spec.internal_clock_hz
        return clock_hz / self.spec.pwm_period_clocks if clock_hz else None
