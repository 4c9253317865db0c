"""Stands in for a chain's devices until they can be opened."""

import errno


class MissingDevices:
    """Acts as an SPI bus, GPIO lines and a scan, and fails at every use."""

    def __init__(self) -> None:
        self.idles_high = True
        self.moves_when_empty = True

    def write(self, data: bytes, mode: int = 0) -> None:
        raise _missing()

    def exchange(self, data: bytes, mode: int = 0) -> bytes:
        raise _missing()

    def show(self, data: bytes) -> None:
        raise _missing()

    def set(self, pin: str, high: bool) -> None:
        raise _missing()

    def get(self, pin: str) -> bool:
        raise _missing()

    def stop(self) -> None:
        """Nothing runs."""

    def close(self) -> None:
        """Nothing is open."""


def _missing() -> OSError:
    return OSError(errno.ENODEV, "it is not open")
