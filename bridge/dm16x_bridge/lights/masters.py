"""The master dimmers of one chain.

A master has its light's curve, and scales the words after it. So it keeps the colour, and an 8-bit
one still moves the outputs in the chip's own steps.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dm16x_bridge.frames import COMPILED, WORD, Frame, words_of
from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.light import Light

if COMPILED:
    from dm16x_bridge.loops import dimmed

FULL = 65535


def as_dimmers(lights: Sequence[Light]) -> list[Light]:
    """Each master as a light of its own, on a chain whose words are the masters' gains."""
    dimmers = []
    for place, light in enumerate(lights):
        assert light.dmx
        dmx = replace(light.dmx, master=False, mode="pixels", group=1)
        dimmers.append(Light(light.id, "", "", "dimmer", range(place, place + 1), dmx, light.curve))
    return dimmers


class Masters:
    def __init__(self, lights: Sequence[Light], outputs: int) -> None:
        # For each word of a frame, its master's place in a frame of gains. One more is at full.
        self._places = np.full(outputs, len(lights), np.intp)
        for place, light in enumerate(lights):
            self._places[::-1][light.where] = len(lights) - 1 - place
        starts = np.flatnonzero(np.diff(self._places, prepend=-1))
        runs = np.column_stack([starts, np.append(starts[1:], outputs), self._places[starts]])
        self._runs = (2 * runs).astype("<i8").tobytes()

    def dim(self, frame: Frame, gains: Frame) -> Frame:
        """What was lit stays lit until its master is at zero."""
        gains += b"\xff\xff"
        if COMPILED:
            return dimmed(frame, self._runs, gains)
        products = words_of(gains).astype(np.uint32).take(self._places) * words_of(frame)
        return np.asarray(np.maximum((products + FULL // 2) // FULL, products > 0), WORD).tobytes()

    def shares(self, gains: Frame) -> Floats:
        """For each output."""
        return np.asarray(words_of(gains + b"\xff\xff").take(self._places)[::-1] / FULL)
