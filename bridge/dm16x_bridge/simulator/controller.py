"""An SPI controller that moves a simulated chain's clock and data pins as a Raspberry Pi's does."""

import numpy as np

from dm16x_bridge.simulator.chain import SimulatedChain


class SimulatedSpi:
    def __init__(self, chain: SimulatedChain) -> None:
        self._chain = chain

    def write(self, data: bytes, mode: int = 0) -> None:
        self.exchange(data, mode)

    def exchange(self, data: bytes, mode: int = 0) -> bytes:
        self._chain.set("clock", mode >= 2)  # The chips see this move as an edge like any other.
        if not data:
            return b""
        bits = np.unpackbits(np.frombuffer(data, np.uint8))
        return np.packbits(self._chain.clock_through(bits, mode in (0, 3))).tobytes()

    def close(self) -> None:
        """There is nothing to release."""
