"""Turns a row of status bits into verdicts that one reading cannot change."""

import numpy as np

from dm16x_bridge.chips.driver import Flags

FAULT_READINGS = 4
# At a duty of 90%, a broken LED reads normal this many times in a row once in 10^12 tries.
CLEAN_READINGS = 12
PROOF_DUTY = 0.9
# A dim output shows its fault only when the latch finds it on, so its fault bits may be this
# many readings apart.
DIM_PATIENCE = 32


class Evidence:
    """Each place is good, faulty, or neither while nothing is known."""

    def __init__(self, size: int) -> None:
        self.good: Flags = np.zeros(size, bool)
        self.faulty: Flags = np.zeros(size, bool)
        self.pending = False  # Whether a few more readings could change a verdict.
        self.revision = 0
        self._hits = np.zeros(size, np.int16)
        self._since_hit = np.zeros(size, np.int16)
        self._clean = np.zeros(size, np.int16)

    def take(self, hit: Flags, proof: Flags | bool = True, *, strict: bool = False) -> None:
        """`proof` marks where a normal bit means something. `strict` wants hits in a row."""
        clean = ~hit & proof
        if not self.pending and not ((hit & ~self.faulty) | (clean & ~self.good)).any():
            return
        self._since_hit = np.where(hit, 0, np.minimum(self._since_hit + 1, DIM_PATIENCE))
        lapsed = clean | (self._since_hit >= (1 if strict else DIM_PATIENCE))
        self._hits = np.where(lapsed | self.faulty, 0, self._hits + hit)
        self._clean = np.where(clean & ~self.good, self._clean + 1, 0)
        self.decide(faulty=self._hits >= FAULT_READINGS, good=self._clean >= CLEAN_READINGS)
        self.pending = bool(self._hits.any() or self._clean.any())

    def decide(self, *, faulty: Flags, good: Flags) -> None:
        self._set((self.good | good) & ~faulty, (self.faulty | faulty) & ~good)

    def forget(self, *, faults: Flags | bool = False) -> None:
        """Nothing is known to be good any more. Faults stay, but for those marked."""
        self._set(np.zeros_like(self.good), self.faulty & np.logical_not(faults))
        self._hits[:] = self._clean[:] = 0
        self.pending = False

    def _set(self, good: Flags, faulty: Flags) -> None:
        if not (np.array_equal(good, self.good) and np.array_equal(faulty, self.faulty)):
            self.good, self.faulty = good, faulty
            self.revision += 1
