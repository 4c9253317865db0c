"""Drives GPIO lines through Linux's character device."""

import os
import struct
from collections.abc import Callable, Mapping
from fcntl import ioctl
from functools import partial
from typing import Final

import gpiod
from gpiod.line import Bias, Direction, Value

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.hardware.linux.devices import explained

_GPIO_V2_LINE_SET_VALUES: Final = 0xC010B40F


class GpioLines:
    """Holds a chain's GPIO lines, and sets and reads them by the pin's name."""

    def __init__(self, path: str, offsets: Mapping[str, int], levels: Mapping[str, bool]) -> None:
        """Claims the lines. Pins in `levels` are outputs that start so, and the rest are inputs."""
        self._offsets = dict(offsets)
        # The pull-down makes a loose input read low, which a driver can tell from "all is well".
        settings = {
            offset: gpiod.LineSettings(Direction.OUTPUT, output_value=Value(int(levels[pin])))
            if pin in levels
            else gpiod.LineSettings(Direction.INPUT, bias=Bias.PULL_DOWN)
            for pin, offset in offsets.items()
        }
        with explained(path, "gpio"), gpiod.Chip(path) as chip:
            for pin, offset in offsets.items():
                _check_free(chip, pin, offset)
            self._request = chip.request_lines(
                dict(settings.items()), consumer=f"dm16x-bridge pid {os.getpid()}"
            )
        self._fd = self._request.fd
        self._bits = {pin: 1 << self._request.offsets.index(line) for pin, line in offsets.items()}
        # A ready-made ioctl for each level of each pin costs a tenth of gpiod's set_value.
        self._lows = {pin: self._values({pin: False}) for pin in offsets}
        self._highs = {pin: self._values({pin: True}) for pin in offsets}

    def set(self, pin: str, high: bool) -> None:
        values = (self._highs if high else self._lows).get(pin)
        if values is not None:
            ioctl(self._fd, _GPIO_V2_LINE_SET_VALUES, values)

    def setter(self, levels: Mapping[str, bool]) -> Callable[[], object]:
        """Returns a function that sets all of these pins with one call to the kernel."""
        if self._bits.keys().isdisjoint(levels):
            return lambda: None  # The kernel refuses a call for no lines.
        return partial(ioctl, self._fd, _GPIO_V2_LINE_SET_VALUES, self._values(levels))

    def get(self, pin: str) -> bool:
        return self._request.get_value(self._offsets[pin]) == Value.ACTIVE

    def close(self) -> None:
        self._lows = {}
        self._highs = {}
        self._request.release()

    def _values(self, levels: Mapping[str, bool]) -> bytearray:
        """Returns the ioctl's argument. It is a bytearray, since `ioctl` is slower with bytes."""
        mask = sum(self._bits.get(pin, 0) for pin in levels)
        highs = sum(self._bits.get(pin, 0) for pin, high in levels.items() if high)
        return bytearray(struct.pack("=QQ", highs, mask))


def _check_free(chip: gpiod.Chip, pin: str, offset: int) -> None:
    lines = chip.get_info().num_lines
    if offset >= lines:
        raise BridgeError(
            f"Pin {pin} is line {offset}, but {chip.path} has lines 0 to {lines - 1}.\n"
            "Give the line's offset (on a Raspberry Pi its BCM number), not its header pin."
        )
    info = chip.get_line_info(offset)
    if info.used:
        raise BridgeError(
            f'Line {offset} of {chip.path} is held by "{info.consumer or "the kernel"}".\n'
            f"Stop that program, or wire {pin} to another line."
        )
