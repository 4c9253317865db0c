"""Watches the one slot by which a small desk recalls scenes and shows."""

import math
from collections.abc import Callable, Sequence

from dm16x_bridge.protocols.fields import UniverseLevels

SETTLE_S = 0.1  # A fader passes other values on its way, and those must not fire.


class TriggerSlot:
    """Calls `on_fire` with each new value above 0, once that has settled. It runs on the engine."""

    def __init__(self) -> None:
        self.address = 1
        self.value = 0  # It stays while the desk is silent, so that its return fires nothing.
        self.due = math.inf
        self.on_fire: Callable[[int], object] = lambda _: None
        self.settled = 0
        self._passed: set[int] = set()  # The values since it last settled.
        self._sent: dict[str, int] = {}  # The last value by universe, and the last by DDP.

    def resume(self, value: int) -> None:
        """Takes the value from before a restart. A desk that still sends it fires nothing."""
        self.value = value
        self.settled = value

    def receive(self, _: Sequence[int], levels: UniverseLevels, now: float) -> None:
        """Takes the levels of its universe."""
        slots = levels[0]
        if slots is not None:
            self._take("universe", slots[self.address - 1], now)

    def receive_ddp(self, value: int, now: float) -> None:
        self._take("ddp", value, now)

    def settle(self) -> None:
        """Fires the value that the slot has come to rest on. Call it when `due` has come."""
        is_button_press = self.settled == self.value == 0 and len(self._passed) == 2
        fired = max(self._passed) if is_button_press else self.value
        is_jitter = fired == self.settled and 0 not in self._passed
        self.settled = self.value
        self._passed.clear()
        self.due = math.inf
        if fired and not is_jitter:
            self.on_fire(fired)

    def _take(self, way: str, value: int, now: float) -> None:
        """Follows the latest change, so that two senders that hold their values fire nothing."""
        if value not in (self._sent.get(way), self.value):
            self.value = value
            self._passed.add(value)
            self.due = now + SETTLE_S
        self._sent[way] = value
