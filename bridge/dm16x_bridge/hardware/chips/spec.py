"""Defines the facts that a datasheet gives. Each chip's values are in its driver's module."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple


class Clocks(NamedTuple):
    """Holds the fastest data clock and PWM clock that a chip is rated for."""

    data_hz: int
    pwm_hz: int


@dataclass(frozen=True)
class ChipSpec:
    """Holds the facts from one chip's datasheet."""

    name: str
    outputs: int
    pwm_bits: int
    pwm_period_clocks: int
    max_clocks: Clocks
    max_output_ma: int
    max_junction_c: int
    rext_pins: int
    gain_by_ma: Mapping[float, float]  # An output's current over the one through Rext.
    supply_ma_by_ohms: Mapping[float, float]  # What the chip itself draws, by falling Rext.
    trim_steps: int  # A trim gives (trim + trim_offset) / trim_steps of the current that Rext sets.
    trim_offset: int
    packages: Mapping[str, float]  # Thermal resistance from junction to air, in °C/W.
    required_pins: tuple[str, ...]
    optional_pins: tuple[str, ...]
    terminals: Mapping[str, str]  # Where each wire from the controller goes, as the datasheet says.
    features: tuple[str, ...]  # Its keys in a chain's entry that some other chip lacks.
    detects: tuple[str, ...] = ()
    thermal_alarm_c: int | None = None
    max_clocks_at_3v3: Clocks | None = None
    min_pwm_clock_hz: int = 1
    min_supply_v: float = 3.0
    internal_clock_hz: int | None = None
    max_dot_correction: int | None = None
    max_global_brightness: int | None = None
    default_brightness: int = 0
    trims_by_pwm: bool = False  # Then a trim lowers the average current, and not the peaks.
    powers_on_dark: bool = True
    output_prefix: str = "OUT"

    def output_name(self, number: int) -> str:
        """Returns the datasheet's name for an output. It is not the number of the package's pin."""
        return f"{self.output_prefix}{number}"
