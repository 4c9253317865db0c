"""Reads and writes a chain's `layout`, which says where the fields of a DM164's registers lie."""

from dataclasses import replace
from typing import Any

from dm16x_bridge.config import schema
from dm16x_bridge.config.problems import Place
from dm16x_bridge.hardware.chips.settings import Dm164Layout, Fields, bits_of, evenly_spaced

_ROW_LENGTHS = {"dot_correction": 24, "global_brightness": 3, "echo": 24, "open": 24}


def read_layout(entry: schema.Layout, place: Place) -> Dm164Layout:
    """Returns the default layout with the entry's changes, and reports fields that overlap."""
    given: dict[str, Any] = {}
    for key, value in entry:
        if value == schema.UNKNOWN or isinstance(value, schema.UnknownSeries):
            given[key] = None
        elif isinstance(value, schema.Series):
            row = _read_row(value, _ROW_LENGTHS[key], place / key)
            if row is None:
                return Dm164Layout()
            given[key] = row
        elif value is not None:
            given[key] = value
    layout = replace(Dm164Layout(), **given)
    trims = bits_of(layout.dot_correction, 7) + bits_of(layout.global_brightness, 8)
    status = bits_of(layout.echo, 7) + bits_of(layout.open, 1)
    status += [bit for bit in (layout.t130, layout.t170, layout.shutdown) if bit is not None]
    for name, bits, size in (("D&G", trims, 192), ("the status word", status, 384)):
        if len(set(bits)) < len(bits) or not all(0 <= bit < size for bit in bits):
            place.error(f"the fields of {name} overlap, or reach outside bits 0 to {size - 1}.")
    return layout


def field_as_value(bits: Fields | int | None) -> object:
    """Returns what the file says for one field, or for one row of fields."""
    if not isinstance(bits, tuple):
        return schema.UNKNOWN if bits is None else bits
    step = bits[1] - bits[0]
    if bits == evenly_spaced(bits[0], step, len(bits)):
        return {"first": bits[0], "step": step}
    return {"bits": list(bits)}


def _read_row(row: schema.Series, length: int, place: Place) -> Fields | None:
    """Returns the lowest bit of each field of a row, or None if the row is wrong."""
    if row.bits is None and row.first is not None and row.step is not None:
        return evenly_spaced(row.first, row.step, length)
    if row.bits is not None and len(row.bits) == length and row.first is row.step is None:
        return row.bits
    if not any((place / key).unreadable for key in ("first", "step", "bits")):
        place.error(
            f'give "first" and "step", or "bits" with the lowest bit of all {length} fields.'
        )
    return None
