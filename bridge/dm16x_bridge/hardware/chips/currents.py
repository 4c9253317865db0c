"""Works out currents and heat, by the datasheets' formulas. All are typical values."""

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.hardware.chips.settings import ChainSettings
from dm16x_bridge.hardware.chips.spec import ChipSpec

VREXT_V = 1.23  # Assumed for the DM163, whose datasheet shows it only in a figure.


def set_current_ma(spec: ChipSpec, rext_ohms: float) -> float:
    """Returns the current that Rext sets: at full trim, or on a DM63x at its default brightness."""
    reference_ma = 1000 * VREXT_V / rext_ohms
    references = [ma / gain for ma, gain in spec.gain_by_ma.items()]
    return reference_ma * float(np.interp(reference_ma, references, list(spec.gain_by_ma.values())))


def trimmed_ma(spec: ChipSpec, rext_ohms: float, trim: int) -> float:
    """Returns the current at a global brightness or, on a chip with none, at a dot correction."""
    return set_current_ma(spec, rext_ohms) * (trim + spec.trim_offset) / spec.trim_steps


def trim_for(spec: ChipSpec, rext_ohms: float, milliamperes: float) -> int:
    """Returns the trim that comes nearest to a current. It may be out of the chip's range."""
    share = milliamperes / set_current_ma(spec, rext_ohms)
    return round(share * spec.trim_steps) - spec.trim_offset


def output_currents_ma(settings: ChainSettings) -> NDArray[np.float64] | None:
    """Returns each output's current while it is on, or None if Rext is not stated."""
    if not settings.rext_ohms:
        return None
    spec = settings.spec
    currents = np.resize([set_current_ma(spec, ohms) for ohms in settings.rext_ohms], settings.pins)
    if spec.max_dot_correction and not settings.bank0_is_image:
        steps = spec.max_dot_correction + 1
        currents *= np.add(settings.dot_correction, spec.trim_offset) / steps
    if spec.max_global_brightness:
        shares = np.add(settings.global_brightness, spec.trim_offset) / spec.trim_steps
        by_color = spec.rext_pins == 3
        currents *= np.resize(shares, settings.pins) if by_color else shares.repeat(spec.outputs)
    return np.resize(currents, settings.outputs)


def allowed_watts(spec: ChipSpec, package: str, ambient_c: float) -> float:
    """Returns the most that a chip may dissipate in this package, at this air temperature."""
    return (spec.max_junction_c - ambient_c) / spec.packages[package]


def chip_watts(settings: ChainSettings, supply_v: float, output_v: list[float]) -> list[float]:
    """Returns each chip's dissipation with all outputs at full. `output_v` repeats as needed."""
    currents = output_currents_ma(settings)
    assert currents is not None
    watts = currents / 1000 * settings.top_duty * np.resize(output_v, settings.outputs)
    by_chip = watts.reshape(-1, settings.count, settings.spec.outputs).sum(axis=(0, 2))
    return [float(led_watts) + supply_v * _supply_ma(settings) / 1000 for led_watts in by_chip]


def _supply_ma(settings: ChainSettings) -> float:
    """Returns what one chip draws for itself, interpolated in the datasheet's table."""
    siemens = float(np.mean([1 / ohms for ohms in settings.rext_ohms]))
    table = settings.spec.supply_ma_by_ohms
    return float(np.interp(siemens, [1 / ohms for ohms in table], list(table.values())))
