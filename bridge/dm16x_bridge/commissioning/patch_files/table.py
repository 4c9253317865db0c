"""Finds the header among rows of cells, and picks the columns that its headings name."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

from dm16x_bridge.commissioning.patch_files import habits
from dm16x_bridge.commissioning.patch_files.columns import Table, judge_by_values
from dm16x_bridge.commissioning.patch_files.context import MAX_ROWS, FixtureRow, ImportContext
from dm16x_bridge.commissioning.patch_files.headings import HEADINGS, NONE, words_of
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.text import quoted

Cells = tuple[int, list[str]]  # With their line.
_NO_HEADER = (
    'no header row. It needs an "Address" column, and "Name", "ID" or "Type". If yours have '
    'other headings, say what they mean, as in: --column "Start=address".'
)
MAX_CHARACTERS = 16 << 20  # A workbook can repeat one long text in every cell.
_HEADER_WITHIN = 50
_MOST_NAMED = 30
# Spaces do not count, since "startChannel" may also be written "STARTCHANNEL".
_UNSPACED_HEADINGS = {
    key: list(dict.fromkeys(headings.replace(" ", "").split(",")))
    for key, headings in HEADINGS.items()
}


def read_table(lines: Iterator[Cells], reading: ImportContext) -> list[FixtureRow] | None:
    """Read the rows below the header. Return None if there is no header."""
    lines = _within_limit(lines, reading)
    title: dict[int, dict[int, str]] = {}  # A row such as "Universe 2" above the header.
    for line, cells in islice(lines, _HEADER_WITHIN + 1):
        header = _filled(cells)
        candidates = _candidates(header, reading)
        if _is_header(candidates):
            table = Table(line, header, title | dict(_body(lines, header, len(cells), reading)))
            _choose_columns(table, candidates, reading)
            habits.carry_universes_down(table, reading)
            habits.warn_of_unread_settings(table, reading)
            judge_by_values(table, reading)
            habits.warn_of_thousands(table, reading)
            _note_columns(table, reading)
            return table.rows()
        if habits.universe_in_title(header):
            title = {line: header}
        elif len(candidates) > 1 and not reading.headings:
            reading.headings = list(header.values())
    return None


def has_header(lines: Iterator[Cells], reading: ImportContext) -> bool:
    first_rows = (_filled(cells) for _, cells in islice(lines, _HEADER_WITHIN + 1))
    return any(_is_header(_candidates(row, reading)) for row in first_rows)


def no_header_error(reading: ImportContext) -> ConfigError:
    """Return the error for a file in which `read_table` has found no header."""
    if not reading.headings:
        return reading.refusal(_NO_HEADER)
    return reading.refusal(
        f"none of the headings is known to mean the address: {listed(reading.headings)}. "
        'Say which one does, as in: --column "HEADING=address".'
    )


def listed(headings: list[str]) -> str:
    more = f" and {len(headings) - _MOST_NAMED:,} more" if len(headings) > _MOST_NAMED else ""
    return ", ".join(map(quoted, headings[:_MOST_NAMED])) + more


def _is_header(candidates: dict[str, list[int]]) -> bool:
    return "address" in candidates and len(candidates) > 1


def _filled(cells: list[str]) -> dict[int, str]:
    return {place: text for place, cell in enumerate(cells) if (text := _cleaned(cell))}


def _within_limit(lines: Iterator[Cells], reading: ImportContext) -> Iterator[Cells]:
    characters = 0
    for line, cells in lines:
        characters += sum(map(len, cells))
        if characters > MAX_CHARACTERS:
            limit = f"{MAX_CHARACTERS:,} characters"
            raise reading.refusal(f"the cells hold more than the limit of {limit}.", line)
        yield line, cells


def _cleaned(cell: str) -> str:
    if not cell:
        return cell
    cell = " ".join(unicodedata.normalize("NFC", cell).replace("\u200b", "").split())
    if forced := re.fullmatch(r'="(.*)"', cell):  # Both of these keep a spreadsheet from guessing.
        return forced[1]
    return re.sub(r"^'(?=[=+@\d'-])", "", cell)


def _candidates(header: dict[int, str], reading: ImportContext) -> dict[str, list[int]]:
    """Return, for each meaning, the columns whose headings have it. The user's word comes first."""
    by_words: dict[str, list[int]] = defaultdict(list)
    stated: dict[str, list[int]] = defaultdict(list)
    for place, heading in header.items():
        if key := reading.meaning_of(heading):
            stated[key].append(place)
        else:
            by_words[words_of(heading).replace(" ", "")].append(place)
    known = {
        key: [place for heading in headings for place in by_words.get(heading, ())]
        for key, headings in _UNSPACED_HEADINGS.items()
    }
    return {key: places for key, places in (known | stated).items() if places and key != NONE}


def _body(
    lines: Iterator[Cells], header: dict[int, str], width: int, reading: ImportContext
) -> Iterator[tuple[int, dict[int, str]]]:
    """Yield each row's line and filled cells. Blank ones are left out, so they cost no memory."""
    heading_words = [words_of(heading) for heading in header.values()]
    for turn, (line, cells) in enumerate(lines):
        if turn >= MAX_ROWS:
            raise reading.refusal(f"more than the limit of {MAX_ROWS:,} rows.", line)
        filled = _filled(cells)
        if max(filled, default=0) >= width:
            message = "more cells than the header has. Put text that holds a separator in quotes."
            raise reading.refusal(message, line)
        is_header = (
            len(filled) == len(header) and [*map(words_of, filled.values())] == heading_words
        )
        if filled and not is_header:  # A printed sheet repeats its header on each page.
            yield line, filled


def _choose_columns(table: Table, candidates: dict[str, list[int]], reading: ImportContext) -> None:
    for key, places in candidates.items():
        first, second = (table.header[place] for place in (places * 2)[:2])
        if len(places) > 1 and words_of(first) == words_of(second):
            raise reading.refusal(f"two columns are headed {quoted(first)}.", table.line)
        if len(places) > 1 and reading.meaning_of(first):
            message = f"{quoted(first)} and {quoted(second)} are given the same meaning."
            raise reading.refusal(message, table.line)
        filled = {place: list(table.cells(place).values()) for place in places}
        fitting = [place for place in places if filled[place]]
        if key == "number":
            fitting.sort(key=lambda place: len(set(filled[place])) < len(filled[place]))
        table.columns[key] = (fitting or places)[0]
        table.rivals[key] = fitting[1:]
    if "id" in table.columns:
        table.columns.pop("number", None)


def _note_columns(table: Table, reading: ImportContext) -> None:
    used = sorted(table.columns.items(), key=lambda column: column[1])
    names = [f"{quoted(table.header[place])} ({key})" for key, place in used]
    reading.notes.append(f"Columns used: {', '.join(names)}.")
    if passed := [table.header[place] for place in table.passed_over()]:
        reading.notes.append(f"Columns passed over: {listed(passed)}.")
    reading.headings = list(table.header.values())
