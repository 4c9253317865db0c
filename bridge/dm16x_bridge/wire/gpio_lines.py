"""GPIO lines through Linux's character device."""

import fcntl
import os
import struct
from collections.abc import Mapping

import gpiod
from gpiod.line import Bias, Direction, Value

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.wire.devices import explained

_GPIO_V2_LINE_SET_VALUES = 0xC010B40F


class GpioLines:
    def __init__(self, path: str, offsets: Mapping[str, int], levels: Mapping[str, bool]) -> None:
        """Pins in `levels` are outputs, at that level from the start. The rest are inputs."""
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
        # A ready-made ioctl for each level of each pin costs a tenth of gpiod's set_value.
        bits = {pin: 1 << self._request.offsets.index(offset) for pin, offset in offsets.items()}
        self._calls = {
            pin: (struct.pack("=QQ", 0, bit), struct.pack("=QQ", bit, bit))
            for pin, bit in bits.items()
        }

    def set(self, pin: str, high: bool) -> None:
        if calls := self._calls.get(pin):
            fcntl.ioctl(self._fd, _GPIO_V2_LINE_SET_VALUES, calls[high])

    def get(self, pin: str) -> bool:
        return self._request.get_value(self._offsets[pin]) == Value.ACTIVE

    def close(self) -> None:
        self._calls = {}
        self._request.release()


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
