"""Fits rows of fields to bits that were found one by one."""

from collections.abc import Collection, Mapping

from dm16x_bridge.chips.settings import Series


def fit(bits: Collection[int], fields: int, width: int) -> Series | None:
    """The rising row that has exactly these bits. Whether it really falls, they cannot tell."""
    rising = sorted(bits)
    if len(rising) != fields * width:
        return None
    series = Series(rising[0], rising[width] - rising[0])
    return series if series.bits(fields, width) == rising else None


def through(points: Mapping[int, int], fields: int) -> Series | None:
    """The row of flags that has these, by their numbers. It takes two to fix one."""
    (low, at_low), *_, (high, at_high) = sorted(points.items())
    step = (at_high - at_low) // (high - low)
    series = Series(at_low - low * step, step)
    bits = series.bits(fields, 1)
    return series if step and all(bits[number] == at for number, at in points.items()) else None


def backwards(series: Series, fields: int) -> Series:
    return Series(series.first + (fields - 1) * series.step, -series.step)
