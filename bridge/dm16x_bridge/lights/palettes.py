"""Defines the built-in palettes, and blends a palette's colours."""

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.light import Light

Palette = tuple[str, ...]  # Its colours, such as "#ff5a00", evenly spaced from first to last.

NO_PALETTE = "none"
# LEDs wash out colours that look good on a screen, so most of these leave one emitter dark.
PALETTES: dict[str, Palette] = {
    "aurora": ("#00ff50", "#00d0b0", "#0050ff", "#a000ff"),
    "autumn": ("#b01800", "#ff5000", "#ffa000", "#a08000"),
    "berry": ("#ff0040", "#c000a0", "#5000ff"),
    "candy": ("#ff0080", "#ffb0d0", "#00d0ff", "#b000ff"),
    "christmas": ("#ff0000", "#ff0000", "#ffc060", "#00d000", "#00d000"),
    "citrus": ("#ff6000", "#ffd000", "#70ff00"),
    "coral": ("#ff3030", "#ff8050", "#00c0b0"),
    "dawn": ("#2000b0", "#c000a0", "#ff7040", "#ffd070"),
    "ember": ("#900000", "#ff2000", "#ff7000", "#ffc000"),
    "forest": ("#007020", "#00d000", "#90e000", "#00a060"),
    "gold": ("#c06000", "#ffa000", "#ffe090"),
    "halloween": ("#ff5000", "#ff7000", "#7000ff", "#50ff00"),
    "ice": ("#0040ff", "#00c0ff", "#e0f8ff"),
    "lagoon": ("#00ff90", "#00d0ff", "#0070c0"),
    "lavender": ("#4000ff", "#a040ff", "#ff90e0"),
    "neon": ("#ff00b0", "#6000ff", "#00e0ff", "#80ff00"),
    "ocean": ("#0000b0", "#0050ff", "#00c0ff", "#00ffb0"),
    "pastel": ("#ff8090", "#ffd070", "#70ffa0", "#70b0ff", "#d080ff"),
    "spectrum": ("#ff0000", "#ffc000", "#00ff00", "#00d0ff", "#0000ff", "#d000ff"),
    "sunset": ("#ffb000", "#ff4000", "#ff0060", "#5000d0"),
}
_CHANNELS = {"red": 0, "green": 1, "blue": 2}
WHITE_CHANNEL = 3


def channels_of(light: Light) -> NDArray[np.intp]:
    """Returns for each of a light's outputs 0 for red, 1 for green, 2 for blue or WHITE_CHANNEL."""
    return np.tile([_CHANNELS.get(name, WHITE_CHANNEL) for name in light.emitters], light.count)


class PaletteBlender:
    """Blends a palette's colours into output levels. White emitters stay dark."""

    def __init__(self, palette: Palette, channels: NDArray[np.intp]) -> None:
        self.color_count = len(palette)
        colors = np.array([[*bytes.fromhex(color[1:]), 0] for color in palette]) / 255
        # All the reds come first, then the greens and so on, so that one call blends them all.
        self._levels = colors.T.ravel()
        self._indexes = np.arange(len(self._levels))
        self._first_indexes = channels * self.color_count

    def at(self, places: Floats) -> Floats:
        """Returns each output's level. A place runs from 0 at the first colour to 1 at the last."""
        indexes = self._first_indexes + places * (self.color_count - 1)
        return np.asarray(np.interp(indexes, self._indexes, self._levels))

    def there_and_back(self, turns: Floats) -> Floats:
        """Returns each output's level. From 0 to 1 turn, it runs to the last colour and back."""
        return self.at(1 - np.abs(2 * (turns % 1) - 1))


def spread(palette: Palette, light: Light) -> Floats:
    """Returns the levels of a light's outputs with a palette laid across it, from left to right."""
    places = light.positions[0] / max(light.shape[0] - 1, 1)
    return PaletteBlender(palette, channels_of(light)).at(places.repeat(len(light.emitters)))
