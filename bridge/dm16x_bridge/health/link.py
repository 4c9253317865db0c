"""Proves, reading by reading, that what comes back is the chips' status."""

import math
from typing import Final

from dm16x_bridge.chips.driver import NOISE_BITS, Driver, differing_bits
from dm16x_bridge.frames import Frame

# Half ones and half zeros, so that a wire stuck either way is far from both. They take turns,
# so that no frame that stays in the chain can pass for them.
MARKERS: Final = (bytes.fromhex("b4d1c61e"), bytes.fromhex("6a2d3997"))
MARKER_BYTES: Final = 4
_READINGS = 3  # In a row, to change the state.
_RECHECK_S = 5.0


class Link:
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


class Latch:
    """Proves the latch: a pulse writes status over the frame, so an echo means that none came."""

    def __init__(self, driver: Driver) -> None:
        self.unlatched: list[int] = []  # The chips that it does not reach.
        self._driver = driver
        self._against = 0
        self._recheck_at = -math.inf

    @property
    def pending(self) -> bool:
        return self._against > 0

    def check(self, register: bytes, latched: Frame, frame: Frame, now: float, quiet: bool) -> bool:
        """Whether `register` holds status. A `quiet` one, with no alarm, is seldom doubted."""
        found: list[int] = []
        if self.unlatched or self._against:
            found = self._driver.unlatched_chips(frame)
        elif not quiet or now >= self._recheck_at:
            self._recheck_at = now + _RECHECK_S
            if echoing := self._driver.echoing_chips(register, latched):
                found = self._driver.unlatched_chips(frame, echoing)
        was_in_doubt = bool(self.unlatched or self._against)
        self._against = self._against + 1 if bool(found) != bool(self.unlatched) else 0
        if self._against >= _READINGS:
            self.unlatched, self._against = found, 0
        return not (found or was_in_doubt)
