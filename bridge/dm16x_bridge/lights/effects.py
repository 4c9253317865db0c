"""Defines the effects. Each computes all the outputs that run it at once, from the time alone."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.palettes import PALETTES, Palette, PaletteBlender, channels_of

_HUES = {"red": 0.0, "green": 1 / 3, "blue": 2 / 3}


class Canvas:
    """Says where each output of an effect is and which colour it has, in arrays by output.

    A light with no grid is one row.
    """

    def __init__(self, lights: Sequence[Light], palette: Palette | None) -> None:
        self.outputs = np.concatenate([light.outputs for light in lights])
        self.sizes = [len(light.outputs) for light in lights]

        def for_outputs(by_pixel: Callable[[Light], NDArray[np.intp]]) -> NDArray[np.intp]:
            return np.concatenate([by_pixel(light).repeat(len(light.emitters)) for light in lights])

        pixel_numbers = for_outputs(lambda light: np.arange(light.count))
        self.columns = np.repeat([light.shape[0] for light in lights], self.sizes)
        self.rows = np.repeat([light.shape[1] for light in lights], self.sizes)
        self.column = for_outputs(lambda light: light.positions[0])
        # These run from 0 at the left and at the top, to nearly 1 at the other side.
        self.x: Floats = self.column / self.columns
        self.y: Floats = for_outputs(lambda light: light.positions[1]) / self.rows
        hues = [
            [_HUES.get(name, -1.0) for name in light.emitters] * light.count for light in lights
        ]
        self.hue: Floats = np.concatenate(hues)  # It is negative for a white emitter.
        salts = np.repeat([zlib.crc32(light.id.encode()) % 9973 for light in lights], self.sizes)
        self.pixel_random: Floats = _pseudo_random(pixel_numbers, salts)
        self.column_random: Floats = _pseudo_random(self.column, salts)
        self.light_random: Floats = _pseudo_random(np.ones_like(salts), salts)
        self.palette: PaletteBlender | None = None
        if palette:
            channels = np.concatenate([channels_of(light) for light in lights])
            self.palette = PaletteBlender(palette, channels)


@dataclass(frozen=True)
class Effect:
    """Holds an effect's function, and says which lights can run it.

    On a light with a palette, the home colours are that palette, laid out from left to right.
    """

    paint: Callable[[Canvas, Floats, Floats], Floats]  # From the home colours and the time.
    needs_color: bool = False
    needs_pixels: bool = False
    needs_grid: bool = False
    default_palette: Palette | None = None  # For a light that has none.
    drops_faint: bool = False  # Whether the FaintFilter applies, even with no palette.


def _pseudo_random(numbers: NDArray[np.intp], salts: NDArray[np.intp]) -> Floats:
    """Returns a number from 0 to 1 for each of `numbers`, which is the same in every run."""
    return np.asarray(np.sin(numbers * 12.9898 + salts) * 43758.5453 % 1)


def _wave(turns: Floats | float) -> Floats:
    """Returns a cosine wave that goes from 0 to 1 and back once in each turn."""
    return np.asarray(0.5 - 0.5 * np.cos(2 * np.pi * turns))


def _color_wheel(canvas: Canvas, hue: Floats | float) -> Floats:
    """Returns the level of each output for a saturated colour. A hue runs from 0 to 1.

    A palette takes the place of the wheel.
    """
    if canvas.palette:
        return canvas.palette.there_and_back(np.asarray(hue))
    distance = np.abs((hue - canvas.hue + 0.5) % 1 - 0.5)
    return np.where(canvas.hue < 0, 0.0, np.clip(2 - 6 * distance, 0, 1))


def _tint(canvas: Canvas, color: Floats, turns: Floats) -> Floats:
    """Returns the palette's colours, there and back in each turn. With no palette, `color`."""
    return canvas.palette.there_and_back(turns) if canvas.palette else color


def _breathe(canvas: Canvas, color: Floats, now: Floats) -> Floats:
    color = _tint(canvas, color, canvas.x / 2 + now / 60)
    return color * (0.2 + 0.8 * _wave(now / 5))


def _colorloop(canvas: Canvas, _: Floats, now: Floats) -> Floats:
    return _color_wheel(canvas, now / 30)


def _rainbow(canvas: Canvas, _: Floats, now: Floats) -> Floats:
    return _color_wheel(canvas, canvas.x + now / 8)


def _travelling_wave(canvas: Canvas, color: Floats, now: Floats) -> Floats:
    return color * _wave(2 * canvas.x - now / 4)


def _candle(canvas: Canvas, color: Floats, now: Floats) -> Floats:
    phase = canvas.pixel_random * 97
    draught = _wave(now * 0.31 + phase) * _wave(now * 0.53 + 2 * phase)
    flutter = 0.6 * _wave(now * 3.7 + 3 * phase) + 0.4 * _wave(now * 6.1 + 5 * phase)
    color = _tint(canvas, color, canvas.pixel_random + now / 90)
    return color * (1 - flutter * (0.08 + 0.35 * draught))


def _twinkle(canvas: Canvas, color: Floats, now: Floats) -> Floats:
    color = _tint(canvas, color, 53 * canvas.pixel_random + now / 60)
    return color * (
        0.15 + 0.85 * _wave(now / (2 + 3 * canvas.pixel_random) + canvas.pixel_random * 31) ** 6
    )


def _comet(canvas: Canvas, color: Floats, now: Floats) -> Floats:
    behind = (now / 3 - canvas.x) % 1
    head = np.minimum(behind * canvas.columns, 1)  # A pixel rises while the head crosses it.
    tail = np.clip(1 - behind / np.minimum(0.4 + 1 / canvas.columns, 1), 0, 1)
    return np.asarray(color * head * tail)


def _scanner(canvas: Canvas, color: Floats, now: Floats) -> Floats:
    distance = np.abs(canvas.x - _wave(now / 3) * (1 - 1 / canvas.columns))
    return np.asarray(color * np.clip(1 - distance / (0.1 + 1 / canvas.columns), 0, 1))


def _plasma(canvas: Canvas, _: Floats, now: Floats) -> Floats:
    across = canvas.x
    down = canvas.y
    waves = _wave(0.7 * across + now / 11) + _wave(0.6 * down - now / 13)
    return _color_wheel(canvas, (waves + _wave(0.5 * (across - down) + now / 17)) / 3 + now / 40)


def _ripple(canvas: Canvas, color: Floats, now: Floats) -> Floats:
    across = canvas.x - 0.5 + 0.5 / canvas.columns
    down = canvas.y - 0.5 + 0.5 / canvas.rows
    return color * _wave(1.6 * np.hypot(across, down) - now / 2.5) ** 2


def _rain(canvas: Canvas, color: Floats, now: Floats) -> Floats:
    fall = now / (2 + 2 * canvas.column_random) + 7 * canvas.column_random
    behind = (fall - canvas.y / 2) % 1  # A drop is in sight for half of its round.
    head = np.minimum(2 * behind * canvas.rows, 1)
    return np.asarray(color * head * np.clip(1 - behind / (0.2 + 0.5 / canvas.rows), 0, 1))


def _fire(canvas: Canvas, _: Floats, now: Floats) -> Floats:
    phase = 97 * canvas.column_random
    height = 1 - canvas.y - 0.5 / canvas.rows
    flame = 0.5 + 0.35 * _wave(now * 0.43 + phase) + 0.25 * _wave(now * 1.1 + height + 3 * phase)
    heat = np.clip(1 - height / flame, 0, 1)
    red = np.clip(2 * heat, 0, 1)
    if canvas.palette:
        return np.asarray(canvas.palette.at(heat) * red)
    green = 0.7 * heat
    is_red = canvas.hue == _HUES["red"]
    is_green = canvas.hue == _HUES["green"]
    return np.asarray(red * is_red + green * is_green)


def _gradient(canvas: Canvas, color: Floats, now: Floats) -> Floats:
    slant = canvas.y * canvas.rows / canvas.columns / 2  # It is half a pixel for each row.
    return _tint(canvas, color, (canvas.x + slant) / 2 - now / 12)


def _chase(canvas: Canvas, color: Floats, now: Floats) -> Floats:
    spacing = np.clip(canvas.columns / 6, 4, 40)  # In pixels, from one block to the next.
    block, place = np.divmod(canvas.column / spacing - now * 0.8, 1)
    # Half of the spacing is lit. Each edge is one pixel wide, so that the blocks glide.
    level = np.clip((0.25 - np.abs(place - 0.5)) * spacing + 0.5, 0, 1)
    if canvas.palette:
        count = canvas.palette.color_count
        color = canvas.palette.at(block % count / max(count - 1, 1))
    return np.asarray(color * level)


def _noise(canvas: Canvas, color: Floats, now: Floats) -> Floats:
    patch_size = 2 + np.sqrt(canvas.columns)  # In pixels. Patches grow with the light, but slower.
    across = canvas.column / patch_size + 17 * canvas.light_random
    down = canvas.y * canvas.rows / patch_size
    # Waves that bend each other, at rates that never fall into step, look like drifting clouds.
    bend = _wave(0.23 * across + 0.41 * down + now / 19)
    broad = _wave(0.31 * across - 0.17 * down + 0.6 * bend - now / 23)
    fine = _wave(0.53 * across + 0.47 * down - 0.5 * broad + now / 13)
    clouds = 0.6 * broad + 0.4 * fine
    return canvas.palette.at(clouds) if canvas.palette else color * clouds


EFFECTS = {
    "breathe": Effect(_breathe),
    "candle": Effect(_candle),
    "colorloop": Effect(_colorloop, needs_color=True),
    "comet": Effect(_comet, needs_pixels=True),
    "rainbow": Effect(_rainbow, needs_color=True, needs_pixels=True),
    "scanner": Effect(_scanner, needs_pixels=True),
    "twinkle": Effect(_twinkle, needs_pixels=True),
    "wave": Effect(_travelling_wave, needs_pixels=True),
    "chase": Effect(_chase, needs_pixels=True, drops_faint=True),
    "gradient": Effect(
        _gradient,
        needs_color=True,
        needs_pixels=True,
        default_palette=PALETTES["sunset"],
        drops_faint=True,
    ),
    "noise": Effect(_noise, needs_pixels=True, drops_faint=True),
    "fire": Effect(_fire, needs_color=True, needs_grid=True),
    "plasma": Effect(_plasma, needs_color=True, needs_grid=True),
    "rain": Effect(_rain, needs_grid=True),
    "ripple": Effect(_ripple, needs_grid=True),
}


def effects_for(light: Light) -> list[str]:
    """Returns the names of the effects that a light can run."""
    return [
        name
        for name, effect in EFFECTS.items()
        if (light.has_color or not effect.needs_color)
        and (light.count > 1 or not effect.needs_pixels)
        and (light.grid or not effect.needs_grid)
    ]


class _RunningEffect(NamedTuple):
    """Says which effect a light runs. The effect's time is `now * speed + offset_s`."""

    light: Light
    name: str
    palette: Palette | None
    speed: float
    offset_s: float  # It keeps a change of speed from being a jump.


class _EffectGroup(NamedTuple):
    """Holds all the outputs that run one effect in one palette, with their speeds and offsets."""

    effect: Effect
    canvas: Canvas
    speeds: Floats
    offsets_s: Floats


class EffectRunner:
    """Runs the effects of one chain's lights. Lights with the same effect are painted together."""

    def __init__(self) -> None:
        self._running: dict[str, _RunningEffect] = {}  # By light.
        self._groups: list[_EffectGroup] | None = []  # None when they have to be made again.

    @property
    def is_running(self) -> bool:
        return bool(self._running)

    def run(
        self, light: Light, name: str | None, palette: Palette | None, speed: float, now: float
    ) -> None:
        """Starts or changes a light's effect or, with None, ends it."""
        before = self._running.pop(light.id, None)
        if name:
            offset_s = before.offset_s + now * (before.speed - speed) if before else 0.0
            self._running[light.id] = _RunningEffect(light, name, palette, speed, offset_s)
        if before or name:
            self._groups = None

    def keep_time_with(self, other: "EffectRunner") -> None:
        """Goes on from the moment that each light's effect has reached in another runner."""
        for light_id in self._running.keys() & other._running.keys():
            before = other._running[light_id]
            running = self._running[light_id]
            self._running[light_id] = running._replace(speed=before.speed, offset_s=before.offset_s)
            self._groups = None

    def paint(self, colors: Floats, now: float) -> Floats:
        """Returns the colours of the chain's outputs, with the effects applied."""
        if not self._running:
            return colors
        if self._groups is None:
            self._groups = self._group_by_effect()
        painted = colors.copy()
        for effect, canvas, speeds, offsets_s in self._groups:
            home_colors = colors[canvas.outputs]
            painted[canvas.outputs] = effect.paint(canvas, home_colors, now * speeds + offsets_s)
        return painted

    def _group_by_effect(self) -> list[_EffectGroup]:
        by_look: dict[tuple[str, Palette | None], list[_RunningEffect]] = {}
        for running in self._running.values():
            by_look.setdefault((running.name, running.palette), []).append(running)
        groups = []
        for (name, palette), members in by_look.items():
            effect = EFFECTS[name]
            lights = [member.light for member in members]
            canvas = Canvas(lights, palette or effect.default_palette)
            speeds = np.repeat([member.speed for member in members], canvas.sizes)
            offsets_s = np.repeat([member.offset_s for member in members], canvas.sizes)
            groups.append(_EffectGroup(effect, canvas, speeds, offsets_s))
        return groups
