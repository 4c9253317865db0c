"""Works out currents and heat, by the datasheets' formulas. All are typical values."""

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.hardware.chips.settings import ChainSettings
from dm16x_bridge.hardware.chips.spec import ChipSpec

VREXT_V = 1.23  # Assumed for the DM163, whose datasheet shows it only in a figure.


def set_current_ma(spec: ChipSpec, rext_ohms: float) -> float:
    """What Rext alone gives: at full trim, or on a DM63x at its power-on brightness."""
    reference_ma = 1000 * VREXT_V / rext_ohms
    references = [ma / gain for ma, gain in spec.gain_by_ma.items()]
    return reference_ma * float(np.interp(reference_ma, references, list(spec.gain_by_ma.values())))


def trimmed_ma(spec: ChipSpec, rext_ohms: float, trim: int) -> float:
    """The current at a global brightness or, on a chip that has none, at a dot correction."""
    return set_current_ma(spec, rext_ohms) * (trim + spec.trim_offset) / spec.trim_steps


def trim_for(spec: ChipSpec, rext_ohms: float, milliamperes: float) -> int:
    """The trim that comes nearest to a current. It may be out of the chip's range."""
    share = milliamperes / set_current_ma(spec, rext_ohms)
    return round(share * spec.trim_steps) - spec.trim_offset


def output_currents_ma(settings: ChainSettings) -> NDArray[np.float64] | None:
    """Each output's current while its PWM word has it on. None if Rext is not stated."""
    if not settings.rext_ohms:
        return None
    spec = settings.spec
    currents = np.resize([set_current_ma(spec, r) for r in settings.rext_ohms], settings.pins)
    if spec.max_dot_correction and not settings.bank0_is_image:
        currents *= np.add(settings.dot_correction, spec.trim_offset) / (
            spec.max_dot_correction + 1
        )
    if spec.max_global_brightness:
        shares = np.add(settings.global_brightness, spec.trim_offset) / spec.trim_steps
        by_color = spec.rext_pins == 3
        currents *= np.resize(shares, settings.pins) if by_color else shares.repeat(spec.outputs)
    return np.resize(currents, settings.outputs)


def allowed_watts(spec: ChipSpec, package: str, ambient_c: float) -> float:
    return (spec.max_junction_c - ambient_c) / spec.packages[package]


def chip_watts(settings: ChainSettings, supply_v: float, output_v: list[float]) -> list[float]:
    """Each chip's dissipation with every output at full. `output_v` repeats along the chain."""
    currents = output_currents_ma(settings)
    assert currents is not None
    watts = currents / 1000 * settings.top_duty * np.resize(output_v, settings.outputs)
    by_chip = watts.reshape(-1, settings.count, settings.spec.outputs).sum(axis=(0, 2))
    return [float(led_watts) + supply_v * _supply_ma(settings) / 1000 for led_watts in by_chip]


def _supply_ma(settings: ChainSettings) -> float:
    siemens = float(np.mean([1 / ohms for ohms in settings.rext_ohms]))
    table = settings.spec.supply_ma_by_ohms
    return float(np.interp(siemens, [1 / ohms for ohms in table], list(table.values())))
