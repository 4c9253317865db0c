"""Holds the palettes and the decoded pictures, which home states refer to by name."""

from collections.abc import Mapping

from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.palettes import Palette, spread
from dm16x_bridge.lights.pictures import Animation, PictureFit, fit_of

PictureKey = tuple[str, PictureFit]  # A picture's id, and what it is scaled for.


class Artwork:
    """Looks up a home state's palette and picture. It never changes, so threads can share it."""

    def __init__(
        self, palettes: Mapping[str, Palette], animations: Mapping[PictureKey, Animation]
    ) -> None:
        self.palettes = palettes
        self.animations = animations

    def is_same_as(self, other: "Artwork") -> bool:
        """Returns whether both have equal palettes, and the very same animations."""
        return (
            self.palettes == other.palettes
            and self.animations.keys() == other.animations.keys()
            and all(shown is other.animations[key] for key, shown in self.animations.items())
        )

    def palette(self, light: Light, home: HomeState) -> Palette | None:
        """Returns None if the state has no palette, the file lacks it, or the light is white."""
        return self.palettes.get(home.palette) if home.palette and light.has_color else None

    def animation(self, light: Light, home: HomeState) -> Animation | None:
        """Returns the state's picture, scaled for the light, or None if none is decoded."""
        return self.animations.get((home.picture, fit_of(light))) if home.picture else None

    def colors(self, light: Light, home: HomeState) -> Floats:
        """Returns a level for each of a light's outputs, from its palette or else its colour."""
        palette = self.palette(light, home)
        return spread(palette, light) if palette else home.colors(light)


NO_ARTWORK = Artwork({}, {})
