"""What a driver needs of a chain's pins."""

from typing import Protocol


class Spi(Protocol):
    """Clock and data, most significant bit first.

    `mode` is the SPI mode: 0, 2 or 3. The clock moves to that mode's idle level when a message
    starts, even an empty one, and stays there afterwards.
    """

    def write(self, data: bytes, mode: int = 0) -> None: ...

    def exchange(self, data: bytes, mode: int = 0) -> bytes: ...

    def close(self) -> None: ...


class Lines(Protocol):
    """The other pins, by name. Setting a pin that is not wired does nothing."""

    def set(self, pin: str, high: bool) -> None: ...

    def get(self, pin: str) -> bool: ...

    def close(self) -> None: ...
