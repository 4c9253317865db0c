"""Turns a value for each output into a frame in one step, whatever its curve, depth and balance."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.frames import WORD, Frame
from dm16x_bridge.lights.curves import Curve, Floats, Words, table
from dm16x_bridge.lights.light import Light

Use = tuple[Curve, int, float]  # A curve, a depth in bits, and an emitter's white balance.
_MOST_WORDS = 1 << 19  # Past that, the balance is left out of the tables and multiplied in.


def balanced(words: Words, gains: Floats | float) -> Words:
    """What was lit stays lit."""
    return np.asarray(np.maximum(words * gains + 0.5, words > 0), WORD)


class LookupTable:
    def __init__(self, outputs: int, top: int, lights: Iterable[tuple[Light, int]]) -> None:
        """Each light comes with the depth of its values."""
        numbers: dict[Use, int] = {}
        chosen = np.zeros(outputs, np.intp)
        for light, bits in lights:
            gains = light.white_balance or (1.0,)
            own = [numbers.setdefault((light.curve, bits, gain), len(numbers)) for gain in gains]
            chosen[light.where] = np.tile(own, len(light.outputs) // len(own))
        uses, chosen = list(numbers), chosen[::-1]
        self.gains: Floats | None = None
        if sum(1 << use[1] for use in uses) > _MOST_WORDS:
            self.gains = np.array([use[2] for use in uses])[chosen]
            uses = [(use[0], use[1], 1.0) for use in uses]
        distinct = tuple(dict.fromkeys(uses))
        self.table = _joined(distinct, top)
        self._words = np.frombuffer(self.table, WORD)
        self.starts: NDArray[np.intp] | None = None  # Of each output's words, if they differ.
        if len(distinct) > 1:
            ends = np.cumsum([0, *(1 << use[1] for use in distinct)]).tolist()
            start_of = dict(zip(distinct, ends, strict=False))
            self.starts = np.array([start_of[use] for use in uses], np.intp)[chosen]

    def frame(self, values: NDArray[np.integer]) -> Frame:
        """Takes the values in a frame's order, with the last output first."""
        starts, gains = self.starts, self.gains
        words = self._words.take(values if starts is None else values + starts)
        return (words if gains is None else balanced(words, gains)).tobytes()


@lru_cache(maxsize=16)  # Chains that are alike share one, in memory and in the processor's cache.
def _joined(uses: tuple[Use, ...], top: int) -> bytes:
    tables = [balanced(table(curve, bits, top), gain) for curve, bits, gain in uses]
    return np.concatenate(tables or [np.zeros(1, WORD)], dtype=WORD).tobytes()
