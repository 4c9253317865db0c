"""Holds what the drivers of all four chips share."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.frames import Frame, Levels, frame_of, levels_of, words_of
from dm16x_bridge.hardware.chips.settings import ChainSettings
from dm16x_bridge.hardware.linux.pins import Lines, Scan, ScanPlan, Spi

Flags = NDArray[np.bool_]

NOISE_BITS = 2  # A reading with more wrong bits than this is not merely noisy.
PROBE_TOKEN = bytes.fromhex("c95a36e1")  # Only a chain that has power passes these bytes on.


@dataclass(frozen=True)
class StatusReading:
    """Holds the status that the chips wrote into their shift registers at one latch."""

    faulty: Flags | None = None  # For each output, of the kind that was being detected.
    alarm: Flags | None = None  # For each chip.
    shutdown: Flags | None = None
    critical: Flags | None = None  # The DM164's 170 °C flag.
    noisy: bool = False  # Bits that should have come back unchanged did not.
    unexpected: bool = False  # Too many for noise: a chip has probably lost power.
    problem: str | None = None  # Why this reading cannot be believed.


class Driver(ABC):
    """Shows frames on one chain, and makes sense of what comes back."""

    def __init__(self, settings: ChainSettings, chip_bytes: int) -> None:
        self.settings = settings
        self._is_mirrored = settings.mirrored
        self.chip_bytes = chip_bytes  # The length of one chip's shift register.
        self.dark: Frame = bytes(2 * settings.outputs)
        self.detecting = "open"  # The kind of fault that the status reports at present.
        self.settle_s = 0.0  # How long after a latch the outputs may still show the frame before.
        self.read_interval_s = 0.1  # How often a lit, unchanging chain is read.
        self.repeat_s = math.inf  # How often a frame must be shown again.
        self.reads_every_frame = False  # Set where only that would reveal a loss of power.
        # Whether the chips surely have their settings. Then `restore` leaves out what may flicker.
        self.settings_delivered = False
        self.trim_bytes = 0  # The length of the second register, which the select pin chooses.
        self.detects = settings.spec.detects  # As far as the controller allows.
        self.limits: list[str] = []  # Tells the user what cannot be done here, and the remedy.

    @abstractmethod
    def start(self, frame: Frame) -> None:
        """Brings the chips from any state to their settings and this frame."""

    @abstractmethod
    def show(self, frame: Frame) -> None: ...

    @abstractmethod
    def exchange(self, frame: Frame, ahead: bytes) -> bytes:
        """Shows a frame, and returns the old register followed by whatever `ahead` became."""

    @abstractmethod
    def probe(self, data: bytes) -> bytes:
        """Passes bytes through the chain with no latch, so the light does not change."""

    @abstractmethod
    def encode(self, frame: Frame) -> bytes:
        """Returns the bytes that are sent for a frame."""

    @abstractmethod
    def decode(self, register: bytes, latched: Frame) -> StatusReading:
        """Decodes what came out of a chain on which `latched` was the last frame."""

    def is_normal(self, register: bytes, latched: Frame) -> bool:
        """Whether a quick comparison shows that all is well. If not, `decode` has to tell."""
        return False

    def echoing_chips(self, register: bytes, latched: Frame) -> list[int]:
        """Lists the chips that should have written their status, but returned what they were sent.

        Either the latch pulse missed them, or their status happens to equal the frame.
        """
        return []

    def read_twin(self, frame: Frame, chips: list[int]) -> tuple[bytes, Frame]:
        """Latches a twin of the frame, then the frame again. Returns the twin's status and the
        twin.

        A twin is a copy of the frame in which every second lit output of `chips` is one PWM step
        away, which no eye sees. A true status can happen to equal the frame, but not its twin too.
        """
        raise NotImplementedError

    def probe_trims(self, data: bytes) -> bytes:
        """Passes bytes through the trims' register. `refresh` has to follow before any latch."""
        raise NotImplementedError

    def try_commands(self) -> dict[str, bool | None]:
        """Tries each kind of mode command, and leaves the chain dark.

        Returns whether each arrived, or None where readback cannot tell.
        """
        return {}

    def count_by_command(self) -> int | None:
        """Counts the chips by the length of a mode command's register, if there is one."""
        return None

    def reset_works(self) -> bool:
        """Resets the chips, if they have a pin for it, and returns whether that cleared them."""
        return True

    def restore(self, frame: Frame) -> None:
        """Gives the chips their settings and the frame again, after they may have lost power."""
        self.start(frame)

    def recover(self, frame: Frame) -> None:
        """Takes over chips that may be lit, after a call that failed halfway or a reload."""
        self.start(frame)

    def refresh(self, frame: Frame) -> None:
        """Sends again all that can be sent without a visible sign."""
        self.show(frame)

    def detect(self, kind: str, frame: Frame) -> None:
        """Makes the chips detect one of the kinds of fault in `detects`."""
        self.detecting = kind

    def prepare_to_probe(self) -> None:
        """Does what chips that have not been started need before a probe."""
        return

    def enable(self, lit: bool) -> None:
        """Turns all outputs on or off by the enable pin. Only chips with an ALARM pin need it."""
        raise NotImplementedError

    def alarm_raised(self) -> bool:
        """Reads the ALARM pin. While enabled it means an open LED, and otherwise a hot chip."""
        raise NotImplementedError

    def stop(self, *, hold: bool) -> None:
        """Darkens the chips or, with `hold`, leaves them lit."""
        if not hold:
            self.show(self.dark)

    def pwm_words(self, frame: Frame) -> Levels:
        """Returns the PWM word that each output gets for a frame."""
        return levels_of(frame)

    def in_wire_order(self, frame: Frame) -> Frame:
        """Returns the frame with each chip's outputs reversed, if the chain is mirrored."""
        if not self._is_mirrored:
            return frame
        return words_of(frame).reshape(-1, self.settings.spec.outputs)[:, ::-1].tobytes()


class DirectDriver(Driver):
    """Drives the pins itself. Each call leaves the clock and the latch idle, and none sleeps."""

    def __init__(self, settings: ChainSettings, spi: Spi, lines: Lines) -> None:
        super().__init__(settings, settings.spec.outputs * settings.spec.pwm_bits // 8)
        self.spi = spi
        self.lines = lines
        self.mode = 0  # The SPI mode.
        self.latch_active = True  # The latch pin's level during a pulse.

    @classmethod
    def idle_levels(cls, settings: ChainSettings) -> dict[str, bool]:
        """Returns the level of each output pin from the moment that it is claimed."""
        return {"latch": False}

    def show(self, frame: Frame) -> None:
        self.spi.write(self.encode(frame), self.mode)
        self.latch()

    def exchange(self, frame: Frame, ahead: bytes) -> bytes:
        received = self.spi.exchange(ahead + self.encode(frame), self.mode)
        self.latch()
        return received

    def probe(self, data: bytes) -> bytes:
        return self.spi.exchange(data, self.mode)

    def echoing_chips(self, register: bytes, latched: Frame) -> list[int]:
        if not self.detects:
            return []
        changed = np.frombuffer(register, np.uint8) != np.frombuffer(self.encode(latched), np.uint8)
        by_chip = changed.reshape(self.settings.count, -1).sum(axis=1)[::-1]
        return [int(chip) for chip in np.flatnonzero(by_chip <= NOISE_BITS)]

    def read_twin(self, frame: Frame, chips: list[int]) -> tuple[bytes, Frame]:
        levels = levels_of(frame).copy()
        by_chip = levels.reshape(self.settings.count, -1)
        by_chip[chips, ::2] ^= by_chip[chips, ::2] > 0
        twin = frame_of(levels)
        self.spi.write(self.encode(twin), self.mode)
        self.latch()
        register = self.spi.exchange(self.encode(frame), self.mode)
        self.latch()
        return register, twin

    def recover(self, frame: Frame) -> None:
        self.lines.set("latch", not self.latch_active)
        self.start(frame)

    def latch(self) -> None:
        # A second pulse would latch the status bits as light, so a frame always goes first.
        self.lines.set("latch", self.latch_active)
        self.lines.set("latch", not self.latch_active)


class MatrixDriver(Driver):
    """Hands each frame to a scan, which moves the pins."""

    def __init__(self, settings: ChainSettings, scan: Scan) -> None:
        super().__init__(settings, settings.spec.outputs * settings.spec.pwm_bits // 8)
        self._scan = scan
        self.repeat_s = 0.1  # Each call also finds out whether the scan is alive.

    @classmethod
    def plan(cls, settings: ChainSettings) -> ScanPlan:
        raise NotImplementedError

    def start(self, frame: Frame) -> None:
        self.show(frame)

    def show(self, frame: Frame) -> None:
        self._scan.show(self.encode(frame))

    def exchange(self, frame: Frame, ahead: bytes) -> bytes:
        self.show(frame)
        return self._scan.exchange(ahead)

    def probe(self, data: bytes) -> bytes:
        return self._scan.exchange(data)[: len(data)]

    def decode(self, register: bytes, latched: Frame) -> StatusReading:
        return StatusReading()  # Every row is loaded afresh, so there is nothing to lose.

    def stop(self, *, hold: bool) -> None:
        self._scan.stop()


def pack(words: NDArray[np.integer], bits: int) -> bytes:
    """Packs words of `bits` bits for the wire: the last word first, most significant bit first."""
    wide = words[::-1].astype(">u2")
    return np.packbits(np.unpackbits(wide.view(np.uint8)).reshape(-1, 16)[:, -bits:]).tobytes()


def unpack(register: bytes, chips: int) -> NDArray[np.uint8]:
    """Returns a row of bits for each chip, nearest chip first, each from its bit 0."""
    bits = np.unpackbits(np.frombuffer(register, np.uint8)[::-1], bitorder="little")
    return bits.reshape(chips, -1)


def differing_bits(one: bytes, other: bytes) -> int:
    return 0 if one == other else (int.from_bytes(one) ^ int.from_bytes(other)).bit_count()
