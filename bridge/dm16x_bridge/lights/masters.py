"""Applies the master slots of the lights on one chain.

A master follows its light's curve, and scales the words after that curve. So it keeps the colour,
and an 8-bit master still moves the outputs in the chip's own fine steps.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dm16x_bridge.frames import USES_LOOPS, WORD, Frame, words_of
from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.light import Light

if USES_LOOPS:
    from dm16x_bridge.loops import dimmed

FULL = 65535


def as_dimmers(lights: Sequence[Light]) -> list[Light]:
    """Describes each master as a dimmer on a made-up chain, whose frame holds the gains."""
    dimmers = []
    for index, light in enumerate(lights):
        assert light.dmx
        dmx = replace(light.dmx, master=False, mode="pixels", group=1)
        dimmers.append(Light(light.id, "", "", "dimmer", range(index, index + 1), dmx, light.curve))
    return dimmers


class Masters:
    """Scales the words of each light by the gain of its master."""

    def __init__(self, lights: Sequence[Light], outputs: int) -> None:
        # An index into a frame of gains. Outputs with no master use one more gain, which is full.
        self._master_of_word = np.full(outputs, len(lights), np.intp)
        for index, light in enumerate(lights):
            self._master_of_word[::-1][light.where] = len(lights) - 1 - index
        starts = np.flatnonzero(np.diff(self._master_of_word, prepend=-1))
        runs = np.column_stack(
            [starts, np.append(starts[1:], outputs), self._master_of_word[starts]]
        )
        self._runs = (2 * runs).astype("<i8").tobytes()

    def dim(self, frame: Frame, gains: Frame) -> Frame:
        """Returns the scaled frame. An output that was lit stays lit until its master is zero."""
        gains += b"\xff\xff"
        if USES_LOOPS:
            return dimmed(frame, self._runs, gains)
        products = words_of(gains).astype(np.uint32).take(self._master_of_word) * words_of(frame)
        return np.asarray(np.maximum((products + FULL // 2) // FULL, products > 0), WORD).tobytes()

    def shares(self, gains: Frame) -> Floats:
        """Returns each output's gain, from 0 to 1."""
        return np.asarray(words_of(gains + b"\xff\xff").take(self._master_of_word)[::-1] / FULL)
