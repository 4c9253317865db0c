"""Reads a table from text, however a spreadsheet or a console saved it."""

import csv
import io
import re
from collections.abc import Iterator

from dm16x_bridge.commissioning.patch_files.context import FixtureRow, ImportContext
from dm16x_bridge.commissioning.patch_files.table_reader import (
    NumberedRow,
    no_header_error,
    read_table,
)


def read_csv(text: str, context: ImportContext) -> list[FixtureRow]:
    """Returns the fixtures, using the first separator with which a header is found."""
    first_line = 1
    if start := re.search(r"(?m)^START_CHANNELS\b.*\n", text):
        context.notes.append("This is an export of Eos. Its section of channels is read.")
        first_line += text.count("\n", 0, start.end())
        text = re.split(r"(?m)^END_CHANNELS\b", text[start.end() :], maxsplit=1)[0]
    for delimiter in ",;\t|":
        if (
            rows := read_table(_numbered_rows(text, delimiter, first_line, context), context)
        ) is not None:
            return rows
    raise no_header_error(context)


def _numbered_rows(
    text: str, delimiter: str, first_line: int, context: ImportContext
) -> Iterator[NumberedRow]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            has_swallowed_a_row = len(cells) > 1 and any(
                "\n" in cell and cell.count(delimiter) >= len(cells) for cell in cells
            )
            if has_swallowed_a_row:
                context.warn(line, "a quote here runs on over the next lines. Is it closed?")
            yield line, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        raise context.refusal(f"not valid CSV: {error}.", line) from None
