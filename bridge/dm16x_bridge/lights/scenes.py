"""A scene: the look of some lights, kept so that it can become their home state again."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dm16x_bridge.lights import curves
from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.effects import effects_for
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.light import Light


@dataclass(frozen=True)
class Scene:
    name: str
    lights: Mapping[str, HomeState]

    @cached_property
    def values(self) -> int:
        """How many levels it stores."""
        return sum(len(home.color) * len(home.pixels or [0]) for home in self.lights.values())


def from_levels(light: Light, levels: Floats, home: HomeState) -> HomeState:
    """The home state that shows these levels. Its brightness is that of the brightest output."""
    shares = curves.apply(light.curve, levels)
    if not shares.any():
        return replace(home, on=False, effect=None)
    colors = curves.invert(light.curve, shares / shares.max()).round(12).reshape(light.count, -1)
    brightest = tuple(colors[colors.max(axis=1).argmax()].tolist())
    pixels = tuple(map(tuple, colors.tolist())) if np.ptp(colors, axis=0).any() else None
    return HomeState(brightest, True, float(levels.max()), pixels=pixels, speed=home.speed)


def fitted(light: Light, stored: HomeState, home: HomeState) -> HomeState:
    """As much of a scene's light as fits the light of today. Who controls it stays as it is."""
    wanted = replace(stored, control=home.control)
    if len(stored.color) != len(light.emitters):
        wanted = replace(wanted, color=home.color, kelvin=home.kelvin, pixels=None)
    if wanted.pixels and len(wanted.pixels) != light.count:
        rest = (wanted.color,) * (light.count - len(wanted.pixels))
        wanted = replace(wanted, pixels=wanted.pixels[: light.count] + rest)
    return wanted if wanted.effect in effects_for(light) else replace(wanted, effect=None)
