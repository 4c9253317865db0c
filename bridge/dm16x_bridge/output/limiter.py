"""Scales a frame down to a current budget, and while a chip is too hot."""

import math

import numpy as np

from dm16x_bridge.config.model import Policy
from dm16x_bridge.frames import COMPILED, Frame, frame_of, levels_of, shared, words_of
from dm16x_bridge.hardware.chips.currents import output_currents_ma
from dm16x_bridge.hardware.chips.settings import ChainSettings

if COMPILED:
    from dm16x_bridge.loops import sum_of_words

_RAMP_S = 2.0  # From full to dark.


class CurrentLimiter:
    def __init__(self, settings: ChainSettings, policy: Policy) -> None:
        self._policy = policy
        currents = output_currents_ma(settings)
        self.full_ma = None if currents is None else currents * settings.top_duty
        self._weights = b""  # What one step of each word of a frame adds, in mA.
        self._heaviest = 0.0
        if self.full_ma is not None:
            self._heaviest = float(self.full_ma.max()) / settings.top
            self._weights = shared((self.full_ma[::-1] / settings.top).astype("<f8").tobytes())
        self._budget_ma, self._dim_to = policy.budget_ma, policy.heat_dim_to
        self.over_budget = False
        self.dimmed = False
        self._gain = 1.0
        self._gain_at = -math.inf
        self._cool_since: float | None = None

    @property
    def ramping(self) -> bool:
        return self._gain != self._target

    def current_ma(self, frame: Frame) -> float | None:
        """The average current of a frame, if Rext is known."""
        if not self._weights:
            return None
        return float(np.frombuffer(self._weights, "<f8").dot(words_of(frame)))

    def note_heat(self, *, hot: bool, cool: bool, now: float) -> None:
        """When heat is unknown it is neither, and the dimming stays as it is."""
        if not self.ramping:
            self._gain_at = now
        if not cool:
            self._cool_since = None
        elif self._cool_since is None:
            self._cool_since = now
        if hot:
            self.dimmed = self._dim_to is not None
        elif self._cool_since is not None and now - self._cool_since >= self._policy.heat_recover_s:
            self.dimmed = False

    def limit(self, frame: Frame, now: float) -> Frame:
        if self.ramping:
            step, self._gain_at = (now - self._gain_at) / _RAMP_S, now
            self._gain = min(max(self._target, self._gain - step), self._gain + step)
        gain, budget_ma = self._gain, self._budget_ma
        if budget_ma is not None:
            wanted_ma = self._at_most_ma(frame)
            if wanted_ma > budget_ma:
                wanted_ma = self.current_ma(frame) or 0.0
            self.over_budget = wanted_ma * gain > budget_ma
            if self.over_budget:
                gain = budget_ma / wanted_ma
        return frame if gain == 1 else frame_of(levels_of(frame) * gain)

    def _at_most_ma(self, frame: Frame) -> float:
        """A bound that is quicker to find than the current. Uncompiled, there is none."""
        return self._heaviest * sum_of_words(frame) if COMPILED else math.inf

    @property
    def _target(self) -> float:
        dim_to = self._dim_to
        return dim_to if self.dimmed and dim_to is not None else 1.0
