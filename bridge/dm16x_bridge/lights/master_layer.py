"""Dims a whole chain by the rig's master."""

from typing import NamedTuple

import numpy as np

from dm16x_bridge.frames import Frame, words_of
from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.layer import Layer
from dm16x_bridge.lights.lookup import balanced
from dm16x_bridge.lights.output_curves import OutputCurves


class MasterFade(NamedTuple):
    """Says which level the master is heading for, from where, and when it arrives."""

    target: float = 1.0
    from_level: float = 1.0
    seconds: float = 0.0
    ends_at: float = 0.0

    def level(self, now: float) -> float:
        if now >= self.ends_at or not self.seconds:
            return self.target
        left = min((self.ends_at - now) / self.seconds, 1.0)
        return self.target + (self.from_level - self.target) * left


class MasterLayer(Layer):
    """Scales every word, as a light's own brightness does: by the level after the light's curve.

    So colours keep their hue, and an output that was lit stays lit until the level is 0.
    """

    def __init__(self, outputs: int, output_curves: OutputCurves, dark: Frame) -> None:
        self._outputs = outputs
        self._output_curves = output_curves
        self._dark = dark
        self._fade = MasterFade()
        self._is_fading = False
        self._level = 1.0
        self._gains: Floats = np.zeros(0)  # For each word of a frame, once the level has moved.

    def follow(self, fade: MasterFade) -> None:
        self._is_fading = self._is_fading or fade != self._fade
        self._fade = fade

    def is_moving(self) -> bool:
        return self._is_fading

    def apply(self, below: Frame, now: float) -> Frame:
        if self._is_fading:
            self._is_fading = now < self._fade.ends_at
            self._level = self._fade.level(now)
            gains = self._output_curves.shares(np.full(self._outputs, self._level))
            self._gains = gains[::-1].copy()  # A frame starts with the last output's word.
        if self._level == 1.0:
            return below
        if self._level == 0.0:
            return self._dark
        return balanced(words_of(below), self._gains).tobytes()
