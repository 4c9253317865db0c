"""Defines what a driver needs of a chain's pins."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol


class Spi(Protocol):
    """Sends and receives bytes on the clock and data pins, most significant bit first.

    `mode` is the SPI mode: 0, 2 or 3. The clock moves to that mode's idle level when a message
    starts, and stays there afterwards. Every controller can do mode 0.
    """

    idles_high: bool  # Whether it can do modes 2 and 3, which leave the clock high.
    moves_when_empty: bool  # Whether an empty message moves the clock to its idle level too.

    def write(self, data: bytes, mode: int = 0) -> None: ...

    def exchange(self, data: bytes, mode: int = 0) -> bytes: ...

    def close(self) -> None: ...


class Lines(Protocol):
    """Sets and reads the other pins, by name. Setting a pin that is not wired does nothing."""

    def set(self, pin: str, high: bool) -> None: ...

    def get(self, pin: str) -> bool: ...

    def close(self) -> None: ...


PinLevels = Mapping[str, bool]
Step = PinLevels | int  # Pins to set at one stroke, or how many of the frame's bytes to send.


class ScanPlan(NamedTuple):
    """Describes a matrix's scan as data, so that another process can follow it."""

    # A row's first step turns the row before it off, and its last step turns the row itself on.
    rows: Sequence[Sequence[Step]]
    turn_s: float  # From the start of one row to the start of the next.
    rows_off: PinLevels
    running: PinLevels  # Set once, before the first row.

    @property
    def frame_bytes(self) -> int:
        return sum(step for row in self.rows for step in row if isinstance(step, int))


class Scan(Protocol):
    """Lights a matrix's rows in turn, by itself. Its calls raise OSError once it has failed."""

    def show(self, data: bytes) -> None: ...

    def exchange(self, ahead: bytes, /) -> bytes:
        """Sends bytes ahead of a row's last transfer, and returns what that transfer received."""
        ...

    def stop(self) -> None:
        """Leaves every row off."""
        ...
