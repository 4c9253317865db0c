"""Fades the lights of one chain to their home states, with their effects, text and pictures.

Colour and brightness each go through the curve, and are multiplied after it. So dimming keeps the
colour, and either can fade while the other is changed.
"""

import numpy as np

from dm16x_bridge.lights.artwork import NO_ARTWORK
from dm16x_bridge.lights.curves import Floats, Where
from dm16x_bridge.lights.effects import EFFECTS, EffectRunner
from dm16x_bridge.lights.faint_filter import FaintFilter
from dm16x_bridge.lights.grid_painter import GridPainter
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.output_curves import OutputCurves


class Ramp:
    """Moves each output in a straight line from its starting level to a target.

    Each output has its own timing. The levels are those before the curve.
    """

    def __init__(self, outputs: int) -> None:
        self._start = np.zeros(outputs)
        self._ends = np.zeros(outputs)
        self._seconds = np.zeros(outputs)
        self._last_end: float | None = 0.0  # None when it has to be worked out again.

    def begin(self, where: Where, start: Floats, seconds: float, now: float) -> None:
        """Starts the outputs in `where`. `start` has a level for every output of the chain."""
        self._start[where] = start[where]
        self._ends[where] = now + seconds
        self._seconds[where] = seconds
        self._last_end = None

    def shorten(self, where: Where, seconds: float, now: float) -> None:
        """Speeds these outputs up, with no jump, so that they arrive within `seconds`."""
        left_s = np.maximum(self._ends[where] - now, 1e-9)
        factor = np.minimum(seconds / left_s, 1)
        self._ends[where] = now + left_s * factor
        self._seconds[where] *= factor
        self._last_end = None

    def resume(self, other: "Ramp", where: Where) -> None:
        """Goes on with what another ramp was doing on these outputs."""
        if other._last_end != 0:
            self._start[where] = other._start[where]
            self._ends[where] = other._ends[where]
            self._seconds[where] = other._seconds[where]
            self._last_end = None

    def is_moving(self, now: float) -> bool:
        if self._last_end is None:
            self._last_end = float(self._ends.max())
        return now < self._last_end

    def towards(self, target: Floats, now: float) -> Floats:
        """Returns each output's level at this moment, on its way to `target`."""
        if not self.is_moving(now):
            return target
        left = np.clip((self._ends - now) / np.maximum(self._seconds, 1e-9), 0, 1)
        return target + (self._start - target) * left


class Fader:
    """Holds the colour and brightness that each output is heading for, and its way there."""

    def __init__(self, outputs: int, top: int, output_curves: OutputCurves) -> None:
        self.artwork = NO_ARTWORK  # A new one applies to a light from its next `aim`.
        self._output_curves = output_curves
        self._color = np.zeros(outputs)
        self._brightness = np.zeros(outputs)
        self._color_ramp = Ramp(outputs)
        self._brightness_ramp = Ramp(outputs)
        self._crossfade = Ramp(outputs)  # From what a console showed.
        self._effects = EffectRunner()
        self._grids = GridPainter()
        self._faint_filter = FaintFilter(top)

    def is_moving(self, now: float) -> bool:
        if self._effects.is_running or self._grids.is_moving:
            return True
        return any(ramp.is_moving(now) for ramp in self._ramps())

    def aim(self, light: Light, home: HomeState | None, now: float) -> None:
        """Sets where a light is heading: its home state, or dark."""
        if home and home.on:
            self._brightness[light.where] = home.brightness
            self._color[light.where] = self.artwork.colors(light, home)
            palette = self.artwork.palette(light, home)
            animation = self.artwork.animation(light, home)
            self._effects.run(light, home.effect, palette, home.speed, now)
            self._grids.show(light, home, animation, now)
            drops_faint = home.effect is not None and EFFECTS[home.effect].drops_faint
            self._faint_filter.include(light, bool(palette or animation or drops_faint))
        else:
            self._brightness[light.where] = 0.0
            self._effects.run(light, None, None, 1.0, now)
            self._grids.clear(light)

    def position(self, now: float) -> tuple[Floats, Floats]:
        """Returns each output's colour and brightness. The next `aim` may change these arrays."""
        painted = self._grids.paint(self._effects.paint(self._color, now), now)
        color = self._color_ramp.towards(painted, now)
        return color, self._brightness_ramp.towards(self._brightness, now)

    def fade_brightness(self, light: Light, start: Floats, seconds: float, now: float) -> None:
        self._brightness_ramp.begin(light.where, start, seconds, now)

    def fade_color(self, light: Light, start: Floats, seconds: float, now: float) -> None:
        self._color_ramp.begin(light.where, start, seconds, now)

    def keep_color(self, light: Light, color: Floats, now: float) -> None:
        """Holds a light at the colour that it has, while it fades out."""
        self._color[light.where] = color[light.where]
        self._color_ramp.begin(light.where, color, 0.0, now)

    def crossfade(self, where: Where, start: Floats, seconds: float, now: float) -> None:
        """Fades outputs from levels that a console was showing. It ends their other fades."""
        self._color_ramp.begin(where, start, 0.0, now)
        self._brightness_ramp.begin(where, start, 0.0, now)
        self._crossfade.begin(where, start, seconds, now)

    def shorten_crossfade(self, light: Light, seconds: float, now: float) -> None:
        """Ends a crossfade within a command's own time."""
        if self._crossfade.is_moving(now):
            self._crossfade.shorten(light.where, seconds, now)

    def resume(self, other: "Fader", where: Where) -> None:
        """Goes on with the fades and effects that another fader was running on these outputs."""
        for ramp, other_ramp in zip(self._ramps(), other._ramps(), strict=True):
            ramp.resume(other_ramp, where)
        fading_out = np.zeros(len(self._color), bool)
        fading_out[where] = self._brightness[where] == 0
        self._color[fading_out] = other._color[np.flatnonzero(fading_out)]
        self._effects.keep_time_with(other._effects)
        self._grids.keep_time_with(other._grids)

    def shares(self, now: float) -> Floats:
        """Returns each output's share of the PWM period at this moment."""
        output_curves = self._output_curves
        color, brightness = self.position(now)
        color_shares = output_curves.shares(color)
        shares = color_shares * output_curves.shares(brightness)
        self._faint_filter.apply(shares, color_shares)
        if self._crossfade.is_moving(now):
            return output_curves.shares(self._crossfade.towards(output_curves.levels(shares), now))
        return shares

    def _ramps(self) -> tuple[Ramp, ...]:
        return self._color_ramp, self._brightness_ramp, self._crossfade
