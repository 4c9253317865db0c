"""Moves a simulated chain's clock and data pins as a Raspberry Pi's SPI controller does."""

import errno

import numpy as np

from dm16x_bridge.hardware.simulator.chain import SimulatedChain


class SimulatedSpi:
    """Acts as SPI0 of a Raspberry Pi up to the 4."""

    idles_high = True
    moves_when_empty = True

    def __init__(self, chain: SimulatedChain, speed_hz: int = 0) -> None:
        self._chain = chain
        self._speed_hz = speed_hz

    def write(self, data: bytes, mode: int = 0) -> None:
        self.exchange(data, mode)

    def exchange(self, data: bytes, mode: int = 0) -> bytes:
        self._chain.set("clock", mode >= 2)  # The chips see this move as an edge like any other.
        if not data:
            return b""
        bits = np.unpackbits(np.frombuffer(data, np.uint8))
        if self._speed_hz > self._chain.max_clock_hz:
            bits ^= self._chain.random.random(len(bits)) < 0.01
        return np.packbits(self._chain.clock_through(bits, mode in (0, 3))).tobytes()

    def close(self) -> None:
        """There is nothing to release."""


class SimulatedSpi1(SimulatedSpi):
    """Acts as SPI1 or SPI2 of the Pi 3, 4 and Zero 2, which cannot leave the clock high."""

    idles_high = False

    def exchange(self, data: bytes, mode: int = 0) -> bytes:
        if mode & 1:
            raise OSError(errno.EINVAL, "Invalid argument")
        received = super().exchange(data, mode)
        self._chain.set("clock", False)
        return received


class SimulatedPi5Spi(SimulatedSpi):
    """Acts as a Raspberry Pi 5's controller, on which an empty message does nothing."""

    moves_when_empty = False

    def exchange(self, data: bytes, mode: int = 0) -> bytes:
        return super().exchange(data, mode) if data else b""
