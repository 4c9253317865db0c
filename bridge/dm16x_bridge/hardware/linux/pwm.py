"""Runs a Linux PWM channel as the chips' PWM clock (GCK)."""

import math
import time
from pathlib import Path

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.hardware.linux import advice
from dm16x_bridge.hardware.linux.devices import explained
from dm16x_bridge.text import either

CLASS = Path("/sys/class/pwm")
PI_SOURCE_HZ = 50e6  # Every Raspberry Pi divides this by a whole number, which is at least 2.
_UDEV_TIMEOUT_S = 2.0
_PI_5_FAN = "1f0009c000.pwm"
# The channel of each header GPIO, by the end of the controller's name, which is its address.
_CHANNELS = {
    "20c000.pwm": {12: 0, 13: 1, 18: 0, 19: 1},  # Up to the Pi 4.
    "1f00098000.pwm": {12: 0, 13: 1, 14: 2, 15: 3, 18: 2, 19: 3},  # The Pi 5.
}


def channel_of(gpio: int) -> tuple[str, int]:
    """Returns the PWM chip and channel behind a GPIO of a Raspberry Pi's header."""
    for chip in sorted(CLASS.glob("pwmchip*")):
        channels = _channels(str(chip))
        if gpio in channels:
            return str(chip), channels[gpio]
        if channels:
            raise BridgeError(
                f"GPIO {gpio} has no PWM on this Raspberry Pi.\nUse GPIO {either(channels)}."
            )
    raise BridgeError(
        f"No PWM controller of a Raspberry Pi's header is turned on, so GPIO {gpio} has no clock.\n"
        f'{advice.turn_pwm_on()}\nOther boards need "pwm" and "channel" instead of "gpio".'
    )


def gpios_of(chip: str, channel: int) -> list[int] | None:
    """Lists the header GPIOs that a channel can use, or returns None on other boards.

    Raises BridgeError if the channel does not reach the header.
    """
    channels = _channels(chip)
    gpios = [gpio for gpio, its_channel in channels.items() if its_channel == channel]
    if _controller(chip) == _PI_5_FAN or (channels and not gpios):
        raise BridgeError(
            f"Channel {channel} of {chip} does not reach this Raspberry Pi's header.\n"
            'Replace "pwm" and "channel" with the pin\'s number, such as "gpio: 18".'
        )
    return gpios or None


def _controller(chip: str) -> str:
    return Path(chip, "device").resolve().name


def _channels(chip: str) -> dict[int, int]:
    name = _controller(chip)
    return next((channels for end, channels in _CHANNELS.items() if name.endswith(end)), {})


def is_on_a_pi(chip: str) -> bool:
    """Whether a PWM chip is the one behind a Raspberry Pi's header."""
    return bool(_channels(chip))


def pi_rate_hz(asked_hz: float) -> float:
    """Returns the nearest rate that a Raspberry Pi can make. Of two as near, it takes the lower."""
    divider = math.floor(PI_SOURCE_HZ / asked_hz + 0.5)
    return PI_SOURCE_HZ / max(divider, 2)


def period_ns(hz: float) -> int:
    """Returns a rate's period, rounded up so that the clock is never faster than was checked."""
    return math.ceil(round(1e9 / hz, 6))


def start_clock(chip: str, channel: int, hz: float) -> None:
    """Starts a square wave on a PWM channel.

    The clock is left running at exit: a DM164 cannot blank its outputs without it.
    """
    folder = Path(chip, f"pwm{channel}")
    period = period_ns(pi_rate_hz(hz) if is_on_a_pi(chip) else hz)
    with explained(chip, "pwm"):
        if not folder.exists():
            Path(chip, "export").write_text(str(channel))
        deadline = time.monotonic() + _UDEV_TIMEOUT_S
        while True:
            try:
                return _program(folder, period)
            except (FileNotFoundError, PermissionError):
                # udev hands a new channel to the gpio group a moment after it appears.
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.05)


def _program(folder: Path, period: int) -> None:
    if int((folder / "duty_cycle").read_text()) > period:  # The kernel refuses that at every step.
        (folder / "duty_cycle").write_text("0")
    (folder / "period").write_text(str(period))
    (folder / "duty_cycle").write_text(str(period // 2))
    (folder / "enable").write_text("1")
