"""Passes frames from the bridge to a scan in shared memory. Neither ever waits for the other."""

import mmap
import zlib

_PULSE = slice(0, 4)
_CHECKSUM = slice(4, 8)
_FRAME = slice(8, None)


class SharedMemory:
    """Holds the newest frame, and a counter that shows that the scanner is alive.

    A checksum stands in for a lock: a frame that is half written is simply not taken yet.
    """

    def __init__(self, descriptor: int, frame_bytes: int) -> None:
        self._memory = mmap.mmap(descriptor, self.size(frame_bytes))
        # The scanner counts up as it turns a row on and off, so it is odd while one may be on.
        self.pulse = memoryview(self._memory)[_PULSE].cast("I")
        self._last_checksum = b""

    @staticmethod
    def size(frame_bytes: int) -> int:
        return _CHECKSUM.stop + frame_bytes

    def post(self, frame: bytes) -> None:
        self._memory[_FRAME] = frame
        self._memory[_CHECKSUM] = zlib.crc32(frame).to_bytes(4)

    def newest(self) -> bytes | None:
        """Returns the frame, if it is whole and has not been returned before."""
        checksum = self._memory[_CHECKSUM]
        if checksum == self._last_checksum:
            return None
        frame = self._memory[_FRAME]
        if zlib.crc32(frame).to_bytes(4) != checksum:
            return None
        self._last_checksum = checksum
        return frame
