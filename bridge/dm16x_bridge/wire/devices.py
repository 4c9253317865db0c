"""Says why a device file could not be opened, and what to do about it."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from dm16x_bridge.errors import BridgeError

_WHEN_MISSING = {
    "spi": 'On a Raspberry Pi, run "sudo raspi-config nonint do_spi 0" and reboot. '
    'To try the bridge without hardware, set "spi: simulated".',
    "gpio": 'Run "gpiodetect" to list the GPIO chips, and set "gpio" to the right one.',
    "pwm": 'On a Raspberry Pi, add "dtoverlay=pwm" to /boot/firmware/config.txt and reboot.',
}


@contextmanager
def explained(path: str, kind: str) -> Iterator[None]:
    """`kind` is "spi", "gpio" or "pwm"."""
    try:
        yield
    except FileNotFoundError as error:
        raise BridgeError(f"{path} does not exist.\n{_WHEN_MISSING[kind]}") from error
    except PermissionError as error:
        group = "spi" if kind == "spi" else "gpio"
        raise BridgeError(
            f"{path}: permission denied.\n"
            f'Run "sudo usermod -aG {group} $USER", then log out and in again.'
        ) from error
    except OSError as error:
        if error.errno in (errno.ENOTTY, errno.ENODEV):
            raise BridgeError(
                f"{path} is no working {kind.upper()} device.\n{_WHEN_MISSING[kind]}"
            ) from error
        raise BridgeError(
            f'{path}: {error.strerror or error}.\nSee "dmesg" for what the kernel says.'
        ) from error
