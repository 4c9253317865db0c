"""Works out a chain's trims, which are the chips' registers that scale the LED current.

The file gives them as raw values, or in milliamperes and as a white balance.
"""

from typing import TypeVar

import numpy as np

from dm16x_bridge.config import schema
from dm16x_bridge.config.problems import Place
from dm16x_bridge.hardware.chips import currents
from dm16x_bridge.hardware.chips.spec import ChipSpec
from dm16x_bridge.text import either

N = TypeVar("N", int, float)


def spread(values: tuple[N, ...], size: int, lengths: dict[int, str], place: Place) -> list[N]:
    """Repeats values to fill `size`, and reports a list of a length that is not allowed.

    One value is always allowed. `lengths` gives the other lengths, each with what it means.
    """
    if len(values) != 1 and len(values) not in lengths:
        allowed = [
            "one value",
            *(f"{length} ({what})" for length, what in lengths.items() if length > 1),
        ]
        place.error(f'"{place.path[-1]}" takes {either(allowed)}, but has {len(values)}.')
        values = values[:1]
    return list(values * (size // len(values)))


def read_rext(entry: schema.Chain, spec: ChipSpec, place: Place) -> tuple[float, ...]:
    """Returns the resistor on each of the chip's REXT pins, or nothing if none is stated."""
    if entry.rext_ohms is None:
        return ()
    lengths = {spec.rext_pins: "red, green, blue"}
    return tuple(spread(entry.rext_ohms, spec.rext_pins, lengths, place / "rext_ohms"))


def read_trims(
    entry: schema.Chain, spec: ChipSpec, rext: tuple[float, ...], place: Place
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Returns global brightness and dot correction."""
    pins = entry.count * spec.outputs
    colors = {3: "red, green, blue"}
    # The current is set for each colour or for each chip. This has the number of those.
    trim_groups = colors if spec.rext_pins == 3 else {entry.count: "one for each chip"}
    (size,) = trim_groups
    from_currents = _trims_for_currents(entry, spec, rext, trim_groups, place)
    brightness = []
    dot_correction = []
    if spec.max_global_brightness:
        where = place / "global_brightness"
        raw = _in_range(entry.global_brightness, spec.max_global_brightness, where)
        brightness = from_currents or spread(
            raw or (spec.default_brightness,), size, trim_groups, where
        )
    if spec.max_dot_correction:
        lengths = {**colors, 24: "one for each output of a chip", pins: "one for each output"}
        where = place / "dot_correction"
        raw = _in_range(entry.dot_correction, spec.max_dot_correction, where)
        dot_correction = spread(raw or (spec.max_dot_correction,), pins, lengths, where)
        if from_currents and not spec.max_global_brightness:
            dot_correction = from_currents * (pins // 3)
    return tuple(brightness), tuple(dot_correction)


def _in_range(values: tuple[int, ...] | None, top: int, place: Place) -> tuple[int, ...] | None:
    if values and max(values) > top:
        place.error(f'"{place.path[-1]}" runs from 0 to {top} on this chip, not to {max(values)}.')
        return None
    return values


def _trims_for_currents(
    entry: schema.Chain,
    spec: ChipSpec,
    rext: tuple[float, ...],
    trim_groups: dict[int, str],
    place: Place,
) -> list[int] | None:
    """Returns the trims that `current_ma` and `white_balance` ask for, if either is given."""
    given = [key for key in ("current_ma", "white_balance") if getattr(entry, key)]
    if not given or (entry.white_balance and spec.rext_pins != 3):
        return None
    raw_key = "global_brightness" if spec.max_global_brightness else "dot_correction"
    if getattr(entry, raw_key):
        (place / given[0]).error(f'"{given[0]}" and "{raw_key}" set the same trim. Keep one.')
        return None
    if entry.current_ma and not rext:
        if not (place / "rext_ohms").unreadable:
            (place / "current_ma").error('"current_ma" needs "rext_ohms".')
        return None
    (size,) = trim_groups
    top = spec.max_global_brightness or spec.max_dot_correction or 0
    ohms = np.resize(rext or 1000.0, size)  # Any Rext will do for a balance alone.
    full_ma = [currents.trimmed_ma(spec, resistor, top) for resistor in ohms]
    wanted_ma = full_ma
    if entry.current_ma:
        wanted_ma = spread(entry.current_ma, size, trim_groups, place / "current_ma")
    shares = spread(entry.white_balance or (1.0,), size, trim_groups, place / "white_balance")
    trims = []
    lowest = 1 - spec.trim_offset  # The lowest trim that is not dark.
    for milliamperes, share, resistor, limit in zip(wanted_ma, shares, ohms, full_ma, strict=True):
        trim = currents.trim_for(spec, resistor, milliamperes * share)
        if not lowest <= trim <= top:
            least = currents.trimmed_ma(spec, resistor, lowest)
            (place / given[0]).error(
                f"with Rext at {resistor:g} ohms this chip gives {least:.2f} to {limit:.1f} mA, "
                f"not {milliamperes * share:g}.\nChange the current, or fit another resistor."
            )
            return None
        trims.append(trim)
    return trims
