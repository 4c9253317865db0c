"""Says why a device file could not be opened, and what to do about it."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from dm16x_bridge import installation
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.hardware.linux import advice

DeviceKind = Literal["spi", "gpio", "pwm"]


def bus_number(path: str) -> int | None:
    """Returns the SPI bus that a path such as /dev/spidev1.0 is on, or None for any other path."""
    match = re.fullmatch(r"/dev/spidev(\d{1,5})\.\d+", path)
    return int(match[1]) if match else None


@contextmanager
def explained(path: str, kind: DeviceKind) -> Iterator[None]:
    """Turns an OSError from the device at `path` into a BridgeError that has the remedy."""
    try:
        yield
    except FileNotFoundError as error:
        raise BridgeError(f"{path} does not exist.\n{_when_missing(path, kind)}") from error
    except OSError as error:
        if kind == "pwm" and installation.is_app():
            raise BridgeError(advice.use_an_oscillator()) from error
        if isinstance(error, PermissionError) or error.errno == errno.EROFS:
            group = "spi" if kind == "spi" else "gpio"
            remedy = advice.gain_access(str(error.filename or path), group)
            raise BridgeError(f"{path}: permission denied.\n{remedy}") from error
        if error.errno in (errno.ENOTTY, errno.ENODEV):
            remedy = _when_missing(path, kind)
            raise BridgeError(f"{path} is no working {kind.upper()} device.\n{remedy}") from error
        log = "The host's log in Home Assistant" if installation.is_app() else '"sudo dmesg"'
        raise BridgeError(
            f"{path}: {error.strerror or error}.\n{log} shows what the kernel says."
        ) from error


def _when_missing(path: str, kind: DeviceKind) -> str:
    if kind == "gpio":
        return advice.find_gpio_chip()
    if kind == "pwm":
        return advice.turn_pwm_on()
    remedy = advice.turn_spi_on(bus_number(path) or 0)
    return f'{remedy} To try the bridge without hardware, set "spi: simulated".'
