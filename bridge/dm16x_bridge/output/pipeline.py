"""The way from one chain's universes to its bus."""

import math
from typing import Final

from dm16x_bridge.inputs.merge.frame_assembler import FrameSink
from dm16x_bridge.lights.mixer import Mixer
from dm16x_bridge.output.bus import Bus
from dm16x_bridge.protocols.fields import UniverseLevels

FADE_STEP_S: Final = 1 / 125


class FadeClock:
    """What all lanes together ask of the thread that feeds them."""

    def __init__(self) -> None:
        self.step_at = math.inf  # When lights that are moving need their next frame.
        self.has_frames = False  # Whether a bus has been given a console's frame.

    def keep_stepping(self, now: float) -> None:
        # Steps keep to a grid, so that a late one does not delay the rest.
        self.step_at = min(self.step_at, (now // FADE_STEP_S + 1) * FADE_STEP_S)


class ChainPipeline(FrameSink):
    def __init__(self, mixer: Mixer, bus: Bus, fade_clock: FadeClock) -> None:
        self.mixer, self.bus, self._fade_clock = mixer, bus, fade_clock
        self.test_gives_way = False

    def deliver(self, look: UniverseLevels, now: float) -> None:
        self.mixer.set_look(look, now)
        self.bus.submit(self.mixer.frame(now))
        self._fade_clock.has_frames = True
        if self.mixer.moving:
            self._fade_clock.keep_stepping(now)
        if self.test_gives_way and self.mixer.taken:
            self.test_gives_way = False
            self.bus.cancel_selftest("A console took the chain during the test.")

    def prerender(self, look: UniverseLevels) -> None:
        self.mixer.prerender(look)
