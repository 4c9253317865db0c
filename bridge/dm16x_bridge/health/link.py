"""Proves the way back from the chips: a marker sent ahead of a frame has to come out behind it."""

from typing import Final

import numpy as np

from dm16x_bridge.chips.driver import NOISE_BITS, Driver, differing_bits

# Half ones and half zeros, so that a wire stuck either way is far from both. They take turns,
# so that no frame that stays in the chain can pass for them.
_MARKERS: Final = (bytes.fromhex("b4d1c61e"), bytes.fromhex("6a2d3997"))
MARKER_BYTES: Final = 4
_READINGS = 3  # In a row, to change the state.
_SPARE_CHIPS = 16  # The probe finds chains of up to twice the stated count, and this many more.


class Link:
    def __init__(self) -> None:
        self.state = "unknown"
        self.chips_found: int | None = None
        self.marker = _MARKERS[0]
        self._against = 0
        self._last = False

    @property
    def pending(self) -> bool:
        return self._against > 0

    def check(self, returned: bytes) -> int | None:
        """Returns the number of wrong bits in the marker, or None if it did not come back."""
        errors = differing_bits(returned, self.marker)
        self.marker = _MARKERS[self.marker is _MARKERS[0]]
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


def count_chips(driver: Driver) -> int | None:
    """How many chips a marker passes through, or None if it does not come back."""
    marker = b"".join(_MARKERS)
    padding = bytes(driver.chip_bytes * (2 * driver.settings.count + _SPARE_CHIPS))
    returned = driver.probe(marker + padding)
    places = range(0, len(padding) + 1, driver.chip_bytes)
    errors = [differing_bits(returned[at : at + len(marker)], marker) for at in places]
    return int(np.argmin(errors)) if min(errors) <= NOISE_BITS else None


def explain(found: int | None, count: int) -> str:
    if found is None or found == count:
        return (
            "Nothing comes back from the chain. Check its power, "
            "and the wire from the last chip's serial output to MISO."
        )
    if found == 0:
        return "Data comes back without passing through a chip. MISO is joined to MOSI."
    return f"The chain has {found} chip{'s' * (found > 1)}, but its count is {count}."
