"""Turns a row of status bits into verdicts that one reading cannot change."""

import numpy as np

from dm16x_bridge.hardware.chips.driver import Flags

FAULT_READINGS = 4
# At a duty of 90%, a broken LED reads normal this many times in a row once in 10^12 tries.
CLEAN_READINGS = 12
PROOF_DUTY = 0.9
# A dim output shows its fault only when the latch finds it on, so its fault bits may be this
# many readings apart.
DIM_PATIENCE = 32


class Debouncer:
    """Each place is good, faulty, or neither while nothing is known."""

    def __init__(self, size: int) -> None:
        self.good: Flags = np.zeros(size, bool)
        self.faulty: Flags = np.zeros(size, bool)
        self.suspecting = False  # Whether a few more readings could raise or clear a fault,
        self.proving = False  # or show an untested place to be good.
        self.all_good = False
        self.revision = 0
        self._hits = np.zeros(size, np.int16)
        self._since_hit = np.zeros(size, np.int16)
        self._clean = np.zeros(size, np.int16)

    def add(self, hit: Flags, proof: Flags | bool = True, *, strict: bool = False) -> None:
        """`proof` marks where a normal bit means something. `strict` wants hits in a row."""
        clean = ~hit & proof
        if (
            not (self.suspecting or self.proving)
            and not ((hit & ~self.faulty) | (clean & ~self.good)).any()
        ):
            return
        self._since_hit = np.where(hit, 0, np.minimum(self._since_hit + 1, DIM_PATIENCE))
        lapsed = clean | (self._since_hit >= (1 if strict else DIM_PATIENCE))
        self._hits = np.where(lapsed, 0, self._hits + hit)
        self._clean = np.where(clean & ~self.good, self._clean + 1, 0)
        self.decide(faulty=self._hits >= FAULT_READINGS, good=self._clean >= CLEAN_READINGS)
        self._hits[self.faulty] = self._clean[self.good] = 0
        self.suspecting = bool(self._hits.any() or self._clean[self.faulty].any())
        self.proving = bool(self._clean.any())

    def add_normal(self, proof: Flags) -> None:
        """The same as `add` with no hit, in fewer steps."""
        if self.suspecting or self.faulty.any():
            return self.add(np.zeros_like(proof), proof)
        self._clean += 1
        self._clean *= proof > self.good
        longest = int(self._clean.max())
        self.proving = longest > 0
        if longest >= CLEAN_READINGS:
            self.decide(faulty=self.faulty, good=self._clean >= CLEAN_READINGS)
        return None

    def decide(self, *, faulty: Flags, good: Flags) -> None:
        self._set((self.good | good) & ~faulty, (self.faulty | faulty) & ~good)

    def forget(self, *, faults: Flags | bool = False) -> None:
        """Nothing is known to be good any more. Faults stay, but for those marked."""
        self._set(np.zeros_like(self.good), self.faulty & np.logical_not(faults))
        self._hits[:] = self._clean[:] = 0
        self.suspecting = self.proving = False

    def drop(self, places: Flags) -> None:
        self._hits[places] = self._clean[places] = 0
        self._set(self.good & ~places, self.faulty & ~places)
        self.revision += 1

    def _set(self, good: Flags, faulty: Flags) -> None:
        if not (np.array_equal(good, self.good) and np.array_equal(faulty, self.faulty)):
            self.good, self.faulty, self.all_good = good, faulty, bool(good.all())
            self.revision += 1
