"""Limits how much work requests may cause."""

import math

_LONGEST_PAUSE_S = 0.1


class RateLimiter:
    """Allows `per_s` actions a second, after a first `at_once` of them. It is a token bucket."""

    def __init__(self, per_s: float, at_once: int) -> None:
        self._per_s = per_s
        self._refill_s = at_once / per_s  # How long an empty bucket takes to fill.
        self._spent_until = -math.inf  # The tokens that were earned up to this time are gone.

    def spend(self, now: float, count: int = 1) -> bool:
        """Takes `count` tokens if there are enough, and returns whether there were."""
        spent_until = max(self._spent_until, now - self._refill_s) + count / self._per_s
        if spent_until > now:
            return False
        self._spent_until = spent_until
        return True

    def answer_at(self, now: float) -> float:
        """Returns when to answer a request: at once, or a little later if half the tokens are gone.

        So a controller that waits for each answer is slowed down, and never runs out of tokens.
        """
        half_full_at = self._spent_until + self._refill_s / 2
        return min(max(half_full_at, now), now + _LONGEST_PAUSE_S)
