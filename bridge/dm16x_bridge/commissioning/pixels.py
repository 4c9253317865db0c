"""Works out pixels and lights from the colours of a chain's LEDs."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from dm16x_bridge.lights.light import EMITTERS

WHITE = "white"
WARM_WHITE = "warm white"
OTHER = "other"  # Such as amber. It is in no type of pixel, so it becomes a dimmer.
_LONGEST_PIXEL = max(map(len, EMITTERS.values()))
_MISSING_LED_COST = 0.01
_USUAL_WIRING_BONUS = 1.5  # More than the one LED that a dead first output costs.
Colors = Mapping[int, str]  # By output.


class FoundLight(NamedTuple):
    """Describes a light that set-up proposes to add."""

    type: str
    outputs: list[int]  # Pixel by pixel, each in the order of its emitters.
    label: str = ""  # What follows the owner's name for it, where there are several lights.


class PixelType(NamedTuple):
    """Says which type of pixel some LEDs make."""

    name: str
    places: list[int]  # For each of the type's emitters, which of the LEDs it is.


class _Pixels(NamedTuple):
    """Holds pixels of one type."""

    type: str
    outputs: list[list[int]]  # For each pixel, in the order of its emitters.


def period_of(samples: Colors) -> int | None:
    """Returns how many outputs lie between the first two LEDs of one colour."""
    last_seen: dict[str, int] = {}
    for output, color in sorted(samples.items()):
        if color in last_seen:
            return output - last_seen[color]
        last_seen[color] = output
    return None


def continued(
    samples: Colors, outputs: Collection[int], chip_size: int, *, restarts: bool
) -> dict[int, str]:
    """Continues the pattern of a few samples over all outputs.

    With `restarts`, it begins anew on each chip, as on boards that were chained. An output
    whose place in the pattern was not sampled is of no known colour.
    """
    period = period_of(samples) or max(samples) - min(samples) + 1

    def place(output: int) -> int:
        return (output % chip_size if restarts else output) % period

    by_place = {place(output): color for output, color in sorted(samples.items(), reverse=True)}
    return {output: by_place.get(place(output), OTHER) for output in outputs} | dict(samples)


def guess_colors(
    samples: Colors, outputs: Collection[int], leds: Collection[int], chip_size: int
) -> dict[int, str]:
    """Continues the samples in whichever way makes the most whole pixels of the LEDs."""

    def misfits(colors: Colors) -> int:
        pixels = [light for light in lights_of(colors, leds, chip_size) if light.type != "dimmer"]
        return len(set(leds) ^ {output for light in pixels for output in light.outputs})

    ways = [continued(samples, outputs, chip_size, restarts=way) for way in (False, True)]
    return min(ways, key=misfits)


def lights_of(colors: Colors, leds: Collection[int], chip_size: int) -> list[FoundLight]:
    """Makes one light for each type of pixel, and dimmers of the LEDs that are left.

    `colors` may also cover outputs with no LED. A pixel takes those in if most of it has LEDs,
    so that a dead LED does not shift the pixels after it.
    """
    leds = set(leds)
    left = dict(colors)
    pixels: dict[str, list[list[int]]] = {}
    for find in (_across_chips, _side_by_side, _by_position_in_color):
        while found := find(left, leds, chip_size):
            kind, new_pixels = found
            pixels.setdefault(kind, []).extend(new_pixels)
            for pixel in new_pixels:
                for output in pixel:
                    del left[output]
    lights: list[FoundLight] = []
    for kind, of_kind in pixels.items():
        outputs = [output for pixel in sorted(of_kind, key=min) for output in pixel]
        lights.append(FoundLight(kind, outputs, label=kind.upper() if lights else ""))
    rest = sorted(leds & left.keys())
    if lights:
        return [*lights, FoundLight("dimmer", rest, "extra")] if rest else lights
    names = list(dict.fromkeys(colors[output] for output in rest))
    for name in names:
        outputs = [output for output in rest if colors[output] == name]
        lights.append(FoundLight("dimmer", outputs, label=name if len(names) > 1 else ""))
    return lights


def pixel_type(colors: Sequence[str]) -> PixelType | None:
    """Returns the type of a pixel with these LEDs, and the place of each emitter among them."""
    has_two_whites = {WHITE, WARM_WHITE} <= set(colors)
    renamed = {WHITE: "cold white"} if has_two_whites else {WARM_WHITE: WHITE}
    names = [renamed.get(color, color) for color in colors]
    for kind, emitters in EMITTERS.items():
        if len(emitters) > 1 and sorted(emitters) == sorted(names):
            return PixelType(kind, [names.index(emitter) for emitter in emitters])
    return None


def _side_by_side(colors: Colors, leds: set[int], chip_size: int) -> _Pixels | None:
    """Finds the repeating run of colours that takes in the most LEDs.

    Each RGBW pixel holds an RGB one, so a longer run goes first where it follows itself.
    """
    best = _best_run(colors, leds, chip_size)
    if best is None:
        return None
    return _best_run(colors, leds, chip_size, longer_than=len(EMITTERS[best.type])) or best


def _best_run(
    colors: Colors, leds: set[int], chip_size: int, longer_than: int = 0
) -> _Pixels | None:
    """Returns the pixels of the sequence of colours that covers the most LEDs.

    With `longer_than`, it tries only longer sequences, and counts only pixels that have a neighbour
    of their kind.
    """
    runs = {
        tuple(colors.get(output, OTHER) for output in range(start, start + size)): None
        for start in sorted(colors)
        for size in range(max(longer_than + 1, 2), _LONGEST_PIXEL + 1)
    }
    best: _Pixels | None = None
    best_rank = (0.0, 0)
    for run in runs:
        kind = pixel_type(run)
        starts = _starts_of(run, colors, leds) if kind else []
        if longer_than:
            starts = _with_neighbour(starts, len(run), leds)
        if not (kind and starts):
            continue
        name, places = kind
        pixels = [[start + place for place in places] for start in starts]
        score = sum(
            1 if output in leds else -_MISSING_LED_COST for pixel in pixels for output in pixel
        )
        if starts[0] % chip_size == 0 and places == sorted(places):
            score += _USUAL_WIRING_BONUS
        rank = round(score, 6), -starts[0]
        if rank > best_rank:
            best = _Pixels(name, pixels)
            best_rank = rank
    return best


def _starts_of(run: Sequence[str], colors: Colors, leds: set[int]) -> list[int]:
    """Lists the outputs at which this sequence of colours starts, with most of its LEDs there."""
    starts: list[int] = []
    for start in sorted(colors):
        outputs = range(start, start + len(run))
        if (starts and start < starts[-1] + len(run)) or not all(at in colors for at in outputs):
            continue
        lit = [at for at in outputs if at in leds]
        if 2 * len(lit) > len(run) and all(colors[at] == run[at - start] for at in lit):
            starts.append(start)
    return starts


def _with_neighbour(starts: list[int], size: int, leds: set[int]) -> list[int]:
    """Keeps the pixels that lie right beside one whose LEDs are all there."""
    whole = {start for start in starts if leds.issuperset(range(start, start + size))}
    return [start for start in starts if {start - size, start + size} & whole]


def _across_chips(colors: Colors, leds: set[int], chip_size: int) -> _Pixels | None:
    """Finds neighbouring chips of one colour each, whose same outputs make the pixels."""
    on_chip: dict[int, set[str]] = {}
    for output in leds & colors.keys():
        on_chip.setdefault(output // chip_size, set()).add(colors[output])
    color_of = {chip: min(found) for chip, found in on_chip.items() if len(found) == 1}
    for first in sorted(color_of):
        for size in range(_LONGEST_PIXEL, 1, -1):
            kind = pixel_type([color_of.get(chip, OTHER) for chip in range(first, first + size)])
            if kind is None:
                continue
            name, places = kind
            every = [[(first + at) * chip_size + pin for at in places] for pin in range(chip_size)]
            pixels = [
                pixel
                for pixel in every
                if colors.keys() >= set(pixel) and 2 * len(leds.intersection(pixel)) > size
            ]
            if pixels:
                return _Pixels(name, pixels)
    return None


def _by_position_in_color(colors: Colors, leds: set[int], chip_size: int) -> _Pixels | None:
    """Pairs the first red with the first green, and so on, if no colour is much rarer."""
    by_color: dict[str, list[int]] = {}
    for output in sorted(leds & colors.keys()):
        by_color.setdefault(colors[output], []).append(output)
    kind = pixel_type(list(by_color))
    counts = {len(outputs) for outputs in by_color.values()}
    if kind is None or 2 * min(counts) <= max(counts) or counts == {1}:
        return None
    name, places = kind
    ranks = zip(*by_color.values(), strict=False)
    return _Pixels(name, [[outputs[place] for place in places] for outputs in ranks])
