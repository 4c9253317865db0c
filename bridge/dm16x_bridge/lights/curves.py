"""Dimmer curves: from a level as the eye or a console means it, to a share of the PWM period."""

from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Curve = Literal["linear", "square", "cie"] | float
Floats = NDArray[np.float64]
Words = NDArray[np.uint16]
Where = slice | NDArray[np.intp] | NDArray[np.bool_]  # Some of a chain's outputs.
Uses = dict[tuple[Curve, int], list[Where]]  # The outputs of each curve and depth in bits.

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


@cache
def table(curve: Curve, bits: int, top: int) -> Words:
    """The PWM word for each value of `bits` bits. Only zero is dark."""
    shares = apply(curve, np.linspace(0.0, 1.0, 1 << bits))
    words = np.maximum(np.floor(shares * top + 0.5), 1).astype(np.uint16)
    words[0] = 0
    return words


class Lookup:
    """Turns a value for each output into its word in one step, whatever its curve and depth."""

    def __init__(self, outputs: int, top: int, uses: Uses) -> None:
        tables = [table(curve, bits, top) for curve, bits in uses] or [np.zeros(1, np.uint16)]
        self._table = np.concatenate(tables) if len(tables) > 1 else tables[0]
        self._offsets: NDArray[np.intp] | None = None
        if len(tables) > 1:
            self._offsets = np.zeros(outputs, np.intp)
            for place, users in enumerate(uses.values()):
                offset = sum(map(len, tables[:place]))
                for where in users:
                    self._offsets[where] = offset

    def words(self, values: NDArray[np.integer]) -> Words:
        return self._table.take(values if self._offsets is None else values + self._offsets)
