"""A Linux PWM channel as the chips' PWM clock (GCK)."""

import time
from pathlib import Path

from dm16x_bridge.wire.devices import explained

_UDEV_PATIENCE_S = 2.0


def period_ns(hz: float) -> int:
    """Rounded up, so that the clock never exceeds the rate that was checked."""
    return -int(-1e9 // hz)


def start_clock(chip: str, channel: int, hz: float) -> None:
    """The clock is left running at exit: a DM164 cannot blank its outputs without it."""
    folder, period = Path(chip, f"pwm{channel}"), period_ns(hz)
    with explained(chip, "pwm"):
        if not folder.exists():
            Path(chip, "export").write_text(str(channel))
        deadline = time.monotonic() + _UDEV_PATIENCE_S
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
