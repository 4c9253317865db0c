"""Says whether this machine knows the time. A Raspberry Pi loses it whenever it is off."""

import ctypes
import sys
from contextlib import suppress
from pathlib import Path

from dm16x_bridge.realtime import scheduling

_TIME_ERROR = 5  # What adjtimex returns while nothing keeps the clock right.
_TIMEX_BYTES = 256  # More than its structure takes. All zeros only ask.


def is_set(root: Path = Path("/")) -> bool:
    """Returns whether the time has come from a network, or at the start from a clock's battery."""
    if sys.platform != "linux":
        return True
    if scheduling.glibc("adjtimex")(ctypes.create_string_buffer(_TIMEX_BYTES)) not in (
        -1,
        _TIME_ERROR,
    ):
        return True
    if (root / "run/systemd/timesync/synchronized").exists():
        return True
    with suppress(OSError):
        # A Pi 5's clock starts in 1970 if it has no battery.
        rtc = root / "sys/class/rtc/rtc0"
        return (rtc / "hctosys").read_text().strip() == "1" and (rtc / "date").read_text() > "2020"
    return False
