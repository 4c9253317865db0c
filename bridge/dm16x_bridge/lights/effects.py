"""Effects. Each computes all the outputs that run it at once, from the clock alone."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.light import Light

_HUES = {"red": 0.0, "green": 1 / 3, "blue": 2 / 3}


class Canvas:
    """What an effect may know about each of its outputs. A light with no grid is one row."""

    def __init__(self, lights: Sequence[Light]) -> None:
        self.outputs = np.concatenate([light.outputs for light in lights])
        self.sizes = [len(light.outputs) for light in lights]

        def for_outputs(by_pixel: Callable[[Light], NDArray[np.intp]]) -> NDArray[np.intp]:
            return np.concatenate([by_pixel(own).repeat(len(own.emitters)) for own in lights])

        pixel = for_outputs(lambda light: np.arange(light.count))
        self.count = np.repeat([light.shape[0] for light in lights], self.sizes)  # In a row.
        self.rows = np.repeat([light.shape[1] for light in lights], self.sizes)
        self.column = for_outputs(lambda light: light.positions[0])
        self.place: Floats = self.column / self.count  # From the left, and from the top.
        self.depth: Floats = for_outputs(lambda light: light.positions[1]) / self.rows
        hues = [
            [_HUES.get(name, -1.0) for name in light.emitters] * light.count for light in lights
        ]
        self.hue: Floats = np.concatenate(hues)
        salts = np.repeat([zlib.crc32(light.id.encode()) % 9973 for light in lights], self.sizes)
        self.chance: Floats = _scatter(pixel, salts)  # One for a pixel,
        self.column_chance: Floats = _scatter(self.column, salts)  # and one for a column.


@dataclass(frozen=True)
class Effect:
    paint: Callable[[Canvas, Floats, Floats], Floats]  # From the home colours and the time.
    needs_color: bool = False
    needs_pixels: bool = False
    needs_grid: bool = False


def _scatter(numbers: NDArray[np.intp], salts: NDArray[np.intp]) -> Floats:
    return np.asarray(np.sin(numbers * 12.9898 + salts) * 43758.5453 % 1)


def _swell(turns: Floats | float) -> Floats:
    return np.asarray(0.5 - 0.5 * np.cos(2 * np.pi * turns))


def _wheel(canvas: Canvas, hue: Floats | float) -> Floats:
    distance = np.abs((hue - canvas.hue + 0.5) % 1 - 0.5)
    return np.where(canvas.hue < 0, 0.0, np.clip(2 - 6 * distance, 0, 1))


def _candle(canvas: Canvas, color: Floats, now: Floats) -> Floats:
    phase = canvas.chance * 97
    draught = _swell(now * 0.31 + phase) * _swell(now * 0.53 + 2 * phase)
    flutter = 0.6 * _swell(now * 3.7 + 3 * phase) + 0.4 * _swell(now * 6.1 + 5 * phase)
    return color * (1 - flutter * (0.08 + 0.35 * draught))


def _twinkle(canvas: Canvas, color: Floats, now: Floats) -> Floats:
    return color * (0.15 + 0.85 * _swell(now / (2 + 3 * canvas.chance) + canvas.chance * 31) ** 6)


def _comet(canvas: Canvas, color: Floats, now: Floats) -> Floats:
    behind = (now / 3 - canvas.place) % 1
    head = np.minimum(behind * canvas.count, 1)  # A pixel rises while the head crosses it.
    tail = np.clip(1 - behind / np.minimum(0.4 + 1 / canvas.count, 1), 0, 1)
    return np.asarray(color * head * tail)


def _scanner(canvas: Canvas, color: Floats, now: Floats) -> Floats:
    distance = np.abs(canvas.place - _swell(now / 3) * (1 - 1 / canvas.count))
    return np.asarray(color * np.clip(1 - distance / (0.1 + 1 / canvas.count), 0, 1))


def _plasma(canvas: Canvas, _: Floats, now: Floats) -> Floats:
    across, down = canvas.place, canvas.depth
    waves = _swell(0.7 * across + now / 11) + _swell(0.6 * down - now / 13)
    return _wheel(canvas, (waves + _swell(0.5 * (across - down) + now / 17)) / 3 + now / 40)


def _ripple(canvas: Canvas, color: Floats, now: Floats) -> Floats:
    across = canvas.place - 0.5 + 0.5 / canvas.count
    down = canvas.depth - 0.5 + 0.5 / canvas.rows
    return color * _swell(1.6 * np.hypot(across, down) - now / 2.5) ** 2


def _rain(canvas: Canvas, color: Floats, now: Floats) -> Floats:
    fall = now / (2 + 2 * canvas.column_chance) + 7 * canvas.column_chance
    behind = (fall - canvas.depth / 2) % 1  # A drop is in sight for half of its round.
    head = np.minimum(2 * behind * canvas.rows, 1)
    return np.asarray(color * head * np.clip(1 - behind / (0.2 + 0.5 / canvas.rows), 0, 1))


def _fire(canvas: Canvas, _: Floats, now: Floats) -> Floats:
    phase, height = 97 * canvas.column_chance, 1 - canvas.depth - 0.5 / canvas.rows
    flame = 0.5 + 0.35 * _swell(now * 0.43 + phase) + 0.25 * _swell(now * 1.1 + height + 3 * phase)
    heat = np.clip(1 - height / flame, 0, 1)
    red, green = np.clip(2 * heat, 0, 1), 0.7 * heat
    return np.where(
        canvas.hue == _HUES["red"], red, np.where(canvas.hue == _HUES["green"], green, 0)
    )


EFFECTS = {
    "breathe": Effect(lambda _, color, now: color * (0.2 + 0.8 * _swell(now / 5))),
    "candle": Effect(_candle),
    "colorloop": Effect(lambda c, _, now: _wheel(c, now / 30), needs_color=True),
    "comet": Effect(_comet, needs_pixels=True),
    "rainbow": Effect(lambda c, _, now: _wheel(c, c.place + now / 8), True, True),
    "scanner": Effect(_scanner, needs_pixels=True),
    "twinkle": Effect(_twinkle, needs_pixels=True),
    "wave": Effect(lambda c, color, now: color * _swell(2 * c.place - now / 4), needs_pixels=True),
    "fire": Effect(_fire, needs_color=True, needs_grid=True),
    "plasma": Effect(_plasma, needs_color=True, needs_grid=True),
    "rain": Effect(_rain, needs_grid=True),
    "ripple": Effect(_ripple, needs_grid=True),
}


def effects_for(light: Light) -> list[str]:
    return [
        name
        for name, effect in EFFECTS.items()
        if ("red" in light.emitters or not effect.needs_color)
        and (light.count > 1 or not effect.needs_pixels)
        and (light.grid or not effect.needs_grid)
    ]


class Effects:
    """Those that run on one chain."""

    def __init__(self) -> None:
        self._running: dict[str, tuple[Light, str]] = {}
        # By light: its speed, and what is added to its time so that a change of speed is no jump.
        self._clocks: dict[str, tuple[float, float]] = {}
        self._compiled: list[tuple[Effect, Canvas, Floats]] | None = []

    @property
    def are_running(self) -> bool:
        return bool(self._running)

    def run(self, light: Light, name: str | None, speed: float, now: float) -> None:
        before = self._running.pop(light.id, None)
        old_speed, offset = self._clocks.pop(light.id, (speed, 0.0))
        if name:
            self._running[light.id] = light, name
            self._clocks[light.id] = speed, offset + now * (old_speed - speed)
        if before or name:
            self._compiled = None

    def keep_time_with(self, other: "Effects") -> None:
        for light_id in self._clocks.keys() & other._clocks.keys():
            self._clocks[light_id], self._compiled = other._clocks[light_id], None

    def paint(self, colors: Floats, now: float) -> Floats:
        if not self._running:
            return colors
        painted = colors.copy()
        for effect, canvas, (speeds, offsets) in self._compile():
            own = colors[canvas.outputs]
            painted[canvas.outputs] = effect.paint(canvas, own, now * speeds + offsets)
        return painted

    def _compile(self) -> list[tuple[Effect, Canvas, Floats]]:
        if self._compiled is None:
            lights: dict[str, list[Light]] = {}
            for light, name in self._running.values():
                lights.setdefault(name, []).append(light)
            self._compiled = []
            for name, members in lights.items():
                canvas = Canvas(members)
                clocks = np.repeat([self._clocks[own.id] for own in members], canvas.sizes, axis=0)
                self._compiled.append((EFFECTS[name], canvas, clocks.T.copy()))
        return self._compiled
