"""From the outputs that have LEDs, and the colours of the first few, to entries of `lights`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.light import EMITTERS

COLORS = "red", "green", "blue", "white", "warm white"
_LETTERS = dict(zip(COLORS, "rgbww", strict=True)) | {"cold white": "c"}


class Proposal(NamedTuple):
    lights: list[dict[str, Any]]  # With no id, name, chain or address.
    dark: list[int]  # Outputs inside a pixel, at which no LED was found.


def pixel_of(colors: Sequence[str]) -> list[str]:
    """The emitters in the order of their outputs. The first pixel ends where a colour repeats."""
    end = next((at for at, own in enumerate(colors) if own in colors[:at]), len(colors))
    has_two_whites = {"white", "warm white"} <= set(colors[:end])
    names = {"white": "cold white"} if has_two_whites else {"warm white": "white"}
    return [names.get(color, color) for color in colors[:end]] if end > 1 else ["white"]


def propose(leds: Sequence[int], colors: Sequence[str], chips: int, chip_size: int) -> Proposal:
    pixel = pixel_of(colors)
    kind = next((name for name, own in EMITTERS.items() if set(own) == set(pixel)), None)
    if kind is None:
        raise BridgeError(
            f"No type of light has just these emitters: {', '.join(pixel)}. "
            "If an LED stayed dark, mend it and detect again."
        )
    size, found, end = len(pixel), set(leds), chips * chip_size

    def cost(starts: list[int]) -> int:
        return len(found ^ {start + at for start in starts for at in range(size)})

    first = leds[0]
    layouts = (
        range(first, end - size + 1, size),
        [
            chip + at
            for chip in range(0, end, chip_size)
            for at in range(first % chip_size, chip_size - size + 1, size)
        ],
        _whole_pixels(found, size),
    )
    lit = (
        [at for at in own if 2 * len(found.intersection(range(at, at + size))) > size]
        for own in layouts
    )
    starts = min(lit, key=cost)
    places = [pixel.index(emitter) for emitter in EMITTERS[kind]]
    outputs = [start + at for start in starts for at in places]
    order = "".join(_LETTERS[emitter] for emitter in pixel) if places != sorted(places) else None
    parts = (kind, outputs, order), ("dimmer", sorted(found - set(outputs)), None)
    return Proposal([_light(*own) for own in parts if own[1]], sorted(set(outputs) - found))


def _whole_pixels(leds: set[int], size: int) -> list[int]:
    starts: list[int] = []
    for output in sorted(leds):
        is_free = not starts or output >= starts[-1] + size
        if is_free and leds.issuperset(range(output, output + size)):
            starts.append(output)
    return starts


def _light(kind: str, outputs: list[int], order: str | None) -> dict[str, Any]:
    light = {"type": kind, "count": len(outputs) // len(EMITTERS[kind])}
    if max(outputs) - min(outputs) + 1 > len(outputs):
        return light | {"outputs": outputs}
    return light | {"output": min(outputs)} | ({"order": order} if order else {})
