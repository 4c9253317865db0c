"""The home light of one chain, with its fades and effects.

Colour and brightness each go through the curve, and are multiplied after it. So dimming keeps the
colour, and either can fade while the other is changed.
"""

import numpy as np

from dm16x_bridge.lights.curves import Floats, Where
from dm16x_bridge.lights.effects import Effects
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.output_curves import OutputCurves


class Ramp:
    """Takes each output from a level of its own to a target. Levels are before the curve."""

    def __init__(self, outputs: int) -> None:
        self._start, self._ends, self._seconds = np.zeros((3, outputs))
        self._last_end: float | None = 0.0

    def begin(self, where: Where, start: Floats, seconds: float, now: float) -> None:
        """`start` has a level for every output, of which those in `where` are used."""
        self._start[where] = start[where]
        self._ends[where], self._seconds[where] = now + seconds, seconds
        self._last_end = None

    def shorten(self, where: Where, seconds: float, now: float) -> None:
        """What is left of the way is gone within `seconds`, with no jump."""
        left_s = np.maximum(self._ends[where] - now, 1e-9)
        factor = np.minimum(seconds / left_s, 1)
        self._ends[where] = now + left_s * factor
        self._seconds[where] *= factor
        self._last_end = None

    def resume(self, other: "Ramp", where: Where) -> None:
        if other._last_end != 0:
            self._start[where] = other._start[where]
            self._ends[where], self._seconds[where] = other._ends[where], other._seconds[where]
            self._last_end = None

    def moving(self, now: float) -> bool:
        if self._last_end is None:
            self._last_end = float(self._ends.max())
        return now < self._last_end

    def towards(self, target: Floats, now: float) -> Floats:
        if not self.moving(now):
            return target
        left = np.clip((self._ends - now) / np.maximum(self._seconds, 1e-9), 0, 1)
        return target + (self._start - target) * left


class Fader:
    def __init__(self, outputs: int, response: OutputCurves) -> None:
        self._response = response
        self._color, self._brightness = np.zeros((2, outputs))
        self._color_glide, self._brightness_glide = Ramp(outputs), Ramp(outputs)
        self._crossfade = Ramp(outputs)  # From what a console showed.
        self._effects = Effects()

    def moving(self, now: float) -> bool:
        return self._effects.are_running or any(glide.moving(now) for glide in self._glides())

    def aim(self, light: Light, home: HomeState | None, now: float) -> None:
        """Sets where a light is heading: its home state, or dark."""
        lit = home if home and home.on else None
        self._brightness[light.where] = lit.brightness if lit else 0.0
        if lit:
            self._color[light.where] = lit.colors(light)
        self._effects.run(light, lit.effect if lit else None, lit.speed if lit else 1.0, now)

    def position(self, now: float) -> tuple[Floats, Floats]:
        """Each output's colour and brightness. The next `aim` may change these arrays."""
        color = self._color_glide.towards(self._effects.paint(self._color, now), now)
        return color, self._brightness_glide.towards(self._brightness, now)

    def fade_brightness(self, light: Light, start: Floats, seconds: float, now: float) -> None:
        self._brightness_glide.begin(light.where, start, seconds, now)

    def fade_color(self, light: Light, start: Floats, seconds: float, now: float) -> None:
        self._color_glide.begin(light.where, start, seconds, now)

    def keep_color(self, light: Light, color: Floats, now: float) -> None:
        """For a light that fades out."""
        self._color[light.where] = color[light.where]
        self._color_glide.begin(light.where, color, 0.0, now)

    def crossfade(self, where: Where, start: Floats, seconds: float, now: float) -> None:
        """From levels that are not its own. It takes the place of any other fade."""
        for glide in self._glides():
            glide.begin(where, start, seconds if glide is self._crossfade else 0.0, now)

    def shorten_crossfade(self, light: Light, seconds: float, now: float) -> None:
        """Ends a crossfade within a command's own time."""
        if self._crossfade.moving(now):
            self._crossfade.shorten(light.where, seconds, now)

    def resume(self, other: "Fader", where: Where) -> None:
        """Goes on with the fades and effects that another fader was running on these outputs."""
        for own, others in zip(self._glides(), other._glides(), strict=True):
            own.resume(others, where)
        fading_out = np.zeros(len(self._color), bool)
        fading_out[where] = self._brightness[where] == 0
        self._color[fading_out] = other._color[np.flatnonzero(fading_out)]
        self._effects.keep_time_with(other._effects)

    def shares(self, now: float) -> Floats:
        response = self._response
        color, brightness = self.position(now)
        shares = response.shares(color) * response.shares(brightness)
        if self._crossfade.moving(now):
            return response.shares(self._crossfade.towards(response.levels(shares), now))
        return shares

    def _glides(self) -> tuple[Ramp, ...]:
        return self._color_glide, self._brightness_glide, self._crossfade
