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
        lightness = levels * 100
        return np.where(lightness > 8, ((lightness + 16) / 116) ** 3, lightness / _CIE_KAPPA)
    return np.power(levels, _GAMMAS[curve] if isinstance(curve, str) else curve)


def invert(curve: Curve, share: float) -> float:
    levels = np.linspace(0.0, 1.0, 1025)
    return float(np.interp(share, apply(curve, levels), levels))


def table(curve: Curve, bits: int, top: int) -> Words:
    """The PWM word for each value of `bits` bits. Only zero is dark."""
    shares = apply(curve, np.linspace(0.0, 1.0, 1 << bits))
    words = np.maximum(np.floor(shares * top + 0.5), 1).astype(np.uint16)
    words[0] = 0
    return words
