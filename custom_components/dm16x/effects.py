"""The effect that a light's entity shows, and the effects that it is asked for.

A snapshot keeps only a light's usual attributes. So the effect's name also carries the id of the
light's pixels, as in "pixels 3f2a" or "wave on pixels 3f2a".
"""

import re

from homeassistant.components.light import ATTR_EFFECT_LIST, EFFECT_OFF
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant

from .frame import Look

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


def name_effect(look: Look) -> str:
    if look.pixels_id is None:
        return look.effect or EFFECT_OFF
    if look.effect is None:
        return f"pixels {look.pixels_id}"
    return f"{look.effect} on pixels {look.pixels_id}"


def parse_effect(name: str) -> tuple[str, str | None]:
    """Return the effect in lower case, and the id of the pixels if the name has one."""
    name = name.strip().lower()
    if match := _WITH_PIXELS.fullmatch(name):
        return match[1] or EFFECT_OFF, match[2]
    return name, None


def is_effect_of_any_light(hass: HomeAssistant, effect: str) -> bool:
    """Tell an effect that a group may pass on from a misspelt one.

    A group offers the effects of all of its members, of whatever make, and sends each to all.
    """
    if effect in BRIDGE_EFFECTS:
        return True
    return any(
        effect == str(offered).strip().lower()
        for state in hass.states.async_all(Platform.LIGHT)
        for offered in state.attributes.get(ATTR_EFFECT_LIST) or ()
    )
