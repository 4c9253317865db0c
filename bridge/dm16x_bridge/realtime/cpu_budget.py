"""Limits how much of a core may be used at real-time priority."""

import math

PENALTY_S = 3.0
_SHORTEST_S = 0.2  # Over a shorter time, a single frame or request could exceed the share.


class CpuBudget:
    """Tells whether some work has lately kept within its share of a core."""

    def __init__(self, share: float, cpu_s: float, now: float) -> None:
        """Starts from `cpu_s`, the processor time that has been used so far."""
        self._share = share
        self._cpu_s = cpu_s
        self._measured_at = now
        self._exceeded_at = -math.inf

    def is_kept(self, cpu_s: float, now: float) -> bool:
        """Takes the processor time used so far. Returns False for PENALTY_S after an excess."""
        if now - self._measured_at >= _SHORTEST_S:
            if cpu_s - self._cpu_s > self._share * (now - self._measured_at):
                self._exceeded_at = now
            self._cpu_s = cpu_s
            self._measured_at = now
        return now - self._exceeded_at >= PENALTY_S
