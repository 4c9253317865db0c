"""Limits how much of a core may be used at real-time priority."""

import math

PENALTY_S = 3.0
_SHORTEST_S = 0.2  # A shorter while may be one frame, or one request.


class CpuBudget:
    def __init__(self, most: float, cpu_s: float, now: float) -> None:
        """`most` is a share of one core, and `cpu_s` the processor time that has been used."""
        self._most, self._cpu_s, self._at = most, cpu_s, now
        self._exceeded_at = -math.inf

    def is_kept(self, cpu_s: float, now: float) -> bool:
        """Judges the time since the last call. An excess counts for PENALTY_S."""
        if now - self._at >= _SHORTEST_S:
            if cpu_s - self._cpu_s > self._most * (now - self._at):
                self._exceeded_at = now
            self._cpu_s, self._at = cpu_s, now
        return now - self._exceeded_at >= PENALTY_S
