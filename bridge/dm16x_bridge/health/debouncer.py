"""Debounces a row of status bits, so that no single reading can raise or clear a fault."""

import numpy as np

from dm16x_bridge.hardware.chips.driver import Flags

FAULT_READINGS = 4  # This many fault bits make a fault.
# At a duty of 90%, a broken LED reads normal this many times in a row once in 10^12 tries.
CLEAN_READINGS = 12
PROOF_DUTY = 0.9  # From this duty on, a normal bit counts towards "good".
# A dim output shows its fault only when the latch finds it on, so its fault bits may be this
# many readings apart.
MAX_HIT_GAP = 32


class Debouncer:
    """Decides for each output, or each chip, whether it is good, faulty or not known yet.

    A hit is a bit that reports a fault. A clean reading is a normal bit that counts as proof.
    """

    def __init__(self, size: int) -> None:
        self.good: Flags = np.zeros(size, bool)
        self.faulty: Flags = np.zeros(size, bool)
        self.fault_pending = False  # Whether a few more readings could raise or clear a fault.
        self.good_pending = False  # Whether a few more readings could prove something good.
        self.all_good = False
        self.revision = 0  # Counts the changes to `good` and `faulty`.
        self._hits = np.zeros(size, np.int16)
        self._since_hit = np.zeros(size, np.int16)
        self._clean = np.zeros(size, np.int16)

    def add(self, hit: Flags, proof: Flags | bool = True, *, strict: bool = False) -> None:
        """Counts one reading.

        `proof` marks where a normal bit means something. With `strict`, only hits in a row count.
        """
        clean = ~hit & proof
        is_pending = self.fault_pending or self.good_pending
        if not is_pending and not ((hit & ~self.faulty) | (clean & ~self.good)).any():
            return  # The reading agrees with all that is known.
        self._since_hit = np.where(hit, 0, np.minimum(self._since_hit + 1, MAX_HIT_GAP))
        allowed_gap = 1 if strict else MAX_HIT_GAP
        lapsed = clean | (self._since_hit >= allowed_gap)
        self._hits = np.where(lapsed, 0, self._hits + hit)
        self._clean = np.where(clean & ~self.good, self._clean + 1, 0)
        self.decide(faulty=self._hits >= FAULT_READINGS, good=self._clean >= CLEAN_READINGS)
        self._hits[self.faulty] = 0
        self._clean[self.good] = 0
        self.fault_pending = bool(self._hits.any() or self._clean[self.faulty].any())
        self.good_pending = bool(self._clean.any())

    def add_normal(self, proof: Flags) -> None:
        """Counts a reading that has no hit, as `add` would, but in fewer steps."""
        if self.fault_pending or self.faulty.any():
            self.add(np.zeros_like(proof), proof)
            return
        self._clean += 1
        self._clean *= proof > self.good  # On booleans, `a > b` is "a and not b" in one step.
        longest_run = int(self._clean.max())
        self.good_pending = longest_run > 0
        if longest_run >= CLEAN_READINGS:
            self.decide(faulty=self.faulty, good=self._clean >= CLEAN_READINGS)

    def decide(self, *, faulty: Flags, good: Flags) -> None:
        """Marks these as faulty and those as good at once, and leaves the rest as they are."""
        self._set((self.good | good) & ~faulty, (self.faulty | faulty) & ~good)

    def forget(self, *, faults: Flags | bool = False) -> None:
        """Forgets which are good. Of the faults, it forgets only those that `faults` marks."""
        self._set(np.zeros_like(self.good), self.faulty & np.logical_not(faults))
        self._hits[:] = 0
        self._clean[:] = 0
        self.fault_pending = False
        self.good_pending = False

    def drop(self, places: Flags) -> None:
        """Forgets everything about the marked outputs."""
        self._hits[places] = 0
        self._clean[places] = 0
        self._set(self.good & ~places, self.faulty & ~places)
        self.revision += 1

    def _set(self, good: Flags, faulty: Flags) -> None:
        if np.array_equal(good, self.good) and np.array_equal(faulty, self.faulty):
            return
        self.good = good
        self.faulty = faulty
        self.all_good = bool(good.all())
        self.revision += 1
