"""Remembers pixels that lights have had, so that a client's snapshot can name them by an id."""

from dataclasses import dataclass, replace

from dm16x_bridge.errors import RefusedError
from dm16x_bridge.lights.home import Command, HomeState, Pixels, apply_command
from dm16x_bridge.lights.light import Light
from dm16x_bridge.text import quoted

MAX_PIXELS = 50_000


def id_of(pixels: Pixels) -> str:
    return f"{hash(pixels) & 0xFFFF_FFFF:08x}"


@dataclass(frozen=True)
class PastPixels:
    """Holds the colours that a light's pixels once had, under their id."""

    light_id: str
    pixels_id: str
    pixels: Pixels


class PixelHistory:
    """Holds at most MAX_PIXELS pixels. Those that have been unused the longest make room."""

    def __init__(self) -> None:
        self.revision = 0  # Rises when an entry is added.
        self._entries: dict[tuple[str, str], PastPixels] = {}
        self._pixel_count = 0

    def entries(self) -> list[PastPixels]:
        """Returns all entries, the longest unused first. Any thread may call this."""
        return list(self._entries.values())

    def remember(self, light_id: str, pixels: Pixels) -> None:
        self.add(PastPixels(light_id, id_of(pixels), pixels))

    def add(self, entry: PastPixels) -> None:
        key = entry.light_id, entry.pixels_id
        earlier = self._entries.pop(key, None)
        self._entries[key] = entry
        if earlier is not None:
            return
        self._pixel_count += len(entry.pixels)
        while self._pixel_count > MAX_PIXELS and len(self._entries) > 1:
            oldest = self._entries.pop(next(iter(self._entries)))
            self._pixel_count -= len(oldest.pixels)
        self.revision += 1

    def resolve(self, light: Light, home: HomeState, command: Command) -> tuple[HomeState, Command]:
        """Returns the home state and command to use, with `pixels_id` replaced by its pixels.

        A colour in the same command becomes the light's plain colour, which shows if the pixels are
        cleared.
        """
        if command.pixels_id is None:
            return home, command
        if home.pixels:
            self.remember(light.id, home.pixels)
        if command.pixels_optional:
            pixels = self._that_still_fit(light, command.pixels_id)
            if pixels is None:
                return home, command
        else:
            pixels = self._of_any_light(command.pixels_id)
        with_color = apply_command(light, home, Command(color=command.color, kelvin=command.kelvin))
        painting = replace(command, color=None, kelvin=None, pixels=pixels, first_pixel=0)
        return replace(with_color, on=home.on, effect=home.effect), painting

    def _that_still_fit(self, light: Light, pixels_id: str) -> Pixels | None:
        """Returns pixels that this light has had, as far as they still fit it."""
        entry = self._entries.get((light.id, pixels_id))
        if entry is None or len(entry.pixels[0]) != len(light.emitters):
            return None
        return entry.pixels[: light.count]

    def _of_any_light(self, pixels_id: str) -> Pixels:
        for entry in reversed(self._entries.values()):
            if entry.pixels_id == pixels_id:
                return entry.pixels
        raise RefusedError(
            f"The bridge no longer knows the pixels {quoted(pixels_id)}. "
            "To keep pixels for good, store them in one of the bridge's scenes."
        )
