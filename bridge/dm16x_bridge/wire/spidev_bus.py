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
        buffers = [ctypes.create_string_buffer(self._limit) for _ in range(2)]
        self._addresses = [ctypes.addressof(buffer) for buffer in buffers]
        self._sent, self._received = (memoryview(buffer).cast("B") for buffer in buffers)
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
        if data and mode == self._mode:
            self._device.writebytes2(data)  # It splits the data at the limit too.
        else:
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
        self._sent[: len(data)] = data
        transfer = bytearray(_TRANSFER.pack(*self._addresses, len(data), self._speed_hz))
        if fcntl.ioctl(self._fd, _SPI_IOC_MESSAGE_1, transfer) != len(data):
            raise OSError(errno.EIO, "short SPI transfer")
        return self._received[: len(data)].tobytes()
