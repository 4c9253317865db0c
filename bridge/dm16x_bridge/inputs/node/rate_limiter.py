"""Limits how much work requests may cause."""

import math

_LONGEST_PAUSE_S = 0.1


class RateLimiter:
    """A token bucket."""

    def __init__(self, per_s: float, at_once: int) -> None:
        self._per_s, self._saved_s = per_s, at_once / per_s
        self._spent_until = -math.inf

    def spend(self, now: float, count: int = 1) -> bool:
        spent_until = max(self._spent_until, now - self._saved_s) + count / self._per_s
        if spent_until > now:
            return False
        self._spent_until = spent_until
        return True

    def answer_at(self, now: float) -> float:
        """Later once half is spent, so that whoever waits for each answer never runs out."""
        return min(max(self._spent_until + self._saved_s / 2, now), now + _LONGEST_PAUSE_S)
