"""Defines the dimmer curves, which turn a level from 0 to 1 into a share of the PWM period."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

Curve = Literal["linear", "square", "cie"] | float
Floats = NDArray[np.float64]
Words = NDArray[np.uint16]
Where = slice | NDArray[np.intp] | NDArray[np.bool_]  # Some of a chain's outputs.

_GAMMAS = {"linear": 1.0, "square": 2.0}
_CIE_KAPPA = 24389 / 27  # CIE 1976 lightness: the slope of its straight part, below L* = 8.


def apply(curve: Curve, levels: Floats) -> Floats:
    """Returns the share of the PWM period for each level."""
    if curve == "cie":
        cube_root = (levels * 100 + 16) / 116
        return np.where(
            levels > 0.08, cube_root * cube_root * cube_root, levels * (100 / _CIE_KAPPA)
        )
    return np.power(levels, _gamma(curve))


def invert(curve: Curve, shares: Floats) -> Floats:
    """Returns the level for each share of the PWM period."""
    if curve == "cie":
        linear_levels = shares * (_CIE_KAPPA / 100)
        return np.minimum(
            np.where(linear_levels > 0.08, 1.16 * np.cbrt(shares) - 0.16, linear_levels), 1
        )
    return np.power(shares, 1 / _gamma(curve))


def words(shares: Floats, top: int) -> Words:
    """Rounds shares to PWM words. A share above zero never rounds down to dark."""
    return np.asarray(np.maximum(shares * top + 0.5, shares > 0), np.uint16)


def table(curve: Curve, bits: int, top: int) -> Words:
    """Returns the PWM word for each value of `bits` bits."""
    return words(apply(curve, np.linspace(0.0, 1.0, 1 << bits)), top)


def _gamma(curve: Curve) -> float:
    return _GAMMAS[curve] if isinstance(curve, str) else curve
