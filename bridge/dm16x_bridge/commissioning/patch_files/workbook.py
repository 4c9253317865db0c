"""Reads a table from an Excel workbook (.xlsx)."""

import io
import warnings
from collections.abc import Iterator
from contextlib import redirect_stdout, suppress
from itertools import islice
from typing import Any

import openpyxl
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from dm16x_bridge.commissioning.patch_files.containers import Archive
from dm16x_bridge.commissioning.patch_files.context import FixtureRow, ImportContext
from dm16x_bridge.commissioning.patch_files.table import (
    Cells,
    has_header,
    no_header_error,
    read_table,
)
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.text import quoted

MAX_COLUMNS = 256
MAX_LINES = 1 << 20  # As many as Excel has.
MAX_CELLS = 50_000_000  # Blank ones count, up to the last that a row names.
MAX_SHEET_BYTES = 16 << 20
MAX_HELD_ELEMENTS = 200_000
_PIECE_BYTES = 1 << 20
_MOST_FURTHER_SHEETS = 20


def read_workbook(raw: bytes, archive: Archive, reading: ImportContext) -> list[FixtureRow]:
    """Takes the first sheet that has a header."""
    archive.check_room(sum(archive.sizes.values()))
    if sum(size for name, size in archive.sizes.items() if name.endswith(".xml")) > MAX_SHEET_BYTES:
        raise reading.refusal(
            f"its sheets are larger than the limit of {MAX_SHEET_BYTES >> 20} MiB."
        )
    _check_elements(archive, reading)
    try:
        # What openpyxl warns of, and prints, is about styles.
        with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=only)
                for only in (True, False)
            )
            sheets = zip(values.worksheets, formulas.worksheets, strict=True)
            for sheet, written in sheets:
                struck: list[int] = []
                rows = read_table(_cells(sheet, written, reading, struck), reading)
                if rows is not None:
                    _warn_of_struck_rows(rows, struck, reading)
                    _warn_of_further_patches(sheets, reading)
                    others = [quoted(name) for name in values.sheetnames if name != sheet.title]
                    passed = f" Sheets passed over: {', '.join(others)}." * bool(others)
                    reading.notes.insert(0, f"Sheet used: {quoted(sheet.title)}.{passed}")
                    return rows
    except ConfigError:
        raise
    except Exception:  # openpyxl passes on whatever a damaged file causes inside it.
        raise reading.refusal("the workbook is damaged. Save it again, or as CSV.") from None
    raise no_header_error(reading)


def _warn_of_struck_rows(rows: list[FixtureRow], struck: list[int], reading: ImportContext) -> None:
    if lines := sorted({row.line for row in rows}.intersection(struck)):
        others = f" The same goes for {len(lines) - 1} more of the rows." if len(lines) > 1 else ""
        reading.warn(
            lines[0],
            f"this row has text that is struck through, but it is read like any other.{others} "
            "If the light was cut, delete its row.",
        )


def _warn_of_further_patches(sheets: Iterator[tuple[Any, Any]], reading: ImportContext) -> None:
    for sheet, written in islice(sheets, _MOST_FURTHER_SHEETS):
        with suppress(ConfigError):  # A mistake in a sheet that is not used does no harm.
            if has_header(_cells(sheet, written, reading, []), reading):
                reading.warn(
                    1,
                    f"the sheet {quoted(sheet.title)} holds a patch too, which is not read. "
                    "To import it, save it as CSV, or move it to the front.",
                )


class _ElementCounter:
    """Counts the XML elements that openpyxl would hold at once.

    It lets go of each row and each shared text when it has read it, and keeps everything else.
    """

    def __init__(self, reading: ImportContext) -> None:
        self._reading = reading
        self._held = 0
        self._held_outside: list[int] = []  # The count at the start of each open row or text.
        self._rows = 0

    def start(self, tag: str, _: object) -> None:
        if tag.endswith(("}row", "}si")):
            self._held_outside.append(self._held)
            self._rows += 1
        self._held += 1
        if self._held > MAX_HELD_ELEMENTS or self._rows > 2 * MAX_LINES:
            raise self._reading.refusal(
                f"the workbook has more than the limit of {MAX_HELD_ELEMENTS:,} styles and other "
                f"parts, or of {MAX_LINES:,} rows. Save the sheet as CSV."
            )

    def end(self, tag: str) -> None:
        if tag.endswith(("}row", "}si")):
            self._held = self._held_outside.pop()


def _check_elements(archive: Archive, reading: ImportContext) -> None:
    """Refuse a workbook that would take too much memory, before openpyxl loads it."""
    counter = _ElementCounter(reading)
    for name in archive.sizes:
        if name.endswith("calcChain.xml") or "/pivotCache/" in name:
            continue  # These grow with the sheet, and openpyxl does not read them.
        content = archive.read(name)
        parser = DefusedXMLParser(target=counter)
        # Pictures are no XML, and openpyxl reports a part that it needs and cannot parse.
        with suppress(ParseError, DefusedXmlException, LookupError, ValueError):
            for start in range(0, len(content), _PIECE_BYTES):
                parser.feed(content[start : start + _PIECE_BYTES])


def _cells(sheet: Any, written: Any, reading: ImportContext, struck: list[int]) -> Iterator[Cells]:
    """Yield the rows that hold anything. Those with struck-through text are added to `struck`."""
    for own in (sheet, written):
        own.reset_dimensions()  # Some programs state too few rows.
    rows = zip(sheet.iter_rows(), written.iter_rows(values_only=True), strict=True)
    seen = 0
    for line, (cells, formulas) in enumerate(rows, 1):
        seen += len(cells)
        if line > MAX_LINES or seen > MAX_CELLS:
            limits = f"{MAX_LINES:,} rows or {MAX_CELLS:,} cells"
            raise reading.refusal(f"the sheet spans more than {limits}. Save it as CSV.", line)
        if not cells:
            continue
        beyond = formulas[MAX_COLUMNS:]
        if beyond.count(None) < len(beyond):
            raise reading.refusal(f"more than the limit of {MAX_COLUMNS} columns.", line)
        for cell, formula in zip(cells[:MAX_COLUMNS], formulas, strict=False):
            if cell.value is None and formula is not None and cell.data_type != "str":
                message = "a formula has no saved result. Open the workbook, and save it again."
                raise reading.refusal(message, line)
        texts = ["" if cell.value is None else str(cell.value) for cell in cells[:MAX_COLUMNS]]
        if any(cell.value is not None and _is_struck(cell) for cell in cells[:MAX_COLUMNS]):
            struck.append(line)
        if any(texts):
            yield line, texts


def _is_struck(cell: Any) -> bool:
    try:
        return bool(cell.font.strike)
    except IndexError:  # Some programs write cells whose style does not exist.
        return False
