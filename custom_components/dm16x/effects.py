"""Builds and parses the effect names of a light's entity.

A Home Assistant snapshot of a light has no place for pixels, a palette, a picture or a text. So the
effect's name carries those too, as in "wave on pixels 3f2a90c1" or "palette ocean, text Hello".
"""

import re
from dataclasses import dataclass

from homeassistant.components.light import ATTR_EFFECT_LIST, EFFECT_OFF
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant

from .frame import LightState

NO_EFFECT = "none"  # The bridge's word for EFFECT_OFF.
SHOW_EFFECT = "show"  # It names no show, so a snapshot still fits once the list has moved on.
BRIDGE_EFFECTS = frozenset(
    {
        "breathe",
        "candle",
        "chase",
        "colorloop",
        "comet",
        "fire",
        "gradient",
        "noise",
        "plasma",
        "rain",
        "rainbow",
        "ripple",
        "scanner",
        "twinkle",
        "wave",
    }
)
_PARTS = re.compile(
    r"(?P<effect>.*?)"
    r"(?:(?:^|, )palette (?P<palette>[\w.-]+))?"
    r"(?:(?:^|, )picture (?P<picture>[\w.-]+))?"
    r"(?:(?:^|, )text (?P<text>.+))?",
    re.DOTALL,
)
_WITH_PIXELS = re.compile(r"(?:(\w+) on )?pixels ([0-9a-f]{1,16})")


@dataclass(frozen=True)
class NamedContent:
    """Holds all that an effect's name says a light should show."""

    effect: str  # In lower case.
    pixels_id: str | None
    palette: str | None
    picture: str | None
    text: str | None


def name_effect(state: LightState) -> str:
    """Returns the entity's effect name for a state. `parse_effect` is the reverse."""
    parts = []
    if state.effect and state.pixels_id:
        parts.append(f"{state.effect} on pixels {state.pixels_id}")
    elif state.pixels_id:
        parts.append(f"pixels {state.pixels_id}")
    elif state.effect:
        parts.append(state.effect)
    if state.palette:
        parts.append(f"palette {state.palette}")
    if state.picture:
        parts.append(name_picture(state.picture))
    if state.text:
        parts.append(f"text {state.text}")
    return ", ".join(parts) or EFFECT_OFF


def name_picture(picture_id: str) -> str:
    return f"picture {picture_id}"


def parse_effect(name: str) -> NamedContent:
    parts = _PARTS.fullmatch(name)
    assert parts  # Every part is optional, and the first takes anything.
    effect = parts["effect"].strip().lower()
    pixels_id = None
    if match := _WITH_PIXELS.fullmatch(effect):
        effect = match[1] or EFFECT_OFF
        pixels_id = match[2]
    return NamedContent(effect, pixels_id, parts["palette"], parts["picture"], parts["text"])


def is_effect_of_any_light(hass: HomeAssistant, effect: str) -> bool:
    """Says whether the bridge or any light in Home Assistant has an effect of this name.

    A light group sends an effect to all of its members, even if only one of them has it.
    """
    if effect in BRIDGE_EFFECTS:
        return True
    return any(
        effect == str(offered).strip().lower()
        for state in hass.states.async_all(Platform.LIGHT)
        for offered in state.attributes.get(ATTR_EFFECT_LIST) or ()
    )
