"""The home levels of one chain, with their fades and effects."""

import numpy as np

from dm16x_bridge.lights.curves import Floats, Where
from dm16x_bridge.lights.effects import EFFECTS, Canvas
from dm16x_bridge.lights.home import Home
from dm16x_bridge.lights.light import Light


class Fader:
    """Levels run from 0 to 1, before the curve, so that a fade looks even."""

    def __init__(self, outputs: int) -> None:
        self._color = np.zeros(outputs)
        self._brightness = np.zeros(outputs)
        self._start = np.zeros(outputs)
        self._began = np.zeros(outputs)
        self._seconds = np.zeros(outputs)
        self._ends: float | None = None
        self._effects: dict[str, tuple[Light, str]] = {}
        self._canvases: dict[str, Canvas] | None = {}

    def moving(self, now: float) -> bool:
        return self._fading(now) or bool(self._effects)

    def aim(self, light: Light, home: Home | None) -> None:
        """Sets where a light is heading: its home state, or dark."""
        lit = home if home and home.on else None
        self._brightness[light.where] = lit.brightness if lit else 0.0
        if lit:
            colors = np.ravel(lit.pixels) if lit.pixels else np.tile(lit.color, light.count)
            self._color[light.where] = colors
        if self._effects.pop(light.id, None):
            self._canvases = None
        if lit and lit.effect:
            self._effects[light.id] = light, lit.effect
            self._canvases = None

    def fade(self, where: Where, start: Floats, seconds: float, now: float) -> None:
        """Takes these outputs from their levels in `start` to where they are heading."""
        self._start[where] = start[where]
        self._began[where] = now
        self._seconds[where] = seconds
        self._ends = None

    def resume(self, other: "Fader", where: Where) -> None:
        """Goes on with the fades that another fader was running on these outputs."""
        self._start[where] = other._start[where]
        self._began[where] = other._began[where]
        self._seconds[where] = other._seconds[where]
        self._ends = None

    def levels(self, now: float) -> Floats:
        color = self._color
        if self._effects:
            color = color.copy()
            for name, canvas in self._compiled().items():
                color[canvas.outputs] = EFFECTS[name].paint(canvas, color[canvas.outputs], now)
        target = color * self._brightness
        if not self._fading(now):
            return target
        left = np.clip((self._began + self._seconds - now) / np.maximum(self._seconds, 1e-9), 0, 1)
        return target + (self._start - target) * left

    def _fading(self, now: float) -> bool:
        if self._ends is None:
            self._ends = float(np.max(self._began + self._seconds))
        return now < self._ends

    def _compiled(self) -> dict[str, Canvas]:
        if self._canvases is None:
            lights: dict[str, list[Light]] = {}
            for light, name in self._effects.values():
                lights.setdefault(name, []).append(light)
            self._canvases = {name: Canvas(members) for name, members in lights.items()}
        return self._canvases
