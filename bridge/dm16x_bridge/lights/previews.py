"""Renders the small moving previews from which the page's user picks an effect or a palette."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dm16x_bridge.lights.effects import EFFECTS, Canvas
from dm16x_bridge.lights.light import Grid, Light
from dm16x_bridge.lights.palettes import Palette, spread

_FRAMES = 72
_FRAMES_PER_S = 12
_STRIP = Light("strip", "", "", "rgb", range(3 * 16))
_GRID = Light("grid", "", "", "rgb", range(3 * 12 * 5), grid=Grid(12))


def render_previews(
    effects: Sequence[str],
    color: Sequence[float],
    palette: Palette | None,
    palettes: Mapping[str, Palette],
) -> dict[str, Any]:
    """Returns clips of `effects` in an RGB colour or a palette, and one of each of `palettes`."""
    return {
        "frames_per_s": _FRAMES_PER_S,
        "effects": {name: _clip(name, color, palette) for name in effects},
        "palettes": {name: _clip("gradient", color, other) for name, other in palettes.items()},
    }


def _clip(effect_name: str, color: Sequence[float], palette: Palette | None) -> dict[str, Any]:
    """Returns a clip's size, and its frames as bytes of red, green and blue in Base64."""
    effect = EFFECTS[effect_name]
    light = _GRID if effect.needs_grid else _STRIP
    canvas = Canvas([light], palette or effect.default_palette)
    colors = spread(palette, light) if palette else np.tile(color, light.count)
    frames = [
        effect.paint(canvas, colors, np.full(len(colors), number / _FRAMES_PER_S))
        for number in range(_FRAMES)
    ]
    rgb = np.rint(np.array(frames) * 255).astype(np.uint8)
    columns, rows = light.shape
    return {"columns": columns, "rows": rows, "rgb": base64.b64encode(rgb.tobytes()).decode()}
