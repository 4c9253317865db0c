"""Shows what consoles send to the lights of a chain."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.frames import WORD, Frame
from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.layer import Layer, higher
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.output_curves import OutputCurves
from dm16x_bridge.lights.patch import Patch
from dm16x_bridge.lights.smoother import Smoother
from dm16x_bridge.protocols.fields import UniverseLevels


class ConsoleLayer(Layer):
    """Renders the universes through the patch, and shows the higher of that and what is below.

    It is dark where no console sends, and for lights that are disconnected.
    """

    def __init__(
        self,
        lights: Sequence[Light],
        universes: list[int],
        top: int,
        output_curves: OutputCurves,
        dark: Frame,
    ) -> None:
        """Compiles the patch. `dark` is the frame that idle layers below it give."""
        outputs = len(dark) // WORD.itemsize
        self.universe_levels: UniverseLevels = [None for _ in universes]
        self._patch = Patch(lights, outputs, top, universes)
        self._output_curves = output_curves
        self._dark = dark
        self._frame = dark
        is_smoothed = any(light.smooth_s for light in lights)
        self._smoother = Smoother(lights, outputs) if is_smoothed else None
        self._is_smoothing = False
        self._prerendered_levels: UniverseLevels | None = None
        self._prerendered_frame = dark

    def show(self, levels: UniverseLevels, now: float, *, at_once: bool) -> None:
        """Takes new levels. With `at_once`, lights with `smooth` jump to them as well."""
        self.universe_levels = levels
        if self._smoother is not None:
            self._smoother.aim(self.levels(), now, at_once=at_once)
            self._is_smoothing = True
        elif not any(slots is not None for slots in levels):  # No console sends.
            self._frame = self._dark
        elif levels == self._prerendered_levels:
            self._frame = self._prerendered_frame
        else:
            self._frame = self._patch.frame(levels)

    def prerender(self, levels: UniverseLevels) -> None:
        """Renders levels that wait for their sync packet, so that they can then go out at once."""
        if self._smoother is None:
            self._prerendered_levels = levels
            self._prerendered_frame = self._patch.frame(levels)

    def connect(self, lights: Sequence[tuple[Light, bool]]) -> None:
        """Says for each of these lights whether it follows its slots, from the next `show` on."""
        self._patch.connect(lights)
        self._prerendered_levels = None

    def levels(self) -> Floats:
        """Returns each output's level from 0 to 1, before its curve."""
        return self.levels_for(self.universe_levels)

    def levels_for(self, universe_levels: UniverseLevels) -> Floats:
        return self._patch.levels(universe_levels, self._output_curves)

    def outputs_of(self, universe_indexes: list[int]) -> NDArray[np.bool_]:
        """Marks the outputs that these of the chain's universes drive."""
        return self._patch.outputs_of(universe_indexes)

    def is_moving(self) -> bool:
        return self._is_smoothing

    def apply(self, below: Frame, now: float) -> Frame:
        if self._is_smoothing and self._smoother is not None:
            self._is_smoothing = now < self._smoother.ends
            shares = self._output_curves.shares(self._smoother.levels(now))
            self._frame = self._output_curves.frame(shares)
        return higher(self._frame, below, self._dark)
