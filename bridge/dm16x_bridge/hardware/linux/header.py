"""Finds the devices behind a Raspberry Pi's header: its SPI buses and its GPIO chip.

The GPIO chip's number changes with the kernel, so the chip is found by its label.
"""

import os
import struct
from contextlib import suppress
from pathlib import Path

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.hardware.linux import advice
from dm16x_bridge.hardware.linux.devices import bus_number, explained

HEADER = "header"
FIRST_CHIP = "/dev/gpiochip0"
_PI_5 = "pinctrl-rp1"
_LABELS = (_PI_5, "pinctrl-bcm2711", "pinctrl-bcm2835")
_INSIDE_A_PI_5 = "gpio-brcmstb"  # These lines run the board itself.
_HEADER_BUSES = range(7)  # No model has more than SPI0 to SPI6 on its header.
_BOOT_FLASH_BUS = 10  # On a Pi 5. It is there even while SPI is turned off.
_GPIO_GET_CHIPINFO = 0x8044B401
_CHIP_INFO = struct.Struct("32s32sI")


def resolve(gpio: str) -> str:
    """Returns the device that a chain's `gpio` names. Off a Pi, `header` is the first chip."""
    if gpio != HEADER:
        return gpio
    if found := find():
        return found
    for path in _chips():
        with explained(path, "gpio"):  # The header's may be one that this account cannot open.
            os.close(os.open(path, os.O_RDWR))
    if _labels().get(FIRST_CHIP, "").startswith(_INSIDE_A_PI_5):
        raise BridgeError(
            f"This Raspberry Pi 5 shows no GPIO chip labelled {_PI_5}, which is its header.\n"
            "In a container, pass that device in."
        )
    return FIRST_CHIP


def find() -> str | None:
    """Returns the GPIO chip behind the header, or None if this is no Raspberry Pi."""
    return next((path for path, label in _labels().items() if label in _LABELS), None)


def is_pi_5() -> bool:
    return any(label.startswith((_PI_5, _INSIDE_A_PI_5)) for label in _labels().values())


def spi_buses() -> list[str]:
    """Lists the SPI devices that a chain can be wired to, one for each bus, lowest first."""
    is_raspberry_pi = find() is not None or is_pi_5()
    by_bus: dict[int, str] = {}
    for path in sorted(map(str, Path("/dev").glob("spidev*"))):
        bus = bus_number(path)
        if bus is not None and (bus in _HEADER_BUSES or not is_raspberry_pi):
            by_bus.setdefault(bus, path)
    return [by_bus[bus] for bus in sorted(by_bus)]


def refuse_boot_flash(spi: str) -> None:
    """Raises BridgeError for a Pi 5's boot flash, which would take frames for commands."""
    if bus_number(os.path.realpath(spi)) != _BOOT_FLASH_BUS or not is_pi_5():
        return
    buses = spi_buses()
    remedy = f"Use {buses[0]}." if buses else advice.turn_spi_on()
    raise BridgeError(f"{spi} is this Raspberry Pi's boot flash, not its header.\n{remedy}")


def _chips() -> list[str]:
    return sorted(map(str, Path("/dev").glob("gpiochip[0-9]*")))


def _labels() -> dict[str, str]:
    """Returns the label of each GPIO chip that can be opened, by its path."""
    labels = {}
    for path in _chips():
        from fcntl import ioctl  # Imported here, since Windows lacks it.

        with suppress(OSError), open(path, "rb", buffering=0) as chip:
            info = ioctl(chip, _GPIO_GET_CHIPINFO, bytes(_CHIP_INFO.size))
            _name, label, _lines = _CHIP_INFO.unpack(info)
            labels[path] = label.partition(b"\0")[0].decode(errors="replace")
    return labels
