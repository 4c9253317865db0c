"""Shows levels between two PWM words by switching between them, faster than the eye follows."""

import math

import numpy as np

from dm16x_bridge.frames import Frame, frame_of, levels_of
from dm16x_bridge.hardware.chips.settings import DITHER_HZ, DITHER_STEPS

_DITHERED_BELOW = 64  # Above this word a step is under 2%, and the nearest word will do.


class Dither:
    """Turns a chain's finer levels into words that average out to those levels."""

    def __init__(self, outputs: int) -> None:
        self.due = math.inf  # When the same frame next needs other words.
        # Neighbours are out of step, so that their sum stays even.
        self._pattern = np.resize(np.array([0, 2, 1, 3], np.uint16), outputs + DITHER_STEPS)

    def apply(self, frame: Frame, now: float) -> Frame:
        """Returns the words to show now, for levels that are DITHER_STEPS times as fine."""
        fine_levels = levels_of(frame)
        step = int(now * DITHER_HZ + 1e-3)
        is_dithered = (fine_levels < _DITHERED_BELOW * DITHER_STEPS) & (
            fine_levels % DITHER_STEPS != 0
        )
        self.due = (step + 1) / DITHER_HZ if is_dithered.any() else math.inf
        offsets = self._pattern[step % DITHER_STEPS :][: len(fine_levels)]
        rounding = np.where(is_dithered, offsets, DITHER_STEPS // 2)
        return frame_of((fine_levels + rounding) // DITHER_STEPS)
