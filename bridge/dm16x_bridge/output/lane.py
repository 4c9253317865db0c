"""The way from one chain's universes to its bus."""

from collections.abc import Callable
from dataclasses import dataclass

from dm16x_bridge.lights.mixer import Mixer
from dm16x_bridge.output.bus import Bus
from dm16x_bridge.protocols.fields import Look


@dataclass(eq=False)
class Lane:
    mixer: Mixer
    bus: Bus
    keep_stepping: Callable[[float], None]
    test_gives_way: bool = False

    def deliver(self, look: Look, now: float) -> None:
        self.mixer.set_look(look, now)
        self.bus.submit(self.mixer.frame(now))
        if self.mixer.moving:
            self.keep_stepping(now)
        if self.test_gives_way and self.mixer.taken:
            self.test_gives_way = False
            self.bus.cancel_selftest("A console took the chain during the test.")
