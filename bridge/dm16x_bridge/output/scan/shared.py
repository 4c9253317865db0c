"""The memory that the bridge and a scan share. Neither ever waits for the other."""

import mmap
import zlib

_PULSE, _CHECKSUM, _FRAME = slice(0, 4), slice(4, 8), slice(8, None)


class SharedMemory:
    """A checksum stands in for a lock: a frame that is half written is simply not taken yet."""

    def __init__(self, descriptor: int, frame_bytes: int) -> None:
        self._memory = mmap.mmap(descriptor, self.size(frame_bytes))
        # The scanner counts up as it turns a row on and off, so it is odd while one may be on.
        self.pulse = memoryview(self._memory)[_PULSE].cast("I")
        self._taken = b""

    @staticmethod
    def size(frame_bytes: int) -> int:
        return _CHECKSUM.stop + frame_bytes

    def post(self, frame: bytes) -> None:
        self._memory[_FRAME] = frame
        self._memory[_CHECKSUM] = zlib.crc32(frame).to_bytes(4)

    def newest(self) -> bytes | None:
        """The frame, if it is whole and has not been returned before."""
        checksum = self._memory[_CHECKSUM]
        if checksum == self._taken:
            return None
        frame = self._memory[_FRAME]
        if zlib.crc32(frame).to_bytes(4) != checksum:
            return None
        self._taken = checksum
        return frame
