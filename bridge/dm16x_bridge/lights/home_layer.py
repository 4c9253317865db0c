"""Shows the home state of a chain's lights: what Home Assistant, the page or the API has set."""

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.frames import Frame
from dm16x_bridge.lights.artwork import Artwork
from dm16x_bridge.lights.curves import Floats, Where
from dm16x_bridge.lights.fader import Fader
from dm16x_bridge.lights.home import Change, HomeState
from dm16x_bridge.lights.layer import Layer
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.output_curves import OutputCurves


class HomeLayer(Layer):
    """Renders the home states as the bottom layer. It keeps its frame while nothing moves."""

    def __init__(self, outputs: int, top: int, output_curves: OutputCurves) -> None:
        self._output_curves = output_curves
        self._fader = Fader(outputs, top, output_curves)
        self._frame: Frame | None = None  # None while it is all dark.
        self._is_stale = True

    def use_artwork(self, artwork: Artwork) -> None:
        """Takes the palettes and pictures for the lights that are aimed from here on."""
        self._fader.artwork = artwork

    def aim(self, light: Light, home: HomeState | None, now: float) -> None:
        """Sets where a light is heading. With None it is dark, because a console has it."""
        self._fader.aim(light, home, now)
        self._is_stale = True

    def position(self, now: float) -> tuple[Floats, Floats]:
        """Returns each output's colour and brightness at this moment, for a fade to start from."""
        color, brightness = self._fader.position(now)
        return color.copy(), brightness.copy()

    def fade(
        self,
        light: Light,
        before: HomeState,
        change: Change,
        start: tuple[Floats, Floats],
        now: float,
    ) -> None:
        """Fades a light from `start`, a `position`, to the state that it was just aimed at."""
        color, brightness = start
        home = change.home
        if change.names_brightness or home.on != before.on:
            self._fader.fade_brightness(light, brightness, change.seconds, now)
            self._fader.shorten_crossfade(light, change.seconds, now)
        if not home.on:
            self._fader.keep_color(light, color, now)
        elif change.names_color or not home.has_content_of(before) or not before.on:
            was_dark = brightness[light.outputs[0]] == 0
            self._fader.fade_color(light, color, 0.0 if was_dark else change.seconds, now)
        self._is_stale = True

    def crossfade(self, where: Where, start: Floats, seconds: float, now: float) -> None:
        """Fades outputs to their home state from levels that a console was showing."""
        self._fader.crossfade(where, start, seconds, now)
        self._is_stale = True

    def resume(self, other: "HomeLayer", outputs: NDArray[np.intp]) -> None:
        """Goes on with the fades and effects that another layer was running on these outputs."""
        self._fader.resume(other._fader, outputs)
        self._is_stale = True

    def levels(self, now: float) -> Floats:
        """Returns each output's level from 0 to 1, before its curve."""
        return self._output_curves.levels(self._fader.shares(now))

    def is_moving(self) -> bool:
        return self._is_stale

    def apply(self, below: Frame, now: float) -> Frame:
        if self._is_stale:
            self._is_stale = self._fader.is_moving(now)
            frame = self._output_curves.frame(self._fader.shares(now))
            self._frame = None if frame == below else frame
        return below if self._frame is None else self._frame
