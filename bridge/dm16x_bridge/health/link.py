"""Proves, reading by reading, that what comes back is the chips' status."""

import math
from typing import Final

from dm16x_bridge.frames import Frame
from dm16x_bridge.hardware.chips.driver import NOISE_BITS, Driver, differing_bits

# Half ones and half zeros, so that a wire stuck either way is far from both. They take turns,
# so that no frame that stays in the chain can pass for them.
MARKERS: Final = (bytes.fromhex("b4d1c61e"), bytes.fromhex("6a2d3997"))
MARKER_BYTES: Final = 4
_READINGS = 3  # In a row, to change the state.
_RECHECK_S = 5.0
_MISSES = 3  # Of the latch, before it counts as broken,
_PROOFS = 40  # and proved pulses in a row before they are forgotten.


class LinkCheck:
    """Proves the way back: a marker sent ahead of a frame has to come out behind it."""

    def __init__(self) -> None:
        self.state = "unknown"
        self.marker = MARKERS[0]
        self._against = 0
        self._last = False

    @property
    def pending(self) -> bool:
        return self._against > 0

    def check(self, returned: bytes) -> int | None:
        """Returns the number of wrong bits in the marker, or None if it did not come back."""
        errors = differing_bits(returned, self.marker)
        self.marker = MARKERS[self.marker is MARKERS[0]]
        back = errors <= NOISE_BITS
        verdict = "ok" if back else "broken"
        if verdict == self.state:
            self._against = 0
        else:
            self._against = self._against + 1 if back == self._last else 1
            if self._against >= _READINGS:
                self.state, self._against = verdict, 0
        self._last = back
        return errors if back else None


class LatchCheck:
    """Proves each latch pulse. A pulse writes status over the frame, so an echo proves nothing."""

    def __init__(self, driver: Driver) -> None:
        self.unlatched: list[int] = []  # The chips that it misses, always or now and then.
        self._driver = driver
        self._misses = 0
        self._proofs = 0  # Since the last miss.
        self._recheck_at = -math.inf

    @property
    def pending(self) -> bool:
        """Whether a few more readings could change the verdict."""
        return self._proofs > 0 if self.unlatched else self._misses > 0

    def is_due(self, now: float) -> bool:
        """Whether even a reading that tells nothing new should have its pulse proved."""
        return self._misses > 0 or now >= self._recheck_at

    def prove(
        self, register: bytes, latched: Frame, frame: Frame, now: float
    ) -> tuple[bytes, Frame] | None:
        """Return a register that surely holds status, and the frame that its pulse latched.

        If `register` is only an echo of `latched`, the chips are read again with a twin of
        `frame`, which is the one that shows now. None means that this pulse was missed too.
        """
        driver = self._driver
        self._recheck_at = now + _RECHECK_S
        echoing = driver.echoing_chips(register, latched)
        if echoing:
            register, latched = driver.read_twin(frame, echoing)
            echoing = driver.echoing_chips(register, latched)
        if echoing:
            self._misses += 1
            self._proofs = 0
            if self._misses >= _MISSES:
                self.unlatched = echoing
            return None
        if self._misses:
            self._proofs += 1
            if self._proofs >= _PROOFS:
                self._misses = self._proofs = 0
                self.unlatched = []
        return register, latched
