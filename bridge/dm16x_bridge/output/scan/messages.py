"""What the bridge and a scan say to each other. A message's first byte gives its kind."""

from typing import NamedTuple

from dm16x_bridge.hardware.linux.opening import Devices
from dm16x_bridge.hardware.linux.pins import ScanPlan

READY, QUESTION, ANSWER, FAILED = b"R", b"Q", b"A", b"F"
LONGEST = 1 << 18


class ScanJob(NamedTuple):
    """The bridge's first message, pickled."""

    devices: Devices
    plan: ScanPlan
