"""Shows levels between two PWM words by switching between them, faster than the eye follows."""

import math

import numpy as np

from dm16x_bridge.frames import Frame, frame_of, levels_of
from dm16x_bridge.hardware.chips.settings import DITHER_HZ, DITHER_STEPS

_NEEDLESS_FROM = 64  # Above this word a step is under 2%, and the nearest word will do.


class Dither:
    def __init__(self, outputs: int) -> None:
        self.due = math.inf  # When the same frame will look different.
        # Neighbours are out of step, so that their sum stays even.
        self._pattern = np.resize(np.array([0, 2, 1, 3], np.uint16), outputs + DITHER_STEPS)

    def apply(self, frame: Frame, now: float) -> Frame:
        """Takes levels that are DITHER_STEPS times as fine as the words that it returns."""
        fine, turn = levels_of(frame), int(now * DITHER_HZ + 1e-3)
        between = (fine < _NEEDLESS_FROM * DITHER_STEPS) & (fine % DITHER_STEPS != 0)
        self.due = (turn + 1) / DITHER_HZ if between.any() else math.inf
        offsets = self._pattern[turn % DITHER_STEPS :][: len(fine)]
        return frame_of((fine + np.where(between, offsets, DITHER_STEPS // 2)) // DITHER_STEPS)
