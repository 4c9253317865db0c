"""Works out a chain's trims from raw values, milliamperes and white balance."""

from typing import TypeVar

import numpy as np

from dm16x_bridge.config import schema
from dm16x_bridge.config.problems import Place
from dm16x_bridge.hardware.chips import currents
from dm16x_bridge.hardware.chips.spec import ChipSpec
from dm16x_bridge.text import either

N = TypeVar("N", int, float)


def spread(values: tuple[N, ...], size: int, shapes: dict[int, str], place: Place) -> list[N]:
    """Repeats one value, or a list in one of the allowed lengths, to `size` values."""
    if len(values) != 1 and len(values) not in shapes:
        allowed = ["one value", *(f"{n} ({what})" for n, what in shapes.items() if n > 1)]
        place.error(f'"{place.path[-1]}" takes {either(allowed)}, but has {len(values)}.')
        values = values[:1]
    return list(values * (size // len(values)))


def read_rext(entry: schema.Chain, spec: ChipSpec, place: Place) -> tuple[float, ...]:
    if entry.rext_ohms is None:
        return ()
    shapes = {spec.rext_pins: "red, green, blue"}
    return tuple(spread(entry.rext_ohms, spec.rext_pins, shapes, place / "rext_ohms"))


def read_trims(
    entry: schema.Chain, spec: ChipSpec, rext: tuple[float, ...], place: Place
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Returns global brightness and dot correction."""
    pins = entry.count * spec.outputs
    colors = {3: "red, green, blue"}
    groups = colors if spec.rext_pins == 3 else {entry.count: "one for each chip"}
    (size,) = groups
    asked = _asked_for(entry, spec, rext, groups, place)
    brightness, dots = [], []
    if spec.max_global_brightness:
        raw = _in_range(
            entry.global_brightness, spec.max_global_brightness, place / "global_brightness"
        )
        brightness = asked or spread(
            raw or (spec.default_brightness,), size, groups, place / "global_brightness"
        )
    if spec.max_dot_correction:
        shapes = {**colors, 24: "one for each output of a chip", pins: "one for each output"}
        raw = _in_range(entry.dot_correction, spec.max_dot_correction, place / "dot_correction")
        dots = spread(raw or (spec.max_dot_correction,), pins, shapes, place / "dot_correction")
        if asked and not spec.max_global_brightness:
            dots = asked * (pins // 3)
    return tuple(brightness), tuple(dots)


def _in_range(values: tuple[int, ...] | None, top: int, place: Place) -> tuple[int, ...] | None:
    if values and max(values) > top:
        place.error(f'"{place.path[-1]}" runs from 0 to {top} on this chip, not to {max(values)}.')
        return None
    return values


def _asked_for(
    entry: schema.Chain,
    spec: ChipSpec,
    rext: tuple[float, ...],
    groups: dict[int, str],
    place: Place,
) -> list[int] | None:
    """The trims that `current_ma` and `white_balance` ask for, if either is given."""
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
    (size,) = groups
    top = spec.max_global_brightness or spec.max_dot_correction or 0
    ohms = np.resize(rext or 1000.0, size)  # Any Rext will do for a balance alone.
    most = [currents.trimmed_ma(spec, r, top) for r in ohms]
    wanted = (
        spread(entry.current_ma, size, groups, place / "current_ma") if entry.current_ma else most
    )
    shares = spread(entry.white_balance or (1.0,), size, groups, place / "white_balance")
    trims, lowest = [], 1 - spec.trim_offset  # The lowest trim that is not dark.
    for milliamperes, share, resistor, limit in zip(wanted, shares, ohms, most, strict=True):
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
