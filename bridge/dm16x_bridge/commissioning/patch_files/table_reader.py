"""Finds the header among rows of cells, and picks the columns that its headings name."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

from dm16x_bridge.commissioning.patch_files import sheet_warnings, universes
from dm16x_bridge.commissioning.patch_files.columns import judge_by_values
from dm16x_bridge.commissioning.patch_files.context import MAX_ROWS, FixtureRow, ImportContext
from dm16x_bridge.commissioning.patch_files.headings import FROM_ZERO, HEADINGS, NONE, words_of
from dm16x_bridge.commissioning.patch_files.table import Table
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.text import quoted

NumberedRow = tuple[int, list[str]]  # A row's line, and its cells.
_NO_HEADER = (
    'no header row. It needs an "Address" column, and "Name", "ID" or "Type". If yours have '
    'other headings, say what they mean, as in: --column "Start=address".'
)
MAX_CHARACTERS = 16 << 20  # A workbook can repeat one long text in every cell.
_HEADER_WITHIN = 50  # How many rows may stand above the header.
_MOST_NAMED = 30
_PLAIN_KEYS = {meaning: key for key, meaning in FROM_ZERO.items()}
# Spaces do not count, since "startChannel" may also be written "STARTCHANNEL".
_UNSPACED_HEADINGS = {
    key: list(dict.fromkeys(headings.replace(" ", "").split(",")))
    for key, headings in HEADINGS.items()
}


def read_table(lines: Iterator[NumberedRow], context: ImportContext) -> list[FixtureRow] | None:
    """Reads the rows below the header. Returns None if there is no header."""
    lines = _within_limit(lines, context)
    title: dict[int, dict[int, str]] = {}  # A row such as "Universe 2" above the header.
    for line, cells in islice(lines, _HEADER_WITHIN + 1):
        header = _filled_cells(cells)
        candidates = _candidates(header, context)
        if _is_header(candidates):
            body = dict(_body(lines, header, len(cells), context))
            table = Table(line, header, title | body)
            _choose_columns(table, candidates, context)
            universes.carry_down(table, context)
            sheet_warnings.warn_of_unread_settings(table, context)
            judge_by_values(table, context)
            sheet_warnings.warn_of_thousands(table, context)
            _note_columns(table, context)
            return table.rows()
        if universes.universe_in_title(header):
            title = {line: header}
        elif len(candidates) > 1 and not context.headings:
            context.headings = list(header.values())
    return None


def has_header(lines: Iterator[NumberedRow], context: ImportContext) -> bool:
    first_rows = (_filled_cells(cells) for _, cells in islice(lines, _HEADER_WITHIN + 1))
    return any(_is_header(_candidates(row, context)) for row in first_rows)


def no_header_error(context: ImportContext) -> ConfigError:
    """Returns the error for a file in which `read_table` has found no header."""
    if not context.headings:
        return context.refusal(_NO_HEADER)
    return context.refusal(
        f"none of the headings is known to mean the address: {listed(context.headings)}. "
        'Say which one does, as in: --column "HEADING=address".'
    )


def listed(headings: list[str]) -> str:
    """Returns the headings in quotes, for a message. A long list is cut short."""
    more = f" and {len(headings) - _MOST_NAMED:,} more" if len(headings) > _MOST_NAMED else ""
    return ", ".join(map(quoted, headings[:_MOST_NAMED])) + more


def _is_header(candidates: dict[str, list[int]]) -> bool:
    return "address" in candidates and len(candidates) > 1


def _filled_cells(cells: list[str]) -> dict[int, str]:
    return {column: text for column, cell in enumerate(cells) if (text := _cleaned(cell))}


def _within_limit(lines: Iterator[NumberedRow], context: ImportContext) -> Iterator[NumberedRow]:
    characters = 0
    for line, cells in lines:
        characters += sum(map(len, cells))
        if characters > MAX_CHARACTERS:
            limit = f"{MAX_CHARACTERS:,} characters"
            raise context.refusal(f"the cells hold more than the limit of {limit}.", line)
        yield line, cells


def _cleaned(cell: str) -> str:
    """Returns a cell's text without stray spaces, and without a spreadsheet's escapes."""
    if not cell:
        return cell
    cell = " ".join(unicodedata.normalize("NFC", cell).replace("\u200b", "").split())
    if forced := re.fullmatch(r'="(.*)"', cell):  # Both of these keep a spreadsheet from guessing.
        return forced[1]
    return re.sub(r"^'(?=[=+@\d'-])", "", cell)


def _candidates(header: dict[int, str], context: ImportContext) -> dict[str, list[int]]:
    """Returns, for each meaning, the columns whose headings have it. --column overrules them."""
    by_words: dict[str, list[int]] = defaultdict(list)
    stated: dict[str, list[int]] = defaultdict(list)
    for column, heading in header.items():
        if key := context.meaning_of(heading):
            stated[_PLAIN_KEYS.get(key, key)].append(column)
        else:
            by_words[words_of(heading).replace(" ", "")].append(column)
    known = {
        key: [column for heading in headings for column in by_words.get(heading, ())]
        for key, headings in _UNSPACED_HEADINGS.items()
    }
    return {key: columns for key, columns in (known | stated).items() if columns and key != NONE}


def _body(
    lines: Iterator[NumberedRow], header: dict[int, str], width: int, context: ImportContext
) -> Iterator[tuple[int, dict[int, str]]]:
    """Yields each row's line and filled cells. Blank ones are left out, so they cost no memory."""
    heading_words = [words_of(heading) for heading in header.values()]
    for row_count, (line, cells) in enumerate(lines):
        if row_count >= MAX_ROWS:
            raise context.refusal(f"more than the limit of {MAX_ROWS:,} rows.", line)
        filled = _filled_cells(cells)
        if max(filled, default=0) >= width:
            message = "more cells than the header has. Put text that holds a separator in quotes."
            raise context.refusal(message, line)
        is_header = (
            len(filled) == len(header) and [*map(words_of, filled.values())] == heading_words
        )
        if filled and not is_header:  # A printed sheet repeats its header on each page.
            yield line, filled


def _choose_columns(table: Table, candidates: dict[str, list[int]], context: ImportContext) -> None:
    """Picks one column for each meaning: the first of its candidates that is not empty."""
    for key, columns in candidates.items():
        if len(columns) > 1:
            first, second = (table.header[column] for column in columns[:2])
            if words_of(first) == words_of(second):
                raise context.refusal(f"two columns are headed {quoted(first)}.", table.header_line)
            if context.meaning_of(first):
                message = f"{quoted(first)} and {quoted(second)} are given the same meaning."
                raise context.refusal(message, table.header_line)
        filled = {column: list(table.cells(column).values()) for column in columns}
        fitting = [column for column in columns if filled[column]]
        if key == "number":  # A number serves as an id, so a column with no repeats goes first.
            fitting.sort(key=lambda column: len(set(filled[column])) < len(filled[column]))
        table.columns[key] = (fitting or columns)[0]
        table.alternatives[key] = fitting[1:]
    if "id" in table.columns:
        table.columns.pop("number", None)


def _note_columns(table: Table, context: ImportContext) -> None:
    """Tells the user which columns were used, and which were passed over."""
    used = table.used_columns()
    names = [f"{quoted(table.header[column])} ({key})" for key, column in used]
    context.notes.append(f"Columns used: {', '.join(names)}.")
    if passed := [table.header[column] for column in table.unused_columns()]:
        context.notes.append(f"Columns passed over: {listed(passed)}.")
    context.headings = list(table.header.values())
