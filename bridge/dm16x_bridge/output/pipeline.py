"""Carries the frames of one chain from its universes, through its mixer, to its bus."""

import math
from typing import Final

from dm16x_bridge.inputs.merge.frame_assembler import FrameSink
from dm16x_bridge.lights.mixer import Mixer
from dm16x_bridge.output.bus import Bus
from dm16x_bridge.protocols.fields import UniverseLevels

FADE_STEP_S: Final = 1 / 125


class FadeClock:
    """Says when the chains next need a frame, for as long as any light fades or runs an effect."""

    def __init__(self) -> None:
        self.step_at = math.inf
        self.has_frames = False  # Whether a bus has just been given a console's frame.

    def keep_stepping(self, now: float) -> None:
        """Makes sure that another step follows."""
        # Steps keep to a grid, so that a late one does not delay the rest.
        self.step_at = min(self.step_at, (now // FADE_STEP_S + 1) * FADE_STEP_S)


class ChainPipeline(FrameSink):
    """Joins the mixer of one chain to its bus, and sends each console frame through both."""

    def __init__(self, mixer: Mixer, bus: Bus, fade_clock: FadeClock) -> None:
        self.mixer = mixer
        self.bus = bus
        self.console_cancels_selftest = False
        self._fade_clock = fade_clock

    def deliver(self, levels: UniverseLevels, now: float) -> None:
        self.mixer.set_console_levels(levels, now)
        self.send_frame(now)
        self._fade_clock.has_frames = True
        if self.console_cancels_selftest and self.mixer.controls.taken:
            self.console_cancels_selftest = False
            self.bus.cancel_selftest("A console took the chain during the test.")

    def send_frame(self, now: float) -> None:
        """Sends the mixer's frame, and has more follow for as long as anything moves."""
        self.bus.submit(self.mixer.frame(now))
        if self.mixer.is_moving():
            self._fade_clock.keep_stepping(now)

    def prerender(self, levels: UniverseLevels) -> None:
        self.mixer.console.prerender(levels)
