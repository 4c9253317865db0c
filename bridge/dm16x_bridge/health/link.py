"""Checks that what comes back is the chips' status: that data returns, and that they latch."""

import math
from typing import Final

from dm16x_bridge.frames import Frame
from dm16x_bridge.hardware.chips.driver import NOISE_BITS, Driver, differing_bits

# Each marker is half ones and half zeros, so a stuck wire is far from both. The two take turns,
# so that no frame that stays in the chain can pass for them.
MARKERS: Final = (bytes.fromhex("b4d1c61e"), bytes.fromhex("6a2d3997"))
MARKER_BYTES: Final = 4
_READINGS_TO_CHANGE = 3  # This many readings in a row change the link's state.
_RECHECK_S = 5.0
_MISSES_TO_BREAK = 3  # After this many missed pulses, the latch counts as broken.
_PROOFS_TO_RECOVER = 40  # After this many good pulses in a row, the misses are forgotten.


class LinkCheck:
    """Checks that data passes through the chain and comes back.

    A marker is sent ahead of a frame. The frame pushes it through all the chips and out again.
    """

    def __init__(self) -> None:
        self.state = "unknown"
        self.marker = MARKERS[0]
        self._readings_against_state = 0
        self._was_back = False

    @property
    def pending(self) -> bool:
        """Whether a few more readings could change the state."""
        return self._readings_against_state > 0

    def check(self, returned: bytes) -> int | None:
        """Returns the number of wrong bits in the marker, or None if it did not come back."""
        errors = differing_bits(returned, self.marker)
        self.marker = MARKERS[1] if self.marker is MARKERS[0] else MARKERS[0]
        is_back = errors <= NOISE_BITS
        verdict = "ok" if is_back else "broken"
        if verdict == self.state:
            self._readings_against_state = 0
        else:
            self._readings_against_state = (
                self._readings_against_state + 1 if is_back == self._was_back else 1
            )
            if self._readings_against_state >= _READINGS_TO_CHANGE:
                self.state = verdict
                self._readings_against_state = 0
        self._was_back = is_back
        return errors if is_back else None


class LatchCheck:
    """Checks that latch pulses reach the chips.

    A pulse writes a chip's status over the frame in its shift register. So if the frame comes back
    unchanged (an echo), the pulse may have been missed.
    """

    def __init__(self, driver: Driver) -> None:
        self.unlatched: list[int] = []  # The chips that miss pulses, always or now and then.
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
        """Returns a register that surely holds status, and the frame that its pulse latched.

        If `register` is only an echo of `latched`, the chips are read again by `Driver.read_twin`.
        `frame` is the one that shows now. Returns None if that pulse was missed too.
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
            if self._misses >= _MISSES_TO_BREAK:
                self.unlatched = echoing
            return None
        if self._misses:
            self._proofs += 1
            if self._proofs >= _PROOFS_TO_RECOVER:
                self._misses = 0
                self._proofs = 0
                self.unlatched = []
        return register, latched
