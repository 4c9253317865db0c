"""Keeps each pixel's colour when lights are split, shortened or reordered.

Home states and scenes are stored by light and by pixel number. Both can change while the LEDs stay
where they are, so a pixel is recognised by its outputs.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from dm16x_bridge.lights.effects import effects_for
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.light import Light

_PixelKey = tuple[str, str, frozenset[int]]  # The chain, the type and the outputs.


@dataclass(frozen=True)
class Origin:
    """Says where the pixels of a new or rewired light were before."""

    light: Light  # As it is now.
    source_id: str
    source_count: int
    source_pixels: list[int | None]  # For each pixel, its number in the source if it was there.
    # By a pixel's number, the light that had it and has vanished, and its number in that one.
    absorbed: Mapping[int, tuple[str, int]]

    @property
    def keeps_its_numbers(self) -> bool:
        """Returns whether the light has its id, and has only gained or lost pixels at its end."""
        kept = min(self.light.count, self.source_count)
        return self.light.id == self.source_id and self.source_pixels[:kept] == list(range(kept))

    def home_from(self, homes: Mapping[str, HomeState]) -> HomeState:
        """Returns the state in which each pixel looks as it did in the old lights' states."""
        source = homes[self.source_id]
        effect = source.effect if source.effect in effects_for(self.light) else None
        if self.light.id != self.source_id and not self.light.grid:
            source = replace(source, picture=None, text=None)
        pixels = [_color_of(source, number) for number in self.source_pixels]
        for at, (light_id, number) in self.absorbed.items():
            if (other := homes.get(light_id)) and len(other.color) == len(source.color):
                is_dark = source.on and not other.on
                pixels[at] = (0.0,) * len(source.color) if is_dark else _color_of(other, number)
        is_plain = not source.pixels and set(pixels) == {source.color}
        return replace(source, effect=effect, pixels=None if is_plain else tuple(pixels))


def _color_of(home: HomeState, pixel: int | None) -> tuple[float, ...]:
    pixels = home.pixels or ()
    return pixels[pixel] if pixel is not None and pixel < len(pixels) else home.color


def find_origins(before: Mapping[str, Light], after: Mapping[str, Light]) -> list[Origin]:
    """Finds the origin of each light that is new or has other outputs, if it has one."""
    unchanged = {
        light.id
        for light in after.values()
        if light.id in before and _keeps_its_pixels(before[light.id], light)
    }
    old_places = {
        key: (light.id, number)
        for light in before.values()
        if light.id not in unchanged
        for number, key in enumerate(_pixel_keys(light))
    }
    origins = []
    for light in after.values():
        if light.id in unchanged:
            continue
        places = [old_places.get(key) for key in _pixel_keys(light)]
        source_ids = [place[0] for place in places if place]
        if not source_ids or (light.id in before and light.id not in source_ids):
            continue
        source_id = light.id if light.id in before else source_ids[0]
        numbers = [place[1] if place and place[0] == source_id else None for place in places]
        absorbed = {
            at: place
            for at, place in enumerate(places)
            if place and place[0] != source_id and place[0] not in after
        }
        origins.append(Origin(light, source_id, before[source_id].count, numbers, absorbed))
    return origins


def carried_over(origins: list[Origin], homes: Mapping[str, HomeState]) -> dict[str, HomeState]:
    """Returns those of the rewired lights' states that differ from the ones in `homes`."""
    carried = {
        origin.light.id: origin.home_from(homes) for origin in origins if origin.source_id in homes
    }
    return {light_id: home for light_id, home in carried.items() if home != homes.get(light_id)}


def _keeps_its_pixels(old: Light, new: Light) -> bool:
    """Returns whether a light has its outputs, or has moved to others as a whole.

    One that moves takes its pixels with it. Often the light before it has pushed it along by
    mistake, and undoing that has to bring everything back.
    """
    if (old.type, old.count) != (new.type, new.count):
        return False
    has_moved = old.chain != new.chain or set(old.outputs) != set(new.outputs)
    return has_moved or tuple(old.outputs) == tuple(new.outputs)


def _pixel_keys(light: Light) -> list[_PixelKey]:
    size = len(light.emitters)
    starts = range(0, len(light.outputs), size)
    return [(light.chain, light.type, frozenset(light.outputs[at : at + size])) for at in starts]
