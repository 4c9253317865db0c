"""Defines a light's home state, and the commands that change it."""

from dataclasses import dataclass, replace

import numpy as np

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.effects import EFFECTS, effects_for
from dm16x_bridge.lights.lettering import can_show_text, check_can_show_text
from dm16x_bridge.lights.light import Control, Light
from dm16x_bridge.lights.whites import white
from dm16x_bridge.text import either, quoted

Color = tuple[float, ...]
Pixels = tuple[Color, ...]
_BLANK = " "  # A text that lights nothing. With no text, the whole grid has the colour.


@dataclass(frozen=True)
class HomeState:
    """Holds what Home Assistant, the page or the API has last set for one light."""

    color: Color
    on: bool = False
    brightness: float = 1.0
    kelvin: int | None = None  # Set while `color` is a mix for this colour temperature.
    effect: str | None = None
    pixels: Pixels | None = None  # Set while the pixels differ.
    control: Control | None = None  # Set while it overrides the file.
    speed: float = 1.0  # Of the effect, the scrolling text and the animation.
    # These three are kept while the light cannot show them, in case a slip in the file is undone.
    palette: str | None = None  # It takes the place of `color` and `pixels`.
    picture: str | None = None
    text: str | None = None

    def has_content_of(self, other: "HomeState") -> bool:
        """Returns whether both have the same effect, palette, picture and text."""
        return (
            self.effect == other.effect
            and self.palette == other.palette
            and self.picture == other.picture
            and self.text == other.text
        )

    def colors(self, light: Light) -> Floats:
        """Returns a level for each of the light's outputs."""
        return np.ravel(self.pixels) if self.pixels else np.tile(self.color, light.count)


@dataclass(frozen=True)
class Command:
    """Holds one request to change a light. A field that is None is left as it is."""

    on: bool | None = None
    brightness: float | None = None
    color: Color | None = None
    kelvin: int | None = None
    effect: str | None = None  # "none" ends one.
    speed: float | None = None
    pixels: Pixels | None = None
    first_pixel: int = 0
    pixels_id: str | None = None  # Pixels that the light has had before.
    pixels_optional: bool = False  # An unknown `pixels_id` is then ignored, and not refused.
    control: Control | None = None
    transition: float | None = None
    flash: float | None = None  # This and `identify` are in seconds.
    identify: float | None = None
    palette: str | None = None  # For this one and the next two, "" ends it.
    picture: str | None = None
    text: str | None = None
    in_show: bool | None = None  # Gives the light back to what plays, or takes it out.
    show_level: float | None = None  # Dims it there.
    switch_on: bool = True  # With False, a light that is off stays off, and one in a show stays in.
    blank: bool = False  # Empties the text, if there is one, and does not light the grid instead.

    @property
    def names_color(self) -> bool:
        """Returns whether it gives a colour, a colour temperature or pixels."""
        return not (self.color is None and self.kelvin is None and self.pixels is None)

    @property
    def touches_artwork(self) -> bool:
        """Returns whether it gives or ends a palette, a picture or a text."""
        return not (self.palette is None and self.picture is None and self.text is None)

    @property
    def starts_effect(self) -> bool:
        return self.effect is not None and self.effect.lower() != "none"

    @property
    def asks_for_light(self) -> bool:
        """Returns whether it turns the light on, or gives it a brightness or something to show."""
        has_content = self.starts_effect or self.palette or self.picture or self.text
        return bool(self.on or self.brightness or has_content)

    @property
    def turns_on(self) -> bool:
        return self.switch_on and (self.asks_for_light or self.names_color) and not self.turns_off

    @property
    def is_black(self) -> bool:
        """Returns whether its colour is black, which only turns the light off."""
        return self.color is not None and not any(self.color)

    @property
    def turns_off(self) -> bool:
        return self.on is False or self.brightness == 0 or self.is_black


@dataclass(frozen=True)
class Change:
    """Holds a light's new home state, and the time to fade there.

    Brightness and colour fade separately. If a command neither names nor changes one of them, a
    fade that is running on that one goes on.
    """

    home: HomeState
    seconds: float
    names_brightness: bool = True
    names_color: bool = True


def starting_home(light: Light, stored: HomeState | None) -> HomeState:
    """Returns the state that a light starts in: the stored one, switched as `on_start` says.

    The file may have changed the light since. Whatever no longer fits it is left out.
    """
    home = stored or HomeState(color=())
    if len(home.color) != len(light.emitters):
        home = replace(home, color=(1.0,) * len(light.emitters), kelvin=None, pixels=None)
    if home.pixels and list(map(len, home.pixels)) != [len(light.emitters)] * light.count:
        home = replace(home, pixels=None)
    if home.effect not in effects_for(light):
        home = replace(home, effect=None)
    if light.on_start != "restore":
        home = replace(home, on=light.on_start == "on")
    return home


def change_for(light: Light, home: HomeState, command: Command) -> Change:
    """Returns the change that a command makes.

    Raises BridgeError if the command does not fit the light.
    """
    if command.flash:  # Its colour and brightness are for the flash alone.
        apply_command(light, home, command)  # This only checks them.
        command = Command(command.on, control=command.control, transition=command.transition)
    seconds = light.transition_s if command.transition is None else command.transition
    names_brightness = command.brightness is not None or command.turns_off
    return Change(
        apply_command(light, home, command), seconds, names_brightness, command.names_color
    )


def apply_command(light: Light, home: HomeState, command: Command) -> HomeState:
    """Returns the home state after a command. Raises BridgeError if it does not fit the light."""
    if sum(part is not None for part in (command.color, command.kelvin, command.pixels)) > 1:
        raise BridgeError("Give only one of color, kelvin and pixels.")
    if command.on and not command.switch_on:
        raise BridgeError('Give only one of "on": true and "switch_on": false.')
    if command.blank and home.text:
        home = replace(home, text=None if home.picture else _BLANK)
    if command.touches_artwork or home.palette or home.picture or home.text:
        home = _with_artwork(light, home, command)
    if command.color is not None and any(checked_color(light, command.color)):
        home = replace(home, color=command.color, kelvin=None, pixels=None)
    if command.kelvin is not None:
        if light.kelvin_range is None:
            raise BridgeError(f"Light {quoted(light.id)} has one white, and no colour temperature.")
        warmest, coldest = light.kelvin_range
        kelvin = min(max(command.kelvin, warmest), coldest)
        home = replace(home, color=white(light, kelvin), kelvin=kelvin, pixels=None)
    if command.pixels is not None:
        home = replace(home, pixels=_painted(light, home, command.pixels, command.first_pixel))
    if command.effect is not None:
        home = replace(home, effect=_checked_effect(light, command.effect))
    elif command.names_color and home.effect and EFFECTS[home.effect].needs_color:
        home = replace(home, effect=None)  # It would paint over the colour that was asked for.
    if command.speed is not None:
        home = replace(home, speed=command.speed)
    if command.control is not None:
        home = replace(home, control=None if command.control == light.control else command.control)
    if command.brightness:  # Zero turns the light off, and it comes back as bright as it was.
        home = replace(home, brightness=command.brightness)
    if command.turns_off:
        return replace(home, on=False)
    if command.pixels is None and command.asks_for_light:
        home = _not_black(home)
    return replace(home, on=True) if command.turns_on else home


def _with_artwork(light: Light, home: HomeState, command: Command) -> HomeState:
    """Applies a command's palette, picture and text, and ends whatever would hide the command."""
    _check_artwork(light, command)
    gives_color = command.names_color and not command.is_black
    fills_grid = command.starts_effect or command.pixels is not None
    if gives_color or fills_grid or command.brightness:
        home = _without_unshown(light, home)
    if gives_color:
        home = replace(home, palette=None)
    if gives_color or fills_grid or command.palette or command.text:
        home = replace(home, picture=None)
    if command.picture or (command.text and not home.text):
        home = replace(home, effect=None)
    if fills_grid or command.picture:
        home = replace(home, text=None)
    if command.palette is not None:
        home = replace(home, palette=command.palette or None)
    if command.picture is not None:
        home = replace(home, picture=command.picture or None)
    if command.text is not None:
        home = replace(home, text=command.text or None)
    return home


def _without_unshown(light: Light, home: HomeState) -> HomeState:
    """Forgets a palette, picture or text that the light, as the file has it, cannot show."""
    return replace(
        home,
        palette=home.palette if light.has_color else None,
        picture=home.picture if light.grid else None,
        text=home.text if can_show_text(light) else None,
    )


def _check_artwork(light: Light, command: Command) -> None:
    if command.palette and not light.has_color:
        raise BridgeError(f"Light {quoted(light.id)} has no colours, so it takes no palette.")
    if command.picture and not light.grid:
        raise BridgeError(f'Light {quoted(light.id)} has no "grid", so it cannot show a picture.')
    if command.picture and command.starts_effect:
        raise BridgeError("Give only one of picture and effect.")
    if command.flash and (command.palette or command.picture or command.text):
        raise BridgeError("A flash has only a colour. Give the palette, picture or text by itself.")
    if command.text:
        check_can_show_text(light)


def _not_black(home: HomeState) -> HomeState:
    """Replaces a black colour with white, so that turning the light on shows something."""
    if home.pixels and not any(map(any, home.pixels)):
        home = replace(home, pixels=None)
    return home if any(home.color) else replace(home, color=(1.0,) * len(home.color))


def checked_color(light: Light, color: Color) -> Color:
    """Returns a colour, or raises BridgeError unless it has a value for each emitter."""
    if len(color) != len(light.emitters):
        raise BridgeError(
            f"Light {quoted(light.id)} takes one value for each of its emitters "
            f"({', '.join(light.emitters)}), but {len(color)} were given."
        )
    return color


def _painted(light: Light, home: HomeState, colors: Pixels, first: int) -> Pixels:
    """Returns all of a light's pixels, with `colors` put in from pixel `first` on."""
    if first + len(colors) > light.count:
        raise BridgeError(
            f"Light {quoted(light.id)} ends at pixel {light.count - 1}, "
            f"but the colours run to pixel {first + len(colors) - 1}."
        )
    pixels = list(home.pixels or [home.color] * light.count)
    pixels[first : first + len(colors)] = [checked_color(light, color) for color in colors]
    return tuple(pixels)


def _checked_effect(light: Light, name: str) -> str | None:
    effect = name.lower()
    if effect == "none":
        return None
    if effect not in effects_for(light):
        choices = either([*effects_for(light), "none"])
        raise BridgeError(f"Light {quoted(light.id)} has no effect {quoted(name)}. Use {choices}.")
    return effect
