"""Finds the header among rows of cells, and picks the columns that describe a light."""

import re
import unicodedata
from collections.abc import Iterator

from dm16x_bridge.sheets.reading import MAX_ROWS, Reading, Row
from dm16x_bridge.text import quoted

Cells = tuple[int, list[str]]  # With their line.
NO_HEADER = 'no header row. It needs an "Address" column, and "Name", "ID" or "Type".'
# Where a sheet has several of one kind, the first here is used.
HEADINGS = {
    "id": "id",
    "number": "fixture id, fid, channel, chan, number, no, head no, head number, kanal, nr",
    "name": "name, label, fixture name, light, fixture, purpose, bezeichnung",
    "maker": "manufacturer, make, hersteller",
    "type": "type, fixture type, instrument type, model, typ, modell, device type",
    "mode": "mode, fixture mode, dmx mode, personality, modus",
    "address": "address, dmx address, start address, addr, dmx, patch, dmx patch, "
    "absolute address, universe address, start channel, dmx start, adresse, dmx adresse, "
    "startadresse",
    "universe": "universe, dmx universe, uni, univ, sacn universe, s acn universe, "
    "e1 31 universe, start universe, universum",
    "footprint": "footprint, dmx footprint, channels, dmx channels, channel count, "
    "num channels, slots, kanäle",
    "bits": "bits, resolution",
    "chain": "chain",
    "output": "output, outputs, first output",
    "count": "count, pixels, pixel count, leds, led count, nodes, cells",
    "curve": "curve",
    "control": "control",
    "grid": "grid",
    "split": "slots per universe",
}
_HEADER_WITHIN = 50


def read_table(lines: Iterator[Cells], reading: Reading) -> list[Row] | None:
    """None if there is no header."""
    for turn, (line, cells) in enumerate(lines):
        header = [_cleaned(cell) for cell in cells]
        found = _candidates(header)
        if "address" in found and len(found) > 1:
            return _rows(line, header, list(_body(lines, header, reading)), reading)
        if turn >= _HEADER_WITHIN:
            break
    return None


def _cleaned(cell: str) -> str:
    cell = " ".join(unicodedata.normalize("NFC", cell).replace("\u200b", "").split())
    if forced := re.fullmatch(r'="(.*)"', cell):  # Both of these keep a spreadsheet from guessing.
        return forced[1]
    return re.sub(r"^'(?=[=+@\d'-])", "", cell)


def _words(heading: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def _candidates(header: list[str]) -> dict[str, list[int]]:
    words = [_words(cell) for cell in header]
    places = {
        key: [at for heading in own.split(", ") for at, word in enumerate(words) if word == heading]
        for key, own in HEADINGS.items()
    }
    return {key: own for key, own in places.items() if own}


def _body(lines: Iterator[Cells], header: list[str], reading: Reading) -> Iterator[Cells]:
    heading = [_words(cell) for cell in header if cell]
    for turn, (line, cells) in enumerate(lines):
        if turn >= MAX_ROWS:
            raise reading.refusal(f"more than the limit of {MAX_ROWS:,} rows.", line)
        cells = [_cleaned(cell) for cell in cells]
        if any(cells[len(header) :]):
            message = "more cells than the header has. Put text that holds a separator in quotes."
            raise reading.refusal(message, line)
        filled = [cell for cell in cells if cell]
        is_header = len(filled) == len(heading) and list(map(_words, filled)) == heading
        if filled and not is_header:  # A printed sheet repeats its header on each page.
            yield line, cells + [""] * (len(header) - len(cells))


def _rows(header_line: int, header: list[str], body: list[Cells], reading: Reading) -> list[Row]:
    columns = {}
    for key, places in _candidates(header).items():
        if len(places) > 1 and _words(header[places[0]]) == _words(header[places[1]]):
            raise reading.refusal(
                f"two columns are headed {quoted(header[places[0]])}.", header_line
            )
        filled = {at: [own[at] for _, own in body if own[at] not in ("", "-")] for at in places}
        fitting = [at for at in places if filled[at]]
        if key == "number":
            fitting.sort(key=lambda at: len(set(filled[at])) < len(filled[at]))
        columns[key] = (fitting or places)[0]
    if "id" in columns:
        columns.pop("number", None)
    passed = [cell for at, cell in enumerate(header) if cell and at not in columns.values()]
    doubtful = [cell for cell in passed if "univ" in cell.lower()]
    if doubtful and "universe" not in columns:
        addresses = [own[columns["address"]] for _, own in body]
        if all(text.isdecimal() and len(text) < 4 for text in addresses if text):
            raise reading.refusal(
                f"it is not clear how {quoted(doubtful[0])} counts. "
                'Number the universes from 1, and head the column "Universe".',
                header_line,
            )
    used = sorted(columns.items(), key=lambda column: column[1])
    reading.notes.append(
        "Columns used: " + ", ".join(f"{quoted(header[at])} ({key})" for key, at in used) + "."
    )
    if passed:
        reading.notes.append(f"Columns passed over: {', '.join(map(quoted, passed))}.")
    rows = (Row(line, {key: own[at] for key, at in used if own[at]}) for line, own in body)
    return [row for row in rows if row.cells]
