"""Judges a sheet's columns by their values, since a heading can be unknown or misleading.

Each decision comes with a warning that names the column. A meaning that the user has given a column
is never overruled.
"""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from dm16x_bridge.commissioning.patch_files.addresses import (
    dashes_as_ranges,
    read_address,
    split_range,
)
from dm16x_bridge.commissioning.patch_files.context import ImportContext
from dm16x_bridge.commissioning.patch_files.entries import number_in
from dm16x_bridge.commissioning.patch_files.fixture_types import (
    color_order,
    facts_of,
    guess_facts,
    has_type_numbers,
    in_rgb_order,
    mapped_to,
    read_words,
)
from dm16x_bridge.commissioning.patch_files.headings import NONE, name_of, words_of
from dm16x_bridge.commissioning.patch_files.table import Table
from dm16x_bridge.commissioning.patch_files.universes import settle_numbering
from dm16x_bridge.lights.light import EMITTERS
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.text import either, quoted

_MOST_WARNINGS = 20
_LOOSE_COUNT_HEADINGS = ("leds", "led count", "nodes", "cells")  # They may hold a part's name.


class _Fixture(NamedTuple):
    """Holds what a row says about one of our lights, as far as that can be read."""

    stated: set[str]  # The meanings for which it needs no default.
    first_slot: int | None  # Counted through all universes.
    pixel_slots: int  # How many slots one pixel takes.


def judge_by_values(table: Table, context: ImportContext) -> None:
    """Corrects the table's columns, and warns of each one that a default may be hiding."""
    _drop_unreadable_columns(table, context)
    _find_type_column(table, context)
    _drop_type_numbers(table, context)
    _read_address_ranges(table, context)
    settle_numbering(table, context)
    _warn_of_alternatives(table, context)
    _find_size_column(table, context)
    _warn_of_hidden_meanings(table, context)


def _warn_of_hidden_meanings(table: Table, context: ImportContext) -> None:
    """Warns of each unused column whose values could replace a default."""
    fixtures = _our_fixtures(table, context)
    if _has_absolute_addresses(table):
        for fixture in fixtures.values():
            fixture.stated.add("universe")
    unclear = (
        (column, meanings)
        for column in table.undecided_columns(context)
        if (meanings := _possible_meanings(table.cells(column), fixtures))
    )
    for column, meanings in itertools.islice(unclear, _MOST_WARNINGS):
        what = either(f"the {name_of(key)}" for key in meanings)
        cause = f"is passed over and defaults are taken, but its values could be {what}."
        context.warn_of_column(table.header_line, table.header[column], cause, [*meanings, NONE])


def _has_absolute_addresses(table: Table) -> bool:
    """Returns whether the addresses run past 512, or each light starts where the last one ends."""
    rows = [row.cells for row in table.rows() if "address" in row.cells]
    starts = [_number_or_none("address", cells["address"]) or 0 for cells in rows]
    sizes = [_number_or_none("footprint", cells.get("footprint", "")) or 0 for cells in rows]
    gaps = [after - before for before, after in itertools.pairwise(starts)]
    follow_on = len(rows) > 1 and all(sizes) and gaps == sizes[:-1]
    return follow_on or max(starts, default=0) > SLOTS


def _drop_unreadable_columns(table: Table, context: ImportContext) -> None:
    """Passes over a column such as "Channels" or "Grid" if it holds something else altogether."""
    for key in ("footprint", "count", "grid", "split"):
        column = table.columns.get(key)
        if column is None or context.meaning_of(heading := table.header[column]):
            continue
        if key == "count" and words_of(heading) not in _LOOSE_COUNT_HEADINGS:
            continue
        texts = list(table.cells(column).values())
        if texts and not any(_is_readable(key, text) for text in texts):
            del table.columns[key]
            cause = f"is passed over, since {quoted(texts[0])} cannot be the {name_of(key)}."
            context.warn_of_column(table.header_line, heading, cause, [NONE])


def _is_readable(key: str, text: str) -> bool:
    if key == "grid":
        return "width" in dict(read_words(f"grid {text}") or ())
    return _number_or_none(key, text) is not None


def _number_or_none(key: str, text: str) -> int | None:
    try:
        return number_in(key, text)
    except ValueError:
        return None


def _find_type_column(table: Table, context: ImportContext) -> None:
    """Takes an unused column as the type, if it is mostly filled and half of it names types."""
    if "type" in table.columns:
        return
    for column in table.undecided_columns(context):
        texts = list(table.cells(column).values())
        type_count = sum(map(_names_a_type, texts))
        is_mostly_filled = 2 * len(texts) > len(table.body)
        if type_count and 2 * type_count >= len(texts) and is_mostly_filled:
            table.columns["type"] = column
            cause = "is read as the type, since its values name types of light."
            context.warn_of_column(table.header_line, table.header[column], cause, ["type", NONE])
            return


def _names_a_type(text: str) -> bool:
    if color_order(text):  # "GRB" alone is more likely to be from a column of colour orders.
        return False
    return "type" in dict(read_words(in_rgb_order(text)) or ())


def _drop_type_numbers(table: Table, context: ImportContext) -> None:
    """Removes the console's number from the front of each type, as in "2 Dimmer"."""
    column = table.columns.get("type")
    if column is None:
        return
    types = table.cells(column)
    if not has_type_numbers(types.values()):
        return
    for row in table.rows():
        if mapped_to(row.cells, context.types) is not None:
            types.pop(row.line, None)
    if not types:
        return
    table.rewrite(column, {line: text.partition(" ")[2] for line, text in types.items()})
    line, text = next(iter(types.items()))
    context.warn(
        line,
        f"the number that starts {quoted(text)} is read as the console's number for that type, "
        'and not as pixels. To state pixels, add a column "Pixels".',
    )


def _read_address_ranges(table: Table, context: ImportContext) -> None:
    column = table.columns["address"]
    texts = table.cells(column)
    ranges, warning = dashes_as_ranges(texts, has_universes="universe" in table.columns)
    table.rewrite(column, ranges)
    if warning:
        context.warn(warning.line, f"in column {quoted(table.header[column])}, {warning.message}")


def _warn_of_alternatives(table: Table, context: ImportContext) -> None:
    """Warns if a second column is headed like a used one, but has other values."""
    for key in ("count", "footprint", "universe"):
        for other in table.alternatives.get(key, [])[:1]:
            column = table.columns.get(key)
            if column is not None and table.cells(other) != table.cells(column):
                cause = f"is passed over for {quoted(table.header[column])}, but says otherwise."
                context.warn_of_column(table.header_line, table.header[other], cause, [key, NONE])


def _find_size_column(table: Table, context: ImportContext) -> None:
    """Takes the column, if there is just one, whose numbers make each light end at the next."""
    if table.columns.keys() & {"count", "footprint"}:
        return
    fixtures = _our_fixtures(table, context)
    if any("count" in fixture.stated for fixture in fixtures.values()):
        return
    gaps = _slots_to_next_light(fixtures)
    if all(gap <= fixtures[line].pixel_slots for line, gap in gaps.items()):
        return
    found = [
        (column, key)
        for column in table.undecided_columns(context)
        if (key := _size_meaning(table.cells(column), fixtures, gaps))
    ]
    if not found:
        return
    column, key = found[0]
    if all(other_key != key for _, other_key in found[1:]):
        table.columns[key] = column
        cause = f"is read as the {name_of(key)}, since each light then ends where the next starts."
        context.warn_of_column(table.header_line, table.header[column], cause, [key, NONE])


def _slots_to_next_light(fixtures: dict[int, _Fixture]) -> dict[int, int]:
    """Returns, by line, how many slots later the next light of the same universe starts."""
    starts = sorted(
        (fixture.first_slot, line)
        for line, fixture in fixtures.items()
        if fixture.first_slot is not None
    )
    return {
        line: next_slot - slot
        for (slot, line), (next_slot, _) in itertools.pairwise(starts)
        if slot // SLOTS == next_slot // SLOTS
    }


def _size_meaning(
    cells: dict[int, str], fixtures: dict[int, _Fixture], gaps: dict[int, int]
) -> str | None:
    """Returns "count" or "footprint" if the cells, read as that, fill the gaps exactly."""
    if len(cells) < len(gaps):
        return None
    for key in ("count", "footprint"):
        sizes = {}  # In slots, by line.
        for line in fixtures.keys() & cells.keys():
            number = _number_or_none(key, cells[line]) or 0
            sizes[line] = number * fixtures[line].pixel_slots if key == "count" else number
        are_whole_pixels = all(
            size and size % fixtures[line].pixel_slots == 0 for line, size in sizes.items()
        )
        if are_whole_pixels and all(sizes.get(line) == gap for line, gap in gaps.items()):
            return key
    return None


def _our_fixtures(table: Table, context: ImportContext) -> dict[int, _Fixture]:
    """Returns the rows that are our lights, by line."""
    fixtures = {}
    for row in table.rows():
        cells = {key: text for key, text in row.cells.items() if text != "-"}
        facts = facts_of(cells, context.types)
        if facts is None and (guess := guess_facts(cells, context.types)):
            facts = guess.facts
        if facts is not None:
            fixtures[row.line] = _fixture(cells, dict(facts))
    return fixtures


def _fixture(cells: dict[str, str], facts: dict[str, str]) -> _Fixture:
    stated = {*cells, *facts}
    address = cells.get("address", "")
    if "footprint" in stated or "<" in address:
        stated.add("count")
    if not re.fullmatch(r"[0-9]{1,3}(\.0+)?(<.*)?", address):
        stated.add("universe")
    try:
        universe, first = read_address(split_range(address)[0], cells.get("universe"))
        slot = universe * SLOTS + first - 1
    except ValueError:
        slot = None
    bits = facts.get("bits", cells.get("bits", "8"))
    slots_per_emitter = 2 if bits.startswith("16") else 1
    emitters = EMITTERS[facts.get("type", "dimmer")]
    return _Fixture(stated, slot, slots_per_emitter * len(emitters))


def _possible_meanings(cells: dict[int, str], fixtures: dict[int, _Fixture]) -> list[str]:
    """Returns the meanings under which a column would overrule a default."""
    found: dict[str, None] = {}  # A set that keeps its order.
    texts = {line: text for line, text in cells.items() if line in fixtures}
    for line, text in texts.items():
        found.update(dict.fromkeys(_meanings_of_cell(text, fixtures[line])))
    numbers = [_number_or_none("output", text) for text in texts.values()]
    all_differ = len(set(numbers)) == len(numbers)
    are_outputs = len(numbers) > 1 and all_differ and 0 in numbers and None not in numbers
    if are_outputs and not any("output" in fixtures[line].stated for line in texts):
        found["output"] = None
    if not set(numbers) <= {8, 16}:
        found.pop("bits", None)
    return list(found)


def _meanings_of_cell(text: str, fixture: _Fixture) -> Iterator[str]:
    """Yields what a cell could mean, among the things that its row does not state."""
    stated = fixture.stated
    words = dict(read_words(text) or ())
    if "count" not in stated:
        if (_number_or_none("count", text) or 0) > 1:
            yield "count"
        footprint = _number_or_none("footprint", text) or 0
        if footprint > fixture.pixel_slots and footprint % fixture.pixel_slots == 0:
            yield "footprint"
    if "universe" not in stated and _number_or_none("universe", text) not in (None, 1):
        yield "universe"
    if "bits" not in stated and text == "16":
        yield "bits"
    if "type" not in stated and guess_facts({"type": text}, {}):
        yield "type"
    elif words.keys() - stated - {"type", "count", "footprint"} and words != {"bits": "8"}:
        yield "mode"
