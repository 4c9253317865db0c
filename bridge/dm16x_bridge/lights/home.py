"""A light's home state, and the commands that change it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights import curves
from dm16x_bridge.lights.effects import EFFECTS, effects_for
from dm16x_bridge.lights.light import Control, Light
from dm16x_bridge.text import either, quoted

Color = tuple[float, ...]


@dataclass(frozen=True)
class Home:
    color: Color
    on: bool = False
    brightness: float = 1.0
    kelvin: int | None = None  # Set while `color` is a mix for this colour temperature.
    effect: str | None = None
    pixels: tuple[Color, ...] | None = None  # Set while the pixels differ.
    control: Control | None = None  # Set while it overrides the file.


@dataclass(frozen=True)
class Command:
    on: bool | None = None
    brightness: float | None = None
    color: Color | None = None
    kelvin: int | None = None
    effect: str | None = None  # "none" ends one.
    pixels: tuple[Color, ...] | None = None
    first_pixel: int = 0
    control: Control | None = None
    transition: float = 0.0
    flash: float | None = None  # Seconds.


def starting_home(light: Light, stored: Home | None) -> Home:
    """What `on_start` asks for, less whatever no longer fits a light that the file has changed."""
    home = stored or Home(color=())
    if len(home.color) != len(light.emitters):
        home = replace(home, color=(1.0,) * len(light.emitters), kelvin=None, pixels=None)
    if home.pixels and list(map(len, home.pixels)) != [len(light.emitters)] * light.count:
        home = replace(home, pixels=None)
    if home.effect not in effects_for(light):
        home = replace(home, effect=None)
    if light.on_start != "restore":
        home = replace(home, on=light.on_start == "on")
    return home


def obey(light: Light, home: Home, command: Command) -> Home:
    """Raises BridgeError if the command does not fit the light."""
    colors = [part is not None for part in (command.color, command.kelvin, command.pixels)]
    if sum(colors) > 1:
        raise BridgeError("Give only one of color, kelvin and pixels.")
    if command.color is not None:
        home = replace(home, color=_checked(light, command.color), kelvin=None, pixels=None)
    if command.kelvin is not None:
        kelvin = min(max(command.kelvin, light.warm_kelvin), light.cold_kelvin)
        home = replace(home, color=_white(light, kelvin), kelvin=kelvin, pixels=None)
    if command.pixels is not None:
        home = replace(home, pixels=_painted(light, home, command.pixels, command.first_pixel))
    if command.effect is not None:
        home = replace(home, effect=_effect(light, command.effect))
    elif any(colors) and home.effect and EFFECTS[home.effect].needs_color:
        home = replace(home, effect=None)  # It would paint over the colour that was asked for.
    if command.control is not None:
        home = replace(home, control=None if command.control == light.control else command.control)
    if command.brightness:  # Zero turns the light off, and it comes back as bright as it was.
        home = replace(home, brightness=command.brightness)
    if command.brightness == 0 or command.on is False:
        return replace(home, on=False)
    if command.on or command.brightness or any(colors) or command.effect not in (None, "none"):
        return replace(home, on=True)
    return home


def _checked(light: Light, color: Color) -> Color:
    if len(color) != len(light.emitters):
        raise BridgeError(
            f"Light {quoted(light.id)} takes one value for each of its emitters "
            f"({', '.join(light.emitters)}), but {len(color)} were given."
        )
    return color


def _white(light: Light, kelvin: int) -> Color:
    """Mixes the two whites evenly in mireds, which is close to how the eye spaces them."""
    if not light.tunable:
        raise BridgeError(f"Light {quoted(light.id)} has no cold and warm white to mix.")
    cold = (1 / light.warm_kelvin - 1 / kelvin) / (1 / light.warm_kelvin - 1 / light.cold_kelvin)
    shares = [share / max(cold, 1 - cold) for share in (cold, 1 - cold)]
    whites = tuple(curves.invert(light.curve, share) for share in shares)
    return (0.0,) * (len(light.emitters) - 2) + whites


def kelvin_of(light: Light, color: Sequence[float]) -> int:
    """The colour temperature of a light's two whites, mixed as in `color`."""
    cold, warm = curves.apply(light.curve, np.array(color[-2:])) if any(color[-2:]) else (1, 1)
    return round((cold + warm) / (cold / light.cold_kelvin + warm / light.warm_kelvin))


def _painted(light: Light, home: Home, colors: tuple[Color, ...], first: int) -> tuple[Color, ...]:
    if first + len(colors) > light.count:
        raise BridgeError(
            f"Light {quoted(light.id)} ends at pixel {light.count - 1}, "
            f"but the colours run to pixel {first + len(colors) - 1}."
        )
    pixels = list(home.pixels or [home.color] * light.count)
    pixels[first : first + len(colors)] = [_checked(light, color) for color in colors]
    return tuple(pixels)


def _effect(light: Light, name: str) -> str | None:
    if name == "none":
        return None
    if name not in effects_for(light):
        choices = either([*effects_for(light), "none"])
        raise BridgeError(f"Light {quoted(light.id)} has no effect {quoted(name)}. Use {choices}.")
    return name
