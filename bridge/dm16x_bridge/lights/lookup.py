"""Turns slot values into PWM words by looking them up in a table."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.frames import WORD, Frame
from dm16x_bridge.lights.curves import Curve, Floats, Words, table
from dm16x_bridge.lights.light import Light

_MAX_WORDS = 1 << 19  # Past that, the white balance is left out of the table and multiplied in.


class _Section(NamedTuple):
    """Describes one part of the table, which holds a word for every value of `bits` bits."""

    curve: Curve
    bits: int
    gain: float  # An emitter's white balance.


def balanced(words: Words, gains: Floats | float) -> Words:
    """Scales words by a white balance. An output that was lit stays lit."""
    return np.asarray(np.maximum(words * gains + 0.5, words > 0), WORD)


class LookupTable:
    """Holds the words for every curve, depth and white balance that the outputs of a chain use."""

    def __init__(self, outputs: int, top: int, lights: Iterable[tuple[Light, int]]) -> None:
        """Each light comes with the number of bits in its values."""
        numbers: dict[_Section, int] = {}
        section_of_output = np.zeros(outputs, np.intp)
        for light, bits in lights:
            by_emitter = [
                numbers.setdefault(_Section(light.curve, bits, gain), len(numbers))
                for gain in light.white_balance or (1.0,)
            ]
            repeats = len(light.outputs) // len(by_emitter)
            section_of_output[light.where] = np.tile(by_emitter, repeats)
        sections = list(numbers)
        section_of_word = section_of_output[::-1]

        self.gains: Floats | None = None  # Set if the white balance is not in the table.
        if sum(1 << section.bits for section in sections) > _MAX_WORDS:
            self.gains = np.array([section.gain for section in sections])[section_of_word]
            sections = [section._replace(gain=1.0) for section in sections]
        distinct = tuple(dict.fromkeys(sections))
        self.table = _joined(distinct, top)
        self._words = np.frombuffer(self.table, WORD)

        self.starts: NDArray[np.intp] | None = None  # Of each word's section, if there are several.
        if len(distinct) > 1:
            offsets = np.cumsum([0, *(1 << section.bits for section in distinct)]).tolist()
            start_of = dict(zip(distinct, offsets, strict=False))
            starts = np.array([start_of[section] for section in sections], np.intp)
            self.starts = starts[section_of_word]

    def frame(self, values: NDArray[np.integer]) -> Frame:
        """Looks up a value for each output. They are in a frame's order, the last output first."""
        words = self._words.take(values if self.starts is None else values + self.starts)
        if self.gains is not None:
            words = balanced(words, self.gains)
        return words.tobytes()


@lru_cache(maxsize=16)  # Chains that are alike share one, in memory and in the processor's cache.
def _joined(sections: tuple[_Section, ...], top: int) -> bytes:
    tables = [balanced(table(curve, bits, top), gain) for curve, bits, gain in sections]
    return np.concatenate(tables or [np.zeros(1, WORD)], dtype=WORD).tobytes()
