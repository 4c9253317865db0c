"""Shows what a stored show gives the lights of a chain."""

from collections.abc import Callable

import numpy as np

from dm16x_bridge.frames import WORD, Frame, words_of
from dm16x_bridge.lights import curves
from dm16x_bridge.lights.console_layer import ConsoleLayer
from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.fader import Ramp
from dm16x_bridge.lights.layer import Layer, higher
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.lookup import balanced
from dm16x_bridge.lights.output_curves import OutputCurves
from dm16x_bridge.protocols.fields import UniverseLevels


class _RenderState:
    """Holds what a ShowLayer needs only once a show plays."""

    def __init__(self, renderer: ConsoleLayer, outputs: int) -> None:
        self.renderer = renderer
        self.is_in_show = np.zeros(outputs, bool)  # For each output.
        self.gains = np.ones(outputs)  # The share that is left of each output's light.
        self.crossfade = Ramp(outputs)


class ShowLayer(Layer):
    """Renders a show's universes just as a console's, and is dark for lights that are not in it.

    It shows the higher of that and what is below.
    """

    def __init__(
        self,
        make_renderer: Callable[[], ConsoleLayer],
        universes: int,
        addressed_lights: int,
        output_curves: OutputCurves,
        dark: Frame,
    ) -> None:
        """It takes the chain's number of universes, and of lights that have a DMX address."""
        self.light_ids: set[str] = set()
        self.universe_levels: UniverseLevels = [None for _ in range(universes)]
        self._dimmed: dict[str, float] = {}  # The level of each light that is dimmed in the show.
        self._make_renderer = make_renderer
        self._addressed_lights = addressed_lights
        self._output_curves = output_curves
        self._dark = dark
        self._state: _RenderState | None = None
        self._has_new_levels = False
        self._has_new_lights = False
        self._is_fading = False

    def prepare(self) -> _RenderState:
        """Compiles a patch for shows. Call it beforehand on another thread, since that is slow."""
        if self._state is None:
            self._state = _RenderState(self._make_renderer(), len(self._dark) // WORD.itemsize)
        return self._state

    def set_levels(self, levels: UniverseLevels) -> None:
        """Takes new levels. They are rendered only if any light shows them."""
        self.universe_levels = levels
        self._has_new_levels = True

    def level_of(self, light_id: str) -> float:
        return self._dimmed.get(light_id, 1.0)

    def add(self, light: Light, level: float, start: Floats, seconds: float, now: float) -> None:
        """Fades a light into the show, dimmed to `level`. `start` has a level for every output."""
        state = self.prepare()
        if level != self.level_of(light.id):
            state.gains[light.where] = curves.apply(light.curve, np.array(level))
            self._dimmed[light.id] = level
            if level == 1:
                del self._dimmed[light.id]
        self.light_ids.add(light.id)
        state.is_in_show[light.where] = True
        state.crossfade.begin(light.where, start, seconds, now)
        self._has_new_lights = True
        self._is_fading = True

    def remove(self, light: Light) -> None:
        self.light_ids.remove(light.id)
        self.prepare().is_in_show[light.where] = False

    def levels(self) -> Floats:
        """Returns the show's level for each output, before its curve. Any thread may ask."""
        state = self.prepare()
        levels = state.renderer.levels_for(self.universe_levels) * state.is_in_show
        if self._dimmed:
            return self._output_curves.levels(self._output_curves.shares(levels) * state.gains)
        return levels

    def shown_levels(self, now: float) -> Floats:
        """Returns those levels as they are at this moment of a crossfade."""
        state = self.prepare()
        return state.crossfade.towards(self.levels(), now) * state.is_in_show

    def is_moving(self) -> bool:
        return bool(self.light_ids) and (self._is_fading or self.prepare().renderer.is_moving())

    def apply(self, below: Frame, now: float) -> Frame:
        if not self.light_ids:
            return below
        return higher(self._frame(self.prepare(), now), below, self._dark)

    def _frame(self, state: _RenderState, now: float) -> Frame:
        if self._has_new_levels:
            state.renderer.show(self.universe_levels, now, at_once=self._has_new_lights)
            self._has_new_levels = False
            self._has_new_lights = False
        frame = state.renderer.apply(self._dark, now)
        self._is_fading = self._is_fading and state.crossfade.is_moving(now)
        if self._is_fading:
            return self._output_curves.frame(self._output_curves.shares(self.shown_levels(now)))
        if self._dimmed:
            frame = balanced(words_of(frame), state.gains[::-1].copy()).tobytes()
        if len(self.light_ids) == self._addressed_lights:
            return frame
        return (words_of(frame) * state.is_in_show[::-1]).astype(WORD).tobytes()
