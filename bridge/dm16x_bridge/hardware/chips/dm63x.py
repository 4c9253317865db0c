"""Describes and drives the DM633 (12 bits) and the DM634 (16 bits)."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.frames import Frame, Levels, levels_of
from dm16x_bridge.hardware.chips.driver import PROBE_TOKEN, DirectDriver, StatusReading, pack
from dm16x_bridge.hardware.chips.settings import ChainSettings
from dm16x_bridge.hardware.chips.spec import ChipSpec, Clocks
from dm16x_bridge.hardware.linux.pins import Lines, Spi

DM634 = ChipSpec(
    name="dm634",
    outputs=16,
    pwm_bits=16,
    pwm_period_clocks=1 << 16,
    max_clocks=Clocks(data_hz=25_000_000, pwm_hz=25_000_000),
    max_output_ma=90,
    max_junction_c=150,
    rext_pins=1,
    gain_by_ma={5: 41.13, 10: 39.35, 20: 36.78, 30: 35.09}
    | {40: 33.75, 50: 32.53, 60: 31.35, 70: 30.09},
    supply_ma_by_ohms={12_400: 6.28, 2_200: 8.62, 570: 17.92},  # At 5 V; the higher of the two.
    trim_steps=96,
    trim_offset=1,
    packages={"tssop24e": 29.0, "sop24": 50.0, "ssop24": 69.0},
    required_pins=("latch",),
    optional_pins=("somode",),
    terminals={
        "supply": "VCC (24)",
        "ground": "GND (1), SOMODE (21)",
        "clock": "DCK (3)",
        "data_out": "DAI (2)",
        "data_in": "DAO (22), last chip",
        "latch": "LAT (4)",
    },
    features=("global_brightness", "heat", "short_check_s", "somode", "trims_reversed"),
    detects=("open", "short"),
    thermal_alarm_c=110,
    min_supply_v=3.3,
    internal_clock_hz=18_000_000,
    max_global_brightness=127,
    default_brightness=95,
)
DM633 = replace(
    DM634,
    name="dm633",
    pwm_bits=12,
    pwm_period_clocks=1 << 12,
    packages={**DM634.packages, "qfn32": 27.0, "sop24b": 56.0},
    features=(*DM634.features, "dither"),
)
_TOP_BIT_SET = bytes(range(128, 256))
_STUCK_HIGH = b"\xff" * 4
_SLOWEST_INTERNAL_HZ = 14_400_000
_CLOCK_HIGH = 3  # The SPI mode that samples on the rising edge and leaves the clock high.
_NEVER_HIGH = "This SPI controller cannot hold the clock high, so it cannot send mode commands"
_REMEDY = 'Move the chain to SPI0, or set "spi: bitbang"'


class Dm63x(DirectDriver):
    """Drives a chain of DM633s or DM634s.

    A mode command is a number of latch pulses while the clock is high. One opens the control
    register, which holds the global brightness. Two more choose the PWM clock.
    """

    def __init__(self, settings: ChainSettings, spi: Spi, lines: Lines) -> None:
        super().__init__(settings, spi, lines)
        self._word_bits = settings.spec.pwm_bits
        self._register_bytes = self.chip_bytes * settings.count
        clock_hz = settings.pwm_clock_hz or _SLOWEST_INTERNAL_HZ
        self.settle_s = settings.spec.pwm_period_clocks / clock_hz
        self._check_controller()
        self._is_silent = False  # Whether the chain returns nothing but zeros.
        # Whether an empty register has a known cause, so that the chips need no setting up for it.
        self._blank_is_explained = False
        # Whether each frame is read back, so that chips that lost power are set up before a latch.
        self._checks_power = settings.readback and spi.idles_high
        # The last frame that `is_normal` saw, and what healthy chips return after that frame.
        self._normal_frame: Frame | None = None
        self._normal_register = b""
        # The status is bit 0 of every word (its LED) and the top bit of a chip's last word (heat).
        self._status_mask = np.ones(settings.pins, np.uint16)
        self._status_mask[15::16] |= 1 << self._word_bits - 1
        self._status_bits = np.frombuffer(pack(self._status_mask, self._word_bits), np.uint64)

    @classmethod
    def idle_levels(cls, settings: ChainSettings) -> dict[str, bool]:
        return {"latch": False, "somode": settings.somode_high}

    def start(self, frame: Frame) -> None:
        # A look that was held stays lit. Chips that have just come up stay dark until trimmed.
        just_powered = self._checks_power and self._has_blank_chip(
            self.spi.exchange(self.encode(frame))
        )
        self.detecting = "open"
        self._set_up(frame, meanwhile=self.dark if just_powered else frame)

    def show(self, frame: Frame) -> None:
        if self._checks_power:
            self.exchange(frame, b"")
        else:
            self._latch_in(frame)

    def exchange(self, frame: Frame, ahead: bytes) -> bytes:
        """Shows a frame, but first sets up any chips that have lost power.

        Such a chip comes back at a random brightness, so the check has to come before the latch.
        """
        sent = self.encode(frame)
        token = ahead
        if not token and self._is_silent:
            token = PROBE_TOKEN
        received = self.spi.exchange(token + sent if token else sent)
        if self._checks_power and self._has_blank_chip(received):
            if token:
                has_power = received.endswith(token)
            else:
                has_power = self.spi.exchange(PROBE_TOKEN + sent).endswith(PROBE_TOKEN)
            was_explained = self._blank_is_explained
            self._is_silent = not has_power
            self._blank_is_explained = has_power
            if not has_power:
                self.settings_delivered = False
            elif not was_explained:
                self._set_up(frame, meanwhile=self.dark)
                return received
        else:
            self._is_silent = False
            self._blank_is_explained = False
            if ahead and received.endswith(_STUCK_HIGH):
                self.settings_delivered = False  # A loss of power would go unseen.
        self.latch()
        return received

    def probe(self, data: bytes) -> bytes:
        self._blank_is_explained = True  # The probe's zeros empty the register.
        return super().probe(data)

    def restore(self, frame: Frame) -> None:
        if self.settings_delivered and self.detecting == "open":
            self.show(frame)
        else:
            self.start(frame)

    def recover(self, frame: Frame) -> None:
        self.lines.set("latch", False)
        self._blank_is_explained = True  # Half a frame may be in the register.
        self.restore(frame)

    def detect(self, kind: str, frame: Frame) -> None:
        self._send_controls(self._controls(kind), frame)
        self.detecting = kind
        self._latch_in(frame)

    def try_commands(self) -> dict[str, bool | None]:
        if not self.spi.idles_high:
            return {}
        # Once the command has arrived, only a byte for each chip lies between input and output.
        controls = self._controls("open")
        self._latch_in(self.dark)
        unchanged = self.spi.exchange(self.encode(self.dark))
        received = self._send_controls(PROBE_TOKEN + controls, self.dark)
        self._latch_in(self.dark)
        found: dict[str, bool | None] = {"brightness": None}
        if received.endswith(PROBE_TOKEN):
            found["brightness"] = True
        elif unchanged.startswith(received):
            found["brightness"] = False
        if self.settings.pwm_clock_hz:
            self._switch_clock(latch_edges=3, clock_edges=2)  # It clears the status away.
            found["clock"] = not any(self.spi.exchange(self.encode(self.dark)))
            self._set_up(self.dark, self.dark)
        return found

    def count_by_command(self) -> int | None:
        if not self.spi.idles_high:
            return None
        lowest = bytes([min(self.settings.global_brightness) << 1])
        received = self._send_controls(PROBE_TOKEN + lowest * 2 * self.settings.count, self.dark)
        self._latch_in(self.dark)
        return received.index(PROBE_TOKEN) if PROBE_TOKEN in received else None

    def stop(self, *, hold: bool) -> None:
        super().stop(hold=hold)
        if self.settings.pwm_clock_hz and not hold:
            self._switch_clock(latch_edges=4, clock_edges=3)  # The next user may have no GCK.

    def encode(self, frame: Frame) -> bytes:
        frame = self.in_wire_order(frame)
        return frame if self._word_bits == 16 else pack(levels_of(frame), self._word_bits)

    def is_normal(self, register: bytes, latched: Frame) -> bool:
        if self._normal_frame is not latched:
            self._normal_frame = latched
            self._normal_register = (self._sent_bits(latched) | self._status_bits).tobytes()
        return register == self._normal_register and self.detecting == "open"

    def echoing_chips(self, register: bytes, latched: Frame) -> list[int]:
        """Leaves out the chips in which a status bit changed, since even one proves the pulse."""
        differences = np.frombuffer(register, np.uint64) ^ self._sent_bits(latched)
        if bytes(self.chip_bytes) not in (differences & self._status_bits).tobytes():
            return []  # Every chip has changed a status bit, as is usual.
        chips = super().echoing_chips(register, latched)
        changed = self._words(register) ^ levels_of(self.in_wire_order(latched))
        by_chip = (changed & self._status_mask).reshape(-1, 16)
        return [chip for chip in chips if not by_chip[chip].any()]

    def decode(self, register: bytes, latched: Frame) -> StatusReading:
        words = self._words(register)
        sent = levels_of(self.in_wire_order(latched))
        faulty = (words & 1 == 0).reshape(-1, 16)
        hot = words[15::16] < 1 << self._word_bits - 1
        cleared = np.count_nonzero(words.reshape(-1, 16), axis=1) <= 1  # But for a bit of noise.
        was_lit = sent.reshape(-1, 16).any(axis=1)
        corrupted = (words ^ sent) & ~self._status_mask
        heat_is_shutdown = self.detecting == "short"  # The one heat bit changes its meaning.
        return StatusReading(
            faulty=(faulty[:, ::-1] if self.settings.mirrored else faulty).ravel(),
            alarm=None if heat_is_shutdown else hot,
            shutdown=hot if heat_is_shutdown else None,
            noisy=bool(corrupted.any()),
            unexpected=bool((cleared & (hot | was_lit)).any()),
        )

    def _check_controller(self) -> None:
        """Refuses the settings that this SPI controller cannot serve, and notes its limits."""
        settings = self.settings
        spi = self.spi
        if settings.pwm_clock_hz and not (spi.idles_high and spi.moves_when_empty):
            raise BridgeError(
                "This SPI controller cannot make the single clock edges that select an external "
                'PWM clock.\nSet "pwm_clock: internal", or "spi: bitbang".'
            )
        if spi.idles_high:
            if not settings.readback:
                self.limits.append(
                    "Without readback a loss of power goes unseen. After one, the current is not "
                    'assured until the bridge restarts. Wire MISO, and set "readback: true".'
                )
            return
        if set(settings.global_brightness) != {settings.spec.default_brightness}:
            raise BridgeError(
                f"{_NEVER_HIGH}, and the chain's current needs one.\n"
                f'{_REMEDY}. Or leave out "global_brightness" and "current_ma".'
            )
        self.detects = ("open",)
        self.limits.append(
            f"{_NEVER_HIGH}. Shorts are not detected, and the current is not assured: a chip may "
            f"come up at any global brightness, up to a third above the stated current. {_REMEDY}."
        )

    def _set_up(self, frame: Frame, meanwhile: Frame) -> None:
        """Sends the choice of clock and the controls, showing `meanwhile`. Then shows `frame`."""
        self._latch_in(meanwhile)
        if self.settings.pwm_clock_hz:
            self._switch_clock(latch_edges=3, clock_edges=2)
            meanwhile = self.dark
        if self.spi.idles_high:
            self._send_controls(self._controls(self.detecting), meanwhile)
        self._latch_in(frame)

    def _controls(self, kind: str) -> bytes:
        """Returns a byte for each chip: its global brightness, and the kind of fault to detect."""
        trims = self.settings.global_brightness
        in_order = trims if self.settings.trims_reversed else trims[::-1]
        return bytes([trim << 1 | (kind == "short") for trim in in_order])

    def _send_controls(self, controls: bytes, meanwhile: Frame) -> bytes:
        """Loads the control register, and returns what came back. A frame has to follow at once."""
        # The clock's move to high shifts in a stray bit. A whole frame after it pushes that out,
        # so a chip that takes the first pulse as a plain latch shows the right light.
        self.settings_delivered = False
        self.spi.write(self.encode(meanwhile), _CLOCK_HIGH)
        for _ in range(4):
            self.latch()
        received = self.spi.exchange(controls)
        self.latch()
        self.settings_delivered = True
        return received

    def _latch_in(self, frame: Frame) -> None:
        self.spi.write(self.encode(frame))
        self.latch()

    def _has_blank_chip(self, received: bytes) -> bool:
        """Whether a chip's register is empty, as it is after power-on.

        A latch sets the top bit of every cool chip, which gives a quick "no".
        """
        size = self.chip_bytes
        if not received[: self._register_bytes : size].translate(None, _TOP_BIT_SET):
            return False
        starts = range(0, self._register_bytes, size)
        fewest_zeros = size - 1  # One byte may be noise.
        return any(received.count(0, at, at + size) >= fewest_zeros for at in starts)

    def _sent_bits(self, frame: Frame) -> NDArray[np.uint64]:
        return np.frombuffer(self.encode(frame), np.uint64)

    def _words(self, register: bytes) -> Levels:
        """Unpacks a register into one word for each output."""
        if self._word_bits == 16:
            return levels_of(register)
        high, middle, low = np.frombuffer(register, np.uint8).reshape(-1, 3).astype(np.uint16).T
        words = np.column_stack([high << 4 | middle >> 4, (middle & 0xF) << 8 | low])
        return words.astype(np.uint16, copy=False).ravel()[::-1]

    def _switch_clock(self, latch_edges: int, clock_edges: int) -> None:
        """Sends the mode command that chooses a PWM clock.

        The latch rises `latch_edges` times with the clock high. Then the clock rises `clock_edges`
        times with the latch high.
        """
        self.spi.write(self.encode(self.dark), _CLOCK_HIGH)
        for _ in range(latch_edges - 1):
            self.latch()
        self.lines.set("latch", True)
        for _ in range(clock_edges):
            self.spi.write(b"")
            self.spi.write(b"", _CLOCK_HIGH)
        self.lines.set("latch", False)
        self.spi.write(b"")
