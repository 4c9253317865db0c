"""Renders the small moving previews from which the page's user picks an effect or a palette."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.effects import EFFECTS, Canvas
from dm16x_bridge.lights.light import Grid, Light
from dm16x_bridge.lights.palettes import NO_PALETTE, Palette, spread

Clip = dict[str, Any]  # Its size, and its frames as bytes of red, green and blue in Base64.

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
    """Returns clips of `effects` in an RGB colour or a palette, and one of each of `palettes`.

    Each set also has a still clip called "none", of the light without an effect or a palette.
    """
    effect_clips = {name: _effect_clip(name, color, palette) for name in effects}
    palette_clips = {name: _effect_clip("gradient", color, palettes[name]) for name in palettes}
    return {
        "frames_per_s": _FRAMES_PER_S,
        "effects": {"none": _still_clip(color, palette)} | effect_clips,
        "palettes": {NO_PALETTE: _still_clip(color, None)} | palette_clips,
    }


def _still_clip(color: Sequence[float], palette: Palette | None) -> Clip:
    return _encode(_STRIP, [_home_colors(_STRIP, color, palette)])


def _effect_clip(effect_name: str, color: Sequence[float], palette: Palette | None) -> Clip:
    effect = EFFECTS[effect_name]
    light = _GRID if effect.needs_grid else _STRIP
    canvas = Canvas([light], palette or effect.default_palette)
    colors = _home_colors(light, color, palette)
    frames = [
        effect.paint(canvas, colors, np.full(len(colors), number / _FRAMES_PER_S))
        for number in range(_FRAMES)
    ]
    return _encode(light, frames)


def _home_colors(light: Light, color: Sequence[float], palette: Palette | None) -> Floats:
    return spread(palette, light) if palette else np.tile(color, light.count)


def _encode(light: Light, frames: Sequence[Floats]) -> Clip:
    rgb = np.rint(np.array(frames) * 255).astype(np.uint8)
    columns, rows = light.shape
    return {"columns": columns, "rows": rows, "rgb": base64.b64encode(rgb.tobytes()).decode()}
