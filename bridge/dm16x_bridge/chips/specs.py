"""The four chips' facts, from their datasheets."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class ChipSpec:
    name: str
    outputs: int
    pwm_bits: int
    pwm_period_clocks: int
    max_clock_hz: int
    max_pwm_clock_hz: int
    max_output_ma: int
    max_junction_c: int
    rext_pins: int
    packages: Mapping[str, float]  # Thermal resistance from junction to air, in °C/W.
    required_pins: tuple[str, ...]
    optional_pins: tuple[str, ...]
    detects: tuple[str, ...] = ()
    thermal_alarm_c: int | None = None
    min_pwm_clock_hz: int = 1
    min_supply_v: float = 3.0
    internal_clock_hz: int | None = None
    max_dot_correction: int | None = None
    max_global_brightness: int | None = None

    def __reduce__(self) -> str:
        return self.name.upper()  # Pickled by its name below, since specs are told apart by "is".


DM163 = ChipSpec(
    name="dm163",
    outputs=24,
    pwm_bits=8,
    pwm_period_clocks=256 * 64,
    max_clock_hz=20_000_000,
    min_pwm_clock_hz=1_000_000,
    max_pwm_clock_hz=20_000_000,
    max_output_ma=60,
    max_junction_c=140,
    rext_pins=3,
    packages={"qfp44": 84.42, "qfn40": 31.67},
    required_pins=("latch", "select", "reset"),
    optional_pins=("enable",),
    max_dot_correction=63,
)
DM164 = ChipSpec(
    name="dm164",
    outputs=24,
    pwm_bits=16,
    pwm_period_clocks=1 << 16,
    max_clock_hz=35_000_000,
    max_pwm_clock_hz=40_000_000,
    max_output_ma=90,
    max_junction_c=150,
    rext_pins=3,
    packages={"qfn48": 31.22, "lqfp48": 57.86},
    required_pins=("latch", "select"),
    optional_pins=("enable", "alarm", "iwave", "one_shot", "dckph", "doutph"),
    detects=("open",),
    thermal_alarm_c=130,
    max_dot_correction=127,
    max_global_brightness=255,
)
DM164_AT_3V3 = {"clock": 30_000_000, "pwm_clock": 36_000_000}


def _dm63x(name: str, pwm_bits: int, **more_packages: float) -> ChipSpec:
    return ChipSpec(
        name=name,
        outputs=16,
        pwm_bits=pwm_bits,
        pwm_period_clocks=1 << pwm_bits,
        max_clock_hz=25_000_000,
        max_pwm_clock_hz=25_000_000,
        max_output_ma=90,
        max_junction_c=150,
        rext_pins=1,
        packages={"tssop24e": 29.0, "sop24": 50.0, "ssop24": 69.0, **more_packages},
        required_pins=("latch",),
        optional_pins=("somode",),
        detects=("open", "short"),
        thermal_alarm_c=110,
        min_supply_v=3.3,
        internal_clock_hz=18_000_000,
        max_global_brightness=127,
    )


DM633 = _dm63x("dm633", 12, qfn32=27.0, sop24b=56.0)
DM634 = _dm63x("dm634", 16)
DM63X_POWER_ON_BRIGHTNESS = 95
DM63X_SLOWEST_INTERNAL_HZ = 14_400_000

SPECS = {spec.name: spec for spec in (DM163, DM164, DM633, DM634)}
