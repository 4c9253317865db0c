"""Builds and parses the effect names of a light's entity.

A Home Assistant snapshot has no place for pixels. So the effect's name also carries the id of the
light's pixels, as in "pixels 3f2a90c1" or "wave on pixels 3f2a90c1".
"""

import re

from homeassistant.components.light import ATTR_EFFECT_LIST, EFFECT_OFF
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant

from .frame import LightState

NO_EFFECT = "none"  # The bridge's word for EFFECT_OFF.
BRIDGE_EFFECTS = frozenset(
    {
        "breathe",
        "candle",
        "colorloop",
        "comet",
        "fire",
        "plasma",
        "rain",
        "rainbow",
        "ripple",
        "scanner",
        "twinkle",
        "wave",
    }
)
_WITH_PIXELS = re.compile(r"(?:(\w+) on )?pixels ([0-9a-f]{1,16})")


def name_effect(state: LightState) -> str:
    """Returns the effect that the entity shows. `parse_effect` is the reverse."""
    if state.pixels_id is None:
        return state.effect or EFFECT_OFF
    if state.effect is None:
        return f"pixels {state.pixels_id}"
    return f"{state.effect} on pixels {state.pixels_id}"


def parse_effect(name: str) -> tuple[str, str | None]:
    """Returns the effect in lower case, and the id of the pixels if the name has one."""
    name = name.strip().lower()
    if match := _WITH_PIXELS.fullmatch(name):
        return match[1] or EFFECT_OFF, match[2]
    return name, None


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
