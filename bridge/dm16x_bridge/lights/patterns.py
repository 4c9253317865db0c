"""Remembers pixels that lights have had, so that a client's snapshot can name them by an id."""

from dataclasses import replace

from dm16x_bridge.errors import RefusedError
from dm16x_bridge.lights.home import Command, Home, Pixels, obey
from dm16x_bridge.lights.light import Light
from dm16x_bridge.text import quoted

MAX_PIXELS = 50_000


def id_of(pixels: Pixels) -> str:
    return f"{hash(pixels) & 0xFFFF_FFFF:08x}"


class Patterns:
    def __init__(self) -> None:
        self._known: dict[str, Pixels] = {}  # The longest unused comes first.
        self._pixels = 0

    def remember(self, pixels: Pixels) -> None:
        key = id_of(pixels)
        self._pixels += len(pixels) - len(self._known.pop(key, ()))
        self._known[key] = pixels
        while self._pixels > MAX_PIXELS and len(self._known) > 1:
            self._pixels -= len(self._known.pop(next(iter(self._known))))

    def resolve(self, light: Light, home: Home, command: Command) -> tuple[Home, Command]:
        """Puts the pixels in place of their id. A colour beside it is the one under them."""
        if command.pixels_id is None:
            return home, command
        if home.pixels:
            self.remember(home.pixels)
        if command.pixels_id not in self._known:
            raise RefusedError(
                f"The bridge no longer knows the pixels {quoted(command.pixels_id)}. "
                "To keep pixels for good, store them in one of the bridge's scenes."
            )
        under = obey(light, home, Command(color=command.color, kelvin=command.kelvin))
        pixels = self._known[command.pixels_id]
        painting = replace(command, color=None, kelvin=None, pixels=pixels, first_pixel=0)
        return replace(under, on=home.on, effect=home.effect), painting
