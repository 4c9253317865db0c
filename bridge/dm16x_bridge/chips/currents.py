"""Output currents and heat, by the datasheets' formulas. All are typical values."""

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.chips.settings import Settings
from dm16x_bridge.chips.specs import DM163, DM164, ChipSpec

VREXT_V = 1.23  # Assumed for the DM163, whose datasheet shows it only in a figure.
_DM63X_MA = (5, 10, 20, 30, 40, 50, 60, 70)
_DM63X_M = (41.13, 39.35, 36.78, 35.09, 33.75, 32.53, 31.35, 30.09)
_DM63X_IDD = {12_400: 6.28, 2_200: 8.62, 570: 17.92}  # mA at 5 V by Rext: the higher of the two.
_DM163_IDD_AT_1K = 43.4 + 1.5  # mA, analog and digital. The DM164's is not stated; we use this.


def set_current_ma(spec: ChipSpec, rext_ohms: float) -> float:
    """What Rext alone gives: at full trim, or on a DM63x at its power-on brightness."""
    reference_ma = 1000 * VREXT_V / rext_ohms
    if spec is DM163:
        return 47 * reference_ma
    if spec is DM164:
        return 64 * reference_ma
    references = np.divide(_DM63X_MA, _DM63X_M)
    return reference_ma * float(np.interp(reference_ma, references, _DM63X_M))


def trimmed_ma(spec: ChipSpec, rext_ohms: float, trim: int) -> float:
    """The current at a trim: bank 0 on a DM163, else global brightness."""
    offset, steps = _trim_scale(spec)
    return set_current_ma(spec, rext_ohms) * (trim + offset) / steps


def trim_for(spec: ChipSpec, rext_ohms: float, milliamperes: float) -> int:
    """The trim that comes nearest to a current. It may be out of the chip's range."""
    offset, steps = _trim_scale(spec)
    return round(milliamperes / set_current_ma(spec, rext_ohms) * steps) - offset


def _trim_scale(spec: ChipSpec) -> tuple[int, int]:
    return {DM163: (0, 64), DM164: (1, 256)}.get(spec, (1, 96))


def output_currents_ma(settings: Settings) -> NDArray[np.float64] | None:
    """Each output's current while its PWM word has it on. None if Rext is not stated."""
    if not settings.rext_ohms:
        return None
    spec = settings.spec
    currents = np.resize([set_current_ma(spec, r) for r in settings.rext_ohms], settings.pins)
    dots, brightness = np.array(settings.dot_correction), np.array(settings.global_brightness)
    if spec is DM164:
        currents *= (dots + 1) / 128 * (np.resize(brightness, settings.pins) + 1) / 256
    elif spec is not DM163:
        currents *= (np.repeat(brightness, spec.outputs) + 1) / 96
    elif not settings.bank0_is_image:
        currents *= dots / 64
    return np.resize(currents, settings.outputs)


def allowed_watts(spec: ChipSpec, package: str, ambient_c: float) -> float:
    return (spec.max_junction_c - ambient_c) / spec.packages[package]


def chip_watts(settings: Settings, supply_v: float, output_v: list[float]) -> list[float]:
    """Each chip's dissipation with every output at full. `output_v` repeats along the chain."""
    currents = output_currents_ma(settings)
    assert currents is not None
    watts = currents / 1000 * settings.top_duty * np.resize(output_v, settings.outputs)
    by_chip = watts.reshape(-1, settings.count, settings.spec.outputs).sum(axis=(0, 2))
    return [float(own) + supply_v * _supply_ma(settings) / 1000 for own in by_chip]


def _supply_ma(settings: Settings) -> float:
    siemens = float(np.mean([1 / ohms for ohms in settings.rext_ohms]))
    if settings.spec.rext_pins == 3:
        return _DM163_IDD_AT_1K * 1000 * siemens
    return float(np.interp(siemens, [1 / ohms for ohms in _DM63X_IDD], list(_DM63X_IDD.values())))
