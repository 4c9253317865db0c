"""Dimmer curves: from a level as the eye or a console means it, to a share of the PWM period."""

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
    if curve == "cie":
        root = (levels * 100 + 16) / 116
        return np.where(levels > 0.08, root * root * root, levels * (100 / _CIE_KAPPA))
    return np.power(levels, _gamma(curve))


def invert(curve: Curve, shares: Floats) -> Floats:
    if curve == "cie":
        straight = shares * (_CIE_KAPPA / 100)
        return np.minimum(np.where(straight > 0.08, 1.16 * np.cbrt(shares) - 0.16, straight), 1)
    return np.power(shares, 1 / _gamma(curve))


def words(shares: Floats, top: int) -> Words:
    """Only zero is dark."""
    return np.asarray(np.maximum(shares * top + 0.5, shares > 0), np.uint16)


def table(curve: Curve, bits: int, top: int) -> Words:
    """The PWM word for each value of `bits` bits."""
    return words(apply(curve, np.linspace(0.0, 1.0, 1 << bits)), top)


def _gamma(curve: Curve) -> float:
    return _GAMMAS[curve] if isinstance(curve, str) else curve
