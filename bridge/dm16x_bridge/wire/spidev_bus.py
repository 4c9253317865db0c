"""An SPI bus through Linux's spidev."""

import ctypes
import errno
import fcntl
import struct
from pathlib import Path

import spidev

from dm16x_bridge.wire.devices import explained

_SPI_IOC_MESSAGE_1 = 0x40206B00
_TRANSFER = struct.Struct("=QQII8x")  # struct spi_ioc_transfer: tx_buf, rx_buf, len, speed_hz.
_BUFSIZ = Path("/sys/module/spidev/parameters/bufsiz")


def message_limit() -> int:
    try:
        return int(_BUFSIZ.read_text())
    except (OSError, ValueError):
        return 4096


class SpidevBus:
    def __init__(self, path: str, speed_hz: int) -> None:
        self._device = spidev.SpiDev()
        self._speed_hz = speed_hz
        self._limit = message_limit()
        # The module's own full-duplex calls go through Python lists, so we make the ioctl.
        self._sent = ctypes.create_string_buffer(self._limit)
        self._received = ctypes.create_string_buffer(self._limit)
        with explained(path, "spi"):
            try:
                self._device.open_path(path)
                self._device.max_speed_hz = speed_hz
                self._device.mode = self._mode = 0
            except OSError:
                self._device.close()
                raise
        self._fd: int = self._device.fileno()

    def write(self, data: bytes, mode: int = 0) -> None:
        self.exchange(data, mode)

    def exchange(self, data: bytes, mode: int = 0) -> bytes:
        if mode != self._mode:
            self._device.mode = self._mode = mode
        if len(data) <= self._limit:
            return self._message(data)
        starts = range(0, len(data), self._limit)
        return b"".join([self._message(data[start : start + self._limit]) for start in starts])

    def close(self) -> None:
        self._device.close()

    def _message(self, data: bytes) -> bytes:
        self._sent[: len(data)] = data  # type: ignore[call-overload]
        addresses = ctypes.addressof(self._sent), ctypes.addressof(self._received)
        # With an immutable argument, older Pythons keep the GIL for the whole transfer.
        transfer = bytearray(_TRANSFER.pack(*addresses, len(data), self._speed_hz))
        if fcntl.ioctl(self._fd, _SPI_IOC_MESSAGE_1, transfer) != len(data):
            raise OSError(errno.EIO, "short SPI transfer")
        return ctypes.string_at(self._received, len(data))
