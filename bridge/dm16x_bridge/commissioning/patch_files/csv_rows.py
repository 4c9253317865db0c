"""Reads a table from text, however a spreadsheet or a console saved it."""

import csv
import io
import re
from collections.abc import Iterator

from dm16x_bridge.commissioning.patch_files.context import FixtureRow, ImportContext
from dm16x_bridge.commissioning.patch_files.table import Cells, no_header_error, read_table


def read_csv(text: str, reading: ImportContext) -> list[FixtureRow]:
    first_line = 1
    if start := re.search(r"(?m)^START_CHANNELS\b.*\n", text):
        reading.notes.append("This is an export of Eos. Its section of channels is read.")
        first_line += text.count("\n", 0, start.end())
        text = re.split(r"(?m)^END_CHANNELS\b", text[start.end() :], maxsplit=1)[0]
    for delimiter in ",;\t|":
        if (rows := read_table(_cells(text, delimiter, first_line, reading), reading)) is not None:
            return rows
    raise no_header_error(reading)


def _cells(text: str, delimiter: str, first_line: int, reading: ImportContext) -> Iterator[Cells]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            if any(cell.count("\n") and cell.count(delimiter) >= len(cells) > 1 for cell in cells):
                reading.warn(line, "a quote here runs on over the next lines. Is it closed?")
            yield line, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        raise reading.refusal(f"not valid CSV: {error}.", line) from None
