"""Opens the SPI bus and the GPIO lines of one chain."""

from collections.abc import Mapping
from contextlib import ExitStack, closing
from typing import NamedTuple

from dm16x_bridge.hardware.linux import header
from dm16x_bridge.hardware.linux.bitbang import BitBangBus
from dm16x_bridge.hardware.linux.gpio_lines import GpioLines
from dm16x_bridge.hardware.linux.pins import PinLevels, Spi
from dm16x_bridge.hardware.linux.spidev_bus import SpidevBus


class Devices(NamedTuple):
    """Names the device files and the GPIO lines of one chain."""

    spidev: str | None  # None where GPIO lines make the bus.
    speed_hz: int
    gpio: str
    lines: Mapping[str, int]
    idle: PinLevels  # Each output pin's level from the moment that it is claimed.

    def open(self, stack: ExitStack) -> tuple[Spi, GpioLines]:
        """Opens the bus and the lines until `stack` closes. Raises BridgeError, with the remedy."""
        spi = None
        if self.spidev:
            header.refuse_boot_flash(self.spidev)
            spi = SpidevBus(self.spidev, self.speed_hz, on_pi_5=header.is_pi_5())
            stack.callback(spi.close)
        lines = stack.enter_context(closing(GpioLines(self.gpio, self.lines, self.idle)))
        return spi or BitBangBus(lines), lines

    def leave_at(self, levels: PinLevels) -> None:
        """Sets pins that nobody holds. A released line keeps its level."""
        GpioLines(self.gpio, {pin: self.lines[pin] for pin in levels}, levels).close()
