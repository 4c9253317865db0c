"""Test patterns, which an owner uses to see how the LEDs are wired.

A pattern covers the home states and does not change them, so there is nothing to put back when
it ends. It leaves alone the lights that a console has, so that it cannot spoil a show.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dm16x_bridge.frames import Frame, frame_of, levels_of
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.output_curves import OutputCurves

SELECTION = "selection"
_SHARE = 0.5  # Of full PWM. That is enough to see, and spares a supply that is too small.
_CHASE_STEP_S = 0.25


@dataclass(frozen=True)
class Pattern:
    """A test pattern. A selection lights some outputs of one chain; the others use all lights."""

    id: str
    name: str  # "red", "green", "blue", "all", "chase" or SELECTION.
    chain: str | None = None
    outputs: tuple[int, ...] = ()

    def shows_on(self, chain_id: str) -> bool:
        return self.chain is None or self.chain == chain_id


class PatternLayer:
    """A pattern, compiled for the lights of one chain."""

    def __init__(
        self, pattern: Pattern, lights: Mapping[str, Light], outputs: int, response: OutputCurves
    ) -> None:
        self._lights = lights
        # An output is lit on one step of its cycle. A steady output has a cycle of one step.
        self._lit_step = np.zeros(outputs, np.intp)
        self._cycle_steps = np.ones(outputs, np.intp)
        self._taken: frozenset[str] = frozenset()
        self._console_outputs = np.zeros(outputs, bool)
        is_lit = np.zeros(outputs, bool)
        if pattern.name == SELECTION:
            selected = np.array(pattern.outputs, np.intp)
            is_lit[selected[selected < outputs]] = True  # A reload may have shortened the chain.
        else:
            for light in lights.values():
                pixel = [pattern.name in (emitter, "all", "chase") for emitter in light.emitters]
                is_lit[light.where] = pixel * light.count
                if pattern.name == "chase":
                    self._lit_step[light.where] = np.arange(light.count).repeat(len(pixel))
                    self._cycle_steps[light.where] = max(light.count, 2)  # One pixel blinks.
        self._levels = response.words(is_lit * _SHARE)

    def over(self, home: Frame, taken: frozenset[str], now: float) -> Frame:
        """Return the pattern, with `home` left in place for the lights that a console has taken."""
        if taken is not self._taken:
            self._taken = taken
            self._console_outputs.fill(False)
            for light_id in taken:
                self._console_outputs[self._lights[light_id].where] = True
        is_its_turn = int(now / _CHASE_STEP_S) % self._cycle_steps == self._lit_step
        pattern = self._levels * is_its_turn
        return frame_of(np.where(self._console_outputs, levels_of(home), pattern))
