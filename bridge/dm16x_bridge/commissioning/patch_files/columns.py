"""Judges a sheet's columns by their values, since a heading can be unknown or misleading.

Whatever is decided here comes with a warning that names the column, and the user's own word on a
column is never overruled.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from dm16x_bridge.commissioning.patch_files.addresses import (
    dashes_as_ranges,
    read_address,
    split_range,
)
from dm16x_bridge.commissioning.patch_files.context import FixtureRow, ImportContext
from dm16x_bridge.commissioning.patch_files.entries import number_in
from dm16x_bridge.commissioning.patch_files.fixture_types import (
    facts_of,
    guess_facts,
    has_type_numbers,
    mapped_to,
    read_words,
)
from dm16x_bridge.commissioning.patch_files.headings import NONE, name_of, words_of
from dm16x_bridge.lights.light import EMITTERS
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.text import either, quoted

_MOST_WARNINGS = 20
_LOOSE_COUNT_HEADINGS = ("leds", "led count", "nodes", "cells")  # They may hold a part's name.


@dataclass
class Table:
    line: int  # Of the header.
    header: dict[int, str]  # By place. Blank cells are left out, here and in the body.
    body: dict[int, dict[int, str]]  # By line.
    columns: dict[str, int] = field(default_factory=dict)  # The place of each meaning.
    rivals: dict[str, list[int]] = field(default_factory=dict)  # Others that are headed alike.

    def cells(self, place: int) -> dict[int, str]:
        """Return a column's filled cells, by line."""
        return {line: self.body[line][place] for line in self._lines_by_place.get(place, ())}

    def rewrite(self, place: int, cells: dict[int, str]) -> None:
        for line, text in cells.items():
            self.body[line][place] = text
        self._forget_index()

    def remove_row(self, line: int) -> None:
        del self.body[line]
        self._forget_index()

    def passed_over(self) -> list[int]:
        used = set(self.columns.values())
        return [place for place in self.header if place not in used]

    def rows(self) -> list[FixtureRow]:
        used = sorted(self.columns.items(), key=lambda column: column[1])
        rows = (
            FixtureRow(
                line, {key: cells[at] for key, at in used if at in cells}, is_from_sheet=True
            )
            for line, cells in self.body.items()
        )
        return [row for row in rows if row.cells]

    def _forget_index(self) -> None:
        vars(self).pop("_lines_by_place", None)

    @cached_property
    def _lines_by_place(self) -> dict[int, list[int]]:
        lines: dict[int, list[int]] = {}
        for line, cells in self.body.items():
            for place, text in cells.items():
                if text != "-":
                    lines.setdefault(place, []).append(line)
        return lines


class _Fixture(NamedTuple):
    """What a row of one of our lights states, as far as that can be read."""

    stated: set[str]  # The meanings for which it needs no default.
    slot: int | None  # Its first, counted through all universes.
    pixel_slots: int


def judge_by_values(table: Table, reading: ImportContext) -> None:
    """Correct the table's columns, and warn of each one that a default may be hiding."""
    _drop_unreadable_columns(table, reading)
    _find_type_column(table, reading)
    _drop_type_numbers(table, reading)
    _read_address_ranges(table, reading)
    _refuse_unclear_universes(table, reading)
    _warn_of_rivals(table, reading)
    _find_size_column(table, reading)
    fixtures = _fixtures(table, reading)
    if _has_absolute_addresses(table):
        for fixture in fixtures.values():
            fixture.stated.add("universe")
    unclear = (
        (place, meanings)
        for place in _undecided(table, reading)
        if (meanings := _possible_meanings(table.cells(place), fixtures))
    )
    for place, meanings in itertools.islice(unclear, _MOST_WARNINGS):
        what = either(f"the {name_of(key)}" for key in meanings)
        cause = f"is passed over and defaults are taken, but its values could be {what}."
        reading.doubt_column(table.line, table.header[place], cause, [*meanings, NONE])


def _has_absolute_addresses(table: Table) -> bool:
    """Return whether the addresses run past 512, or each light starts where the last one ends."""
    rows = [row.cells for row in table.rows() if "address" in row.cells]
    starts = [_number("address", cells["address"]) or 0 for cells in rows]
    sizes = [_number("footprint", cells.get("footprint", "")) or 0 for cells in rows]
    gaps = [after - before for before, after in itertools.pairwise(starts)]
    follow_on = len(rows) > 1 and all(sizes) and gaps == sizes[:-1]
    return follow_on or max(starts, default=0) > SLOTS


def _undecided(table: Table, reading: ImportContext) -> list[int]:
    """Return the columns that are passed over without the user having said so."""
    return [place for place in table.passed_over() if not reading.meaning_of(table.header[place])]


def _drop_unreadable_columns(table: Table, reading: ImportContext) -> None:
    """Pass over a column such as "Channels" or "Grid" if it holds something else altogether."""
    for key in ("footprint", "count", "grid", "split"):
        place = table.columns.get(key)
        if place is None or reading.meaning_of(heading := table.header[place]):
            continue
        if key == "count" and words_of(heading) not in _LOOSE_COUNT_HEADINGS:
            continue
        texts = list(table.cells(place).values())
        if texts and not any(_is_readable(key, text) for text in texts):
            del table.columns[key]
            cause = f"is passed over, since {quoted(texts[0])} cannot be the {name_of(key)}."
            reading.doubt_column(table.line, heading, cause, [NONE])


def _is_readable(key: str, text: str) -> bool:
    if key == "grid":
        return "width" in dict(read_words(f"grid {text}") or ())
    return _number(key, text) is not None


def _number(key: str, text: str) -> int | None:
    try:
        return number_in(key, text)
    except ValueError:
        return None


def _find_type_column(table: Table, reading: ImportContext) -> None:
    if "type" in table.columns:
        return
    for place in _undecided(table, reading):
        texts = list(table.cells(place).values())
        types = sum("type" in dict(read_words(text) or ()) for text in texts)
        if types and 2 * types >= len(texts) and 2 * len(texts) > len(table.body):
            table.columns["type"] = place
            cause = "is read as the type, since its values name types of light."
            reading.doubt_column(table.line, table.header[place], cause, ["type", NONE])
            return


def _drop_type_numbers(table: Table, reading: ImportContext) -> None:
    place = table.columns.get("type")
    types = {} if place is None else table.cells(place)
    if place is None or not has_type_numbers(types.values()):
        return
    for row in table.rows():
        if mapped_to(row.cells, reading.types) is not None:
            types.pop(row.line, None)
    if not types:
        return
    table.rewrite(place, {line: text.partition(" ")[2] for line, text in types.items()})
    line, text = next(iter(types.items()))
    reading.warn(
        line,
        f"the number that starts {quoted(text)} is read as the console's number for that type, "
        'and not as pixels. To state pixels, add a column "Pixels".',
    )


def _read_address_ranges(table: Table, reading: ImportContext) -> None:
    place = table.columns["address"]
    texts = table.cells(place)
    ranges, doubt = dashes_as_ranges(texts, has_universes="universe" in table.columns)
    table.rewrite(place, ranges)
    if doubt:
        reading.warn(doubt.line, f"in column {quoted(table.header[place])}, {doubt.message}")


def _refuse_unclear_universes(table: Table, reading: ImportContext) -> None:
    """Refuse a heading such as "Art-Net Universe", whose numbers may count from 0."""
    headings = [table.header[place] for place in _undecided(table, reading)]
    doubtful = [heading for heading in headings if "univ" in heading.lower()]
    if doubtful and "universe" not in table.columns:
        addresses = table.cells(table.columns["address"]).values()
        if all(text.isdecimal() and len(text) < 4 for text in addresses):
            raise reading.refusal(
                f"it is not clear how {quoted(doubtful[0])} counts. If it counts from 1, say so "
                f"with --column {quoted(f'{doubtful[0]}=universe')}. If not, renumber it.",
                table.line,
            )


def _warn_of_rivals(table: Table, reading: ImportContext) -> None:
    for key in ("count", "footprint", "universe"):
        for rival in table.rivals.get(key, [])[:1]:
            place = table.columns.get(key)
            if place is not None and table.cells(rival) != table.cells(place):
                cause = f"is passed over for {quoted(table.header[place])}, but says otherwise."
                reading.doubt_column(table.line, table.header[rival], cause, [key, NONE])


def _find_size_column(table: Table, reading: ImportContext) -> None:
    """Take the column, if there is just one, whose numbers make each light end at the next."""
    if table.columns.keys() & {"count", "footprint"}:
        return
    fixtures = _fixtures(table, reading)
    if any("count" in fixture.stated for fixture in fixtures.values()):
        return
    slots = sorted((f.slot, line) for line, f in fixtures.items() if f.slot is not None)
    gaps = {
        line: next_slot - slot
        for (slot, line), (next_slot, _) in itertools.pairwise(slots)
        if slot // SLOTS == next_slot // SLOTS
    }
    if all(gap <= fixtures[line].pixel_slots for line, gap in gaps.items()):
        return
    found = [
        (place, key)
        for place in _undecided(table, reading)
        if (key := _size_meaning(table.cells(place), fixtures, gaps))
    ]
    if found and all(place == found[0][0] or key != found[0][1] for place, key in found):
        place, key = found[0]
        table.columns[key] = place
        cause = f"is read as the {name_of(key)}, since each light then ends where the next starts."
        reading.doubt_column(table.line, table.header[place], cause, [key, NONE])


def _size_meaning(
    cells: dict[int, str], fixtures: dict[int, _Fixture], gaps: dict[int, int]
) -> str | None:
    if len(cells) < len(gaps):
        return None
    for key in ("count", "footprint"):
        slots = {}
        for line in fixtures.keys() & cells.keys():
            number = _number(key, cells[line]) or 0
            slots[line] = number * fixtures[line].pixel_slots if key == "count" else number
        are_pixels = all(n and n % fixtures[line].pixel_slots == 0 for line, n in slots.items())
        if are_pixels and all(slots.get(line) == gap for line, gap in gaps.items()):
            return key
    return None


def _fixtures(table: Table, reading: ImportContext) -> dict[int, _Fixture]:
    """Return the rows that are our lights, by line."""
    fixtures = {}
    for row in table.rows():
        cells = {key: text for key, text in row.cells.items() if text != "-"}
        facts = facts_of(cells, reading.types)
        if facts is None and (guess := guess_facts(cells, reading.types)):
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
    width = 2 if facts.get("bits", cells.get("bits", "8")).startswith("16") else 1
    return _Fixture(stated, slot, width * len(EMITTERS[facts.get("type", "dimmer")]))


def _possible_meanings(cells: dict[int, str], fixtures: dict[int, _Fixture]) -> list[str]:
    """Return the meanings under which a column would overrule a default."""
    found: dict[str, None] = {}
    texts = {line: text for line, text in cells.items() if line in fixtures}
    for line, text in texts.items():
        found.update(dict.fromkeys(_meanings_of_cell(text, fixtures[line])))
    numbers = [_number("output", text) for text in texts.values()]
    are_outputs = 0 in numbers and None not in numbers and len(set(numbers)) == len(numbers) > 1
    if are_outputs and not any("output" in fixtures[line].stated for line in texts):
        found["output"] = None
    if not set(numbers) <= {8, 16}:
        found.pop("bits", None)
    return list(found)


def _meanings_of_cell(text: str, fixture: _Fixture) -> Iterator[str]:
    stated = fixture.stated
    words = dict(read_words(text) or ())
    if "count" not in stated:
        if (_number("count", text) or 0) > 1:
            yield "count"
        footprint = _number("footprint", text) or 0
        if footprint > fixture.pixel_slots and footprint % fixture.pixel_slots == 0:
            yield "footprint"
    if "universe" not in stated and _number("universe", text) not in (None, 1):
        yield "universe"
    if "bits" not in stated and text == "16":
        yield "bits"
    if "type" not in stated and guess_facts({"type": text}, {}):
        yield "type"
    elif words.keys() - stated - {"type", "count", "footprint"} and words != {"bits": "8"}:
        yield "mode"
