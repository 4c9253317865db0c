"""Drives an SPI bus through Linux's spidev."""

import ctypes
import errno
import struct
from fcntl import ioctl
from pathlib import Path
from typing import Final

import spidev

from dm16x_bridge.hardware.linux.devices import explained

_SPI_IOC_MESSAGE_1: Final = 0x40206B00
_TRANSFER = struct.Struct("=QQII8x")  # struct spi_ioc_transfer: tx_buf, rx_buf, len, speed_hz.
_BUFSIZ = Path("/sys/module/spidev/parameters/bufsiz")


def message_limit() -> int:
    """Returns the most bytes that spidev takes in one message."""
    try:
        return int(_BUFSIZ.read_text())
    except (OSError, ValueError):
        return 4096


class SpidevBus:
    """Sends and receives bytes through one spidev device."""

    def __init__(self, path: str, speed_hz: int, *, on_pi_5: bool) -> None:
        self.moves_when_empty = not on_pi_5
        # Some of the Pi 5's kernels return from a write-only transfer before it has ended.
        self._may_write_only = not on_pi_5
        self._device = spidev.SpiDev()
        self._speed_hz = speed_hz
        self._limit = message_limit()
        self._exchanges: dict[int, _Exchange] = {}  # By length. A chain uses only a few.
        with explained(path, "spi"):
            try:
                self._device.open_path(path)
                self._device.max_speed_hz = speed_hz
                self.idles_high = self._takes_mode(3)
                self._device.mode = 0
                self._mode = 0
            except OSError:
                self._device.close()
                raise
        self._fd: int = self._device.fileno()

    def write(self, data: bytes, mode: int = 0) -> None:
        if data and mode == self._mode and self._may_write_only:
            self._device.writebytes2(data)  # It splits the data at the limit too.
        else:
            self.exchange(data, mode)

    def exchange(self, data: bytes, mode: int = 0) -> bytes:
        if mode != self._mode:
            self._device.mode = mode
            self._mode = mode
        ready = self._exchanges.get(len(data))
        if ready is None:
            ready = _Exchange(len(data), self._limit, self._speed_hz)
            self._exchanges[len(data)] = ready
        return ready.run(self._fd, data)

    def close(self) -> None:
        self._device.close()

    def _takes_mode(self, mode: int) -> bool:
        """Whether the controller accepts an SPI mode. Asking moves no pin."""
        try:
            self._device.mode = mode
        except OSError as error:
            if error.errno != errno.EINVAL:
                raise
            return False
        return True


class _Exchange:
    """Holds ready-made buffers for transfers of one length. spidev's calls build slow lists."""

    def __init__(self, length: int, limit: int, speed_hz: int) -> None:
        buffers = [ctypes.create_string_buffer(length or 1) for _ in range(2)]
        sent_at, received_at = map(ctypes.addressof, buffers)
        self._sent = memoryview(buffers[0]).cast("B")[:length]
        self._received = memoryview(buffers[1]).cast("B")[:length]
        self._messages: list[tuple[bytearray, int]] = []
        for start in range(0, length or 1, limit):
            size = min(length - start, limit)
            transfer = _TRANSFER.pack(sent_at + start, received_at + start, size, speed_hz)
            self._messages.append((bytearray(transfer), size))

    def run(self, descriptor: int, data: bytes) -> bytes:
        self._sent[:] = data
        for transfer, size in self._messages:
            if ioctl(descriptor, _SPI_IOC_MESSAGE_1, transfer) != size:
                raise OSError(errno.EIO, "short SPI transfer")
        return self._received.tobytes()
