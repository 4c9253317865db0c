"""Defines scenes, which store what some lights show so that it can be recalled."""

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
    """Holds a scene's name, and a home state for each of its lights."""

    name: str
    lights: Mapping[str, HomeState]

    @cached_property
    def values(self) -> int:
        """Returns how many levels it stores."""
        return sum(len(home.color) * len(home.pixels or [0]) for home in self.lights.values())


def from_levels(light: Light, levels: Floats, home: HomeState) -> HomeState:
    """Returns the home state that shows these levels. Its brightness is that of the brightest
    output.
    """
    shares = curves.apply(light.curve, levels)
    if not shares.any():
        return replace(home, on=False, effect=None)
    colors = curves.invert(light.curve, shares / shares.max()).round(12).reshape(light.count, -1)
    brightest = tuple(colors[colors.max(axis=1).argmax()].tolist())
    pixels_differ = np.ptp(colors, axis=0).any()
    pixels = tuple(map(tuple, colors.tolist())) if pixels_differ else None
    return HomeState(
        brightest, on=True, brightness=float(levels.max()), pixels=pixels, speed=home.speed
    )


def fitted(light: Light, stored: HomeState, home: HomeState) -> HomeState:
    """Returns a scene's state for a light, adapted to what the light is today.

    What the scene cannot supply comes from `home`, the light's present state. So does `control`.
    """
    wanted = replace(stored, control=home.control)
    if len(stored.color) != len(light.emitters):
        wanted = replace(wanted, color=home.color, kelvin=home.kelvin, pixels=None)
    if wanted.pixels and len(wanted.pixels) != light.count:
        rest = (wanted.color,) * (light.count - len(wanted.pixels))
        wanted = replace(wanted, pixels=wanted.pixels[: light.count] + rest)
    return wanted if wanted.effect in effects_for(light) else replace(wanted, effect=None)
