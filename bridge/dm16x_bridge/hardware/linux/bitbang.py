"""Makes an SPI bus of three GPIO lines: clock, data_out and, with readback, data_in."""

from dm16x_bridge.hardware.linux.pins import Lines


class BitBangBus:
    """Clocks each bit out, and in, by switching GPIO lines."""

    def __init__(self, lines: Lines) -> None:
        self.idles_high = True
        self.moves_when_empty = True
        self._lines = lines

    def write(self, data: bytes, mode: int = 0) -> None:
        self._shift(data, mode, listen=False)

    def exchange(self, data: bytes, mode: int = 0) -> bytes:
        return self._shift(data, mode, listen=True)

    def close(self) -> None:
        """Does nothing, since the lines belong to whoever opened them."""

    def _shift(self, data: bytes, mode: int, *, listen: bool) -> bytes:
        set_pin = self._lines.set
        get_pin = self._lines.get
        idle = mode >= 2
        active = mode != 2  # The clock's level after the sampling edge.
        set_pin("clock", idle)
        received = bytearray()
        last_bit = None
        for byte in data:
            byte_in = 0
            for place in range(7, -1, -1):
                set_pin("clock", not active)
                bit = bool(byte >> place & 1)
                if bit != last_bit:
                    set_pin("data_out", bit)
                    last_bit = bit
                byte_in = byte_in << 1 | (listen and get_pin("data_in"))
                set_pin("clock", active)
            received.append(byte_in)
        set_pin("clock", idle)
        return bytes(received)
