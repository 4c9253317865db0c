"""Finds the GPIO chip behind a Raspberry Pi's header, whose number changes with the kernel."""

import os
import struct
from contextlib import suppress
from pathlib import Path

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.wire.devices import explained

HEADER = "header"
FIRST_CHIP = "/dev/gpiochip0"
_PI_5 = "pinctrl-rp1"
_LABELS = (_PI_5, "pinctrl-bcm2711", "pinctrl-bcm2835")
_INSIDE_A_PI_5 = "gpio-brcmstb"  # These lines run the board itself.
_GPIO_GET_CHIPINFO = 0x8044B401
_CHIP_INFO = struct.Struct("32s32sI")


def resolve(gpio: str) -> str:
    """The device that a chain's `gpio` stands for. On other boards, `header` is the first chip."""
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
    """None if this is no Raspberry Pi."""
    return next((path for path, label in _labels().items() if label in _LABELS), None)


def is_pi_5() -> bool:
    return any(label.startswith((_PI_5, _INSIDE_A_PI_5)) for label in _labels().values())


def _chips() -> list[str]:
    return sorted(map(str, Path("/dev").glob("gpiochip[0-9]*")))


def _labels() -> dict[str, str]:
    labels = {}
    for path in _chips():
        from fcntl import ioctl  # Only Linux has both.

        with suppress(OSError), open(path, "rb", buffering=0) as chip:
            info = ioctl(chip, _GPIO_GET_CHIPINFO, bytes(_CHIP_INFO.size))
            labels[path] = _CHIP_INFO.unpack(info)[1].partition(b"\0")[0].decode(errors="replace")
    return labels
