"""Scales a frame down to a current budget, and while a chip is too hot."""

import math

import numpy as np

from dm16x_bridge.config.model import Policy
from dm16x_bridge.frames import USES_LOOPS, Frame, frame_of, levels_of, shared, words_of
from dm16x_bridge.hardware.chips.currents import output_currents_ma
from dm16x_bridge.hardware.chips.settings import ChainSettings

if USES_LOOPS:
    from dm16x_bridge.loops import sum_of_words

_RAMP_S = 2.0  # From full to dark.


class CurrentLimiter:
    """Dims one chain's frames, to keep to its current budget and to let hot chips cool."""

    def __init__(self, settings: ChainSettings, policy: Policy) -> None:
        self._policy = policy
        currents = output_currents_ma(settings)
        # Each output's average current at full, if Rext is known.
        self.full_ma = None if currents is None else currents * settings.top_duty
        self._ma_per_step = b""  # What one step of each word of a frame adds, in mA.
        self._most_ma_per_step = 0.0
        if self.full_ma is not None:
            self._most_ma_per_step = float(self.full_ma.max()) / settings.top
            ma_per_step = self.full_ma[::-1] / settings.top
            self._ma_per_step = shared(ma_per_step.astype("<f8").tobytes())
        self._budget_ma = policy.budget_ma
        self._dim_to = policy.heat_dim_to
        self.over_budget = False
        self.dimmed = False
        self._heat_gain = 1.0
        self._heat_gain_at = -math.inf
        self._cool_since: float | None = None

    @property
    def ramping(self) -> bool:
        """Returns whether it is still fading down for heat, or back up."""
        return self._heat_gain != self._target_gain

    def current_ma(self, frame: Frame) -> float | None:
        """Returns the average current of a frame, if Rext is known."""
        if not self._ma_per_step:
            return None
        return float(np.frombuffer(self._ma_per_step, "<f8").dot(words_of(frame)))

    def note_heat(self, *, hot: bool, cool: bool, now: float) -> None:
        """Takes a reading of the chips' heat. With neither flag set, the dimming stays as it is."""
        if not self.ramping:
            self._heat_gain_at = now
        if not cool:
            self._cool_since = None
        elif self._cool_since is None:
            self._cool_since = now
        if hot:
            self.dimmed = self._dim_to is not None
        elif self._cool_since is not None and now - self._cool_since >= self._policy.heat_recover_s:
            self.dimmed = False

    def limit(self, frame: Frame, now: float) -> Frame:
        """Returns the frame, dimmed as far as heat and the budget require."""
        if self.ramping:
            step = (now - self._heat_gain_at) / _RAMP_S
            self._heat_gain_at = now
            self._heat_gain = min(
                max(self._target_gain, self._heat_gain - step), self._heat_gain + step
            )
        gain = self._heat_gain
        budget_ma = self._budget_ma
        if budget_ma is not None:
            wanted_ma = self._upper_bound_ma(frame)
            if wanted_ma > budget_ma:
                wanted_ma = self.current_ma(frame) or 0.0
            self.over_budget = wanted_ma * gain > budget_ma
            if self.over_budget:
                gain = budget_ma / wanted_ma
        return frame if gain == 1 else frame_of(levels_of(frame) * gain)

    def _upper_bound_ma(self, frame: Frame) -> float:
        """Returns a bound on the current, which compiled code finds faster than the current."""
        return self._most_ma_per_step * sum_of_words(frame) if USES_LOOPS else math.inf

    @property
    def _target_gain(self) -> float:
        dim_to = self._dim_to
        return dim_to if self.dimmed and dim_to is not None else 1.0
