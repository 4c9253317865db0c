"""What the drivers of all four chips share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.chips.settings import Settings
from dm16x_bridge.frames import Frame, Levels, levels_of
from dm16x_bridge.wire.pins import Lines, Spi

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Reading:
    """What the chips wrote into their shift registers at one latch."""

    faulty: Flags | None = None  # For each output, of the kind that was being detected.
    alarm: Flags | None = None  # For each chip.
    shutdown: Flags | None = None
    critical: Flags | None = None  # The DM164's 170 °C flag.
    noisy: bool = False  # Bits that should have come back unchanged did not.
    unexpected: bool = False  # Too many for noise: a chip has probably lost power.
    doubt: str | None = None  # Why this reading cannot be believed.


class Driver(ABC):
    """Every call leaves the clock idle and the latch closed. None sleeps."""

    chip_bytes: int  # The length of one chip's shift register.
    mode = 0
    latch_active = True
    settle_s = 0.0  # How long after a latch the outputs may still show the frame before it.
    watch_s = 0.1  # How often a lit, unchanging chain is read.
    repeat_s = float("inf")  # How often a frame must be latched to stay lit.
    forgets = False  # Whether a loss of power costs settings, and shows in one reading only.
    modes_used = False  # Whether the chips may hold settings from a mode command.

    def __init__(self, settings: Settings, spi: Spi, lines: Lines) -> None:
        self.settings, self.spi, self.lines = settings, spi, lines
        self.dark: Frame = bytes(2 * settings.outputs)
        self.detecting = "open"

    @classmethod
    def idle_levels(cls, settings: Settings) -> dict[str, bool]:
        """The level of each output pin from the moment that it is claimed."""
        return {"latch": False}

    @abstractmethod
    def start(self, frame: Frame) -> None:
        """Brings the chips from any state to their settings and this frame."""

    @abstractmethod
    def encode(self, frame: Frame) -> bytes: ...

    def is_normal(self, register: bytes, latched: Frame) -> bool:
        """A quick look at the whole register. If it says no, `decode` has to tell."""
        return False

    @abstractmethod
    def decode(self, register: bytes, latched: Frame) -> Reading:
        """Reads what came out of a chain on which `latched` was the last frame."""

    def show(self, frame: Frame) -> None:
        self.spi.write(self.encode(frame), self.mode)
        self.latch()

    def exchange(self, frame: Frame, ahead: bytes) -> bytes:
        """Shows a frame, and returns the old register followed by whatever `ahead` became."""
        received = self.spi.exchange(ahead + self.encode(frame), self.mode)
        self.latch()
        return received

    def probe(self, data: bytes) -> bytes:
        """Passes bytes through the chain with no latch, so the light does not change."""
        return self.spi.exchange(data, self.mode)

    def restore(self, frame: Frame) -> None:
        """After the chips may have lost power."""
        self.start(frame)

    def recover(self, frame: Frame) -> None:
        """Takes over chips that may be lit, after a call that failed halfway or a reload."""
        self.lines.set("latch", not self.latch_active)
        self.start(frame)

    def refresh(self, frame: Frame) -> None:
        """Sends again all that can be sent without a visible sign."""
        self.show(frame)

    def detect(self, kind: str, frame: Frame) -> None:
        """Chooses among the spec's `detects`."""
        self.detecting = kind

    def prepare_to_probe(self) -> None:
        """For chips that have not been started."""
        return

    def enable(self, lit: bool) -> None:
        self.lines.set("enable", not lit)

    def alarm_raised(self) -> bool:
        """On an ALARM pin. While enabled: a lit output is open. While not: a chip is too hot."""
        return not self.lines.get("alarm")

    def stop(self, *, hold: bool) -> None:
        if not hold:
            self.show(self.dark)

    def fail_safe(self) -> None:
        """Does what must be done even when the bus has failed."""
        return

    def pwm_words(self, frame: Frame) -> Levels:
        return levels_of(frame)

    def latch(self) -> None:
        # A second pulse would latch the status bits as light, so a frame always goes first.
        self.lines.set("latch", self.latch_active)
        self.lines.set("latch", not self.latch_active)


def pack(words: NDArray[np.integer], bits: int) -> bytes:
    """The last word first, most significant bit first."""
    wide = words[::-1].astype(">u2")
    return np.packbits(np.unpackbits(wide.view(np.uint8)).reshape(-1, 16)[:, -bits:]).tobytes()


def unpack(register: bytes, chips: int) -> NDArray[np.uint8]:
    """A row of bits for each chip, nearest chip first, each from its bit 0."""
    bits = np.unpackbits(np.frombuffer(register, np.uint8)[::-1], bitorder="little")
    return bits.reshape(chips, -1)


def differing_bits(one: bytes, other: bytes) -> int:
    return 0 if one == other else (int.from_bytes(one) ^ int.from_bytes(other)).bit_count()


NOISE_BITS = 2  # A reading with more wrong bits than this is not merely noisy.
