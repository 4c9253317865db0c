"""Finds the table in a CSV file, however a spreadsheet or a console saved it."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator

from dm16x_bridge import encoding
from dm16x_bridge.config.problems import ConfigError, Problem

MAX_BYTES = 2 << 20
MAX_ROWS = 20_000
_HEADER_WITHIN = 50
_HEADINGS = {
    "id": "id, fixture id, fid, channel, chan, number, no",
    "name": "name, label, fixture name, light, fixture, purpose",
    "type": "type, fixture type, instrument type, model",
    "address": "address, dmx address, start address, addr, dmx, patch, dmx patch, absolute address",
    "universe": "universe, dmx universe, uni, univ",
    "bits": "bits, resolution, mode",
    "chain": "chain",
    "output": "output, outputs, first output",
    "count": "count, pixels, pixel count",
    "curve": "curve",
    "control": "control",
}
Row = dict[str, str]


def read_rows(raw: bytes, file: str, warnings: list[Problem]) -> list[tuple[int, Row]]:
    """Each row that is not empty, with its line. Columns that we do not know are left out."""
    if raw.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise ConfigError(file, [Problem(1, "this is a workbook. Save the sheet as CSV.")])
    if len(raw) > MAX_BYTES:
        raise ConfigError(file, [Problem(1, f"larger than the limit of {MAX_BYTES >> 20} MiB.")])
    try:
        text, guessed_at = encoding.decode(raw)
    except encoding.EncodingError as error:
        raise ConfigError(file, [Problem(error.line, str(error))]) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ConfigError(file, [Problem(line, "a NUL byte is not text. Save the sheet as CSV.")])
    if guessed_at:
        warnings.append(Problem(guessed_at, "not UTF-8, so the sheet is read as Windows-1252."))
    if text.count("\n") > MAX_ROWS:
        raise ConfigError(file, [Problem(1, f"more than the limit of {MAX_ROWS:,} rows.")])
    for delimiter in ",;\t|":
        rows = _cells(text, delimiter, file)
        for line, header in rows:
            columns = _columns(header)
            if "address" in columns and len(columns) > 1:
                return list(_body(rows, header, columns, line, file))
            if line > _HEADER_WITHIN:
                break
    message = 'no header row. It needs an "Address" column, and "Name", "ID" or "Type".'
    raise ConfigError(file, [Problem(1, message)])


def _cells(text: str, delimiter: str, file: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, [_cleaned(cell) for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise ConfigError(file, [Problem(line, f"not valid CSV: {error}.")]) from None


def _cleaned(cell: str) -> str:
    cell = " ".join(unicodedata.normalize("NFC", cell).replace("\u200b", "").split())
    if forced := re.fullmatch(r'="(.*)"', cell):  # Both of these keep a spreadsheet from guessing.
        return forced[1]
    return re.sub(r"^'(?=[=+@\d'-])", "", cell)


def _columns(header: list[str]) -> dict[str, list[int]]:
    words = [" ".join(re.findall(r"[^\W_]+", cell.lower())) for cell in header]
    columns = {}
    for key, headings in _HEADINGS.items():
        if heading := next((h for h in headings.split(", ") if h in words), None):
            columns[key] = [place for place, word in enumerate(words) if word == heading]
    return columns


def _body(
    rows: Iterator[tuple[int, list[str]]],
    header: list[str],
    columns: dict[str, list[int]],
    header_line: int,
    file: str,
) -> Iterator[tuple[int, Row]]:
    for key, places in columns.items():
        if len(places) > 1:
            raise ConfigError(file, [Problem(header_line, f'two columns are headed "{key}".')])
    for line, cells in rows:
        if any(cells[len(header) :]):
            message = "more cells than the header has. Put text that holds a separator in quotes."
            raise ConfigError(file, [Problem(line, message)])
        row = {key: cells[at] for key, (at,) in columns.items() if at < len(cells) and cells[at]}
        if row and _columns(cells) != columns:  # A printed sheet repeats its header on each page.
            yield line, row
