"""Effects. Each computes all the outputs that run it at once, from the clock alone."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.light import Light

_HUES = {"red": 0.0, "green": 1 / 3, "blue": 2 / 3}


class Canvas:
    """What an effect may know about each of its outputs."""

    def __init__(self, lights: Sequence[Light]) -> None:
        self.outputs = np.concatenate([light.outputs for light in lights])
        pixels = [np.repeat(np.arange(light.count), len(light.emitters)) for light in lights]
        sizes = [len(light.outputs) for light in lights]
        pixel = np.concatenate(pixels)
        self.count = np.repeat([light.count for light in lights], sizes)
        self.place: Floats = pixel / self.count
        hues = [
            [_HUES.get(name, -1.0) for name in light.emitters] * light.count for light in lights
        ]
        self.hue: Floats = np.concatenate(hues)
        salts = np.repeat([zlib.crc32(light.id.encode()) % 9973 for light in lights], sizes)
        self.chance: Floats = np.sin(pixel * 12.9898 + salts) * 43758.5453 % 1  # One for a pixel.


@dataclass(frozen=True)
class Effect:
    paint: Callable[[Canvas, Floats, float], Floats]  # From the home colours and the time.
    needs_color: bool = False
    needs_pixels: bool = False


def _swell(turns: Floats | float) -> Floats:
    return np.asarray(0.5 - 0.5 * np.cos(2 * np.pi * turns))


def _wheel(canvas: Canvas, hue: Floats | float) -> Floats:
    distance = np.abs((hue - canvas.hue + 0.5) % 1 - 0.5)
    return np.where(canvas.hue < 0, 0.0, np.clip(2 - 6 * distance, 0, 1))


def _candle(canvas: Canvas, color: Floats, now: float) -> Floats:
    phase = canvas.chance * 97
    draught = _swell(now * 0.31 + phase) * _swell(now * 0.53 + 2 * phase)
    flutter = 0.6 * _swell(now * 3.7 + 3 * phase) + 0.4 * _swell(now * 6.1 + 5 * phase)
    return color * (1 - flutter * (0.08 + 0.35 * draught))


def _twinkle(canvas: Canvas, color: Floats, now: float) -> Floats:
    return color * (0.15 + 0.85 * _swell(now / (2 + 3 * canvas.chance) + canvas.chance * 31) ** 6)


def _comet(canvas: Canvas, color: Floats, now: float) -> Floats:
    behind = (now / 3 - canvas.place) % 1
    head = np.minimum(behind * canvas.count, 1)  # A pixel rises while the head crosses it.
    tail = np.clip(1 - behind / np.minimum(0.4 + 1 / canvas.count, 1), 0, 1)
    return np.asarray(color * head * tail)


def _scanner(canvas: Canvas, color: Floats, now: float) -> Floats:
    distance = np.abs(canvas.place - _swell(now / 3) * (1 - 1 / canvas.count))
    return np.asarray(color * np.clip(1 - distance / (0.1 + 1 / canvas.count), 0, 1))


EFFECTS = {
    "breathe": Effect(lambda _, color, now: color * (0.2 + 0.8 * _swell(now / 5))),
    "candle": Effect(_candle),
    "colorloop": Effect(lambda c, _, now: _wheel(c, now / 30), needs_color=True),
    "comet": Effect(_comet, needs_pixels=True),
    "rainbow": Effect(lambda c, _, now: _wheel(c, c.place + now / 8), True, True),
    "scanner": Effect(_scanner, needs_pixels=True),
    "twinkle": Effect(_twinkle, needs_pixels=True),
    "wave": Effect(lambda c, color, now: color * _swell(2 * c.place - now / 4), needs_pixels=True),
}


def effects_for(light: Light) -> list[str]:
    return [
        name
        for name, effect in EFFECTS.items()
        if ("red" in light.emitters or not effect.needs_color)
        and (light.count > 1 or not effect.needs_pixels)
    ]
