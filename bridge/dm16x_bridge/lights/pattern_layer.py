"""Shows test patterns, which an owner uses to see how the LEDs are wired.

A pattern covers the home states and does not change them, so there is nothing to put back when
it ends. It leaves alone the lights that a console has, so that it cannot spoil a show.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dm16x_bridge.frames import Frame, frame_of, levels_of
from dm16x_bridge.lights.control_table import ControlTable
from dm16x_bridge.lights.curves import Words
from dm16x_bridge.lights.layer import Layer
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.output_curves import OutputCurves

SELECTION = "selection"
_SHARE = 0.5  # Of full PWM. That is enough to see, and spares a supply that is too small.
_CHASE_STEP_S = 0.25


@dataclass(frozen=True)
class Pattern:
    """Describes a test pattern. A selection lights some outputs; the others use all lights."""

    id: str
    name: str  # "red", "green", "blue", "all", "chase" or SELECTION.
    chain: str | None = None
    outputs: tuple[int, ...] = ()

    def shows_on(self, chain_id: str) -> bool:
        return self.chain is None or self.chain == chain_id


class PatternLayer(Layer):
    """Shows a test pattern on one chain, in place of the home states."""

    def __init__(
        self,
        lights: Mapping[str, Light],
        outputs: int,
        output_curves: OutputCurves,
        controls: ControlTable,
    ) -> None:
        self._lights = lights
        self._outputs = outputs
        self._output_curves = output_curves
        self._controls = controls
        # Each of these arrays has an entry for each output, once a pattern has been shown.
        self._words: Words | None = None  # None while no pattern shows.
        # An output is lit on one step of its cycle. A steady output has a cycle of one step.
        self._lit_step = np.zeros(0, np.intp)
        self._cycle_steps = np.zeros(0, np.intp)
        self._is_taken = np.zeros(0, bool)
        self._taken: frozenset[str] | None = None  # The lights that `_is_taken` was made for.

    def show(self, pattern: Pattern | None) -> None:
        """Starts a pattern or, with None, ends the one that shows."""
        if pattern is None:
            self._words = None
            return
        self._lit_step = np.zeros(self._outputs, np.intp)
        self._cycle_steps = np.ones(self._outputs, np.intp)
        is_lit = np.zeros(self._outputs, bool)
        if pattern.name == SELECTION:
            selected = np.array(pattern.outputs, np.intp)
            is_lit[selected[selected < self._outputs]] = True  # The chain may have been shortened.
        else:
            for light in self._lights.values():
                pixel = [pattern.name in (emitter, "all", "chase") for emitter in light.emitters]
                is_lit[light.where] = pixel * light.count
                if pattern.name == "chase":
                    self._lit_step[light.where] = np.arange(light.count).repeat(len(pixel))
                    self._cycle_steps[light.where] = max(light.count, 2)  # One pixel blinks.
        self._words = self._output_curves.words(is_lit * _SHARE)

    def is_moving(self) -> bool:
        return self._words is not None

    def apply(self, below: Frame, now: float) -> Frame:
        if self._words is None:
            return below
        if self._taken is not self._controls.taken:
            self._taken = self._controls.taken
            self._is_taken = np.zeros(self._outputs, bool)
            for light_id in self._taken:
                self._is_taken[self._lights[light_id].where] = True
        is_its_turn = int(now / _CHASE_STEP_S) % self._cycle_steps == self._lit_step
        return frame_of(np.where(self._is_taken, levels_of(below), self._words * is_its_turn))
