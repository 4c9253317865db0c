"""Defines the messages between the bridge and a scan. The first byte gives the kind."""

from typing import NamedTuple

from dm16x_bridge.hardware.linux.opening import Devices
from dm16x_bridge.hardware.linux.pins import ScanPlan

READY = b"R"
QUESTION = b"Q"
ANSWER = b"A"
FAILED = b"F"
LONGEST = 1 << 18


class ScanJob(NamedTuple):
    """Tells a scan what to open and to run. It is the bridge's first message, pickled."""

    devices: Devices
    plan: ScanPlan
