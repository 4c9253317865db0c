"""Turns what a light shows into a home state, for a scene to store."""

from dataclasses import replace

import numpy as np

from dm16x_bridge.lights import curves, scenes
from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.light import Light


def snapshot(light: Light, home: HomeState, slot_levels: Floats, *, hides_home: bool) -> HomeState:
    """Returns what a light shows or is fading to. `slot_levels` are from a console or a show."""
    state = home
    if hides_home or slot_levels.any():
        levels = slot_levels
        if home.on and not hides_home:
            levels = np.maximum(levels, curves.invert(light.curve, shares_of(light, home)))
        state = scenes.from_levels(light, levels, home)
    return replace(state, control=None)


def shares_of(light: Light, home: HomeState) -> Floats:
    """Returns the share of the PWM period for which each output of a light is on."""
    brightness = curves.apply(light.curve, np.array(home.brightness))
    return curves.apply(light.curve, home.colors(light)) * brightness
