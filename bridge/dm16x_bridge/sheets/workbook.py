"""Reads a table from an Excel workbook (.xlsx)."""

import io
import warnings
from collections.abc import Iterator
from contextlib import redirect_stdout
from typing import Any

import openpyxl

from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.sheets.containers import Archive
from dm16x_bridge.sheets.reading import Reading, Row
from dm16x_bridge.sheets.table import NO_HEADER, Cells, read_table
from dm16x_bridge.text import quoted

MAX_COLUMNS = 256
MAX_LINES = 1 << 20  # As many as Excel has.
MAX_CELLS = 50_000_000  # Blank ones count, up to the last that a row names.
MAX_SHEET_BYTES = 16 << 20


def read_workbook(raw: bytes, archive: Archive, reading: Reading) -> list[Row]:
    """Takes the first sheet that has a header."""
    archive.reserve(sum(archive.sizes.values()))
    if sum(size for name, size in archive.sizes.items() if name.endswith(".xml")) > MAX_SHEET_BYTES:
        raise reading.refusal(
            f"its sheets are larger than the limit of {MAX_SHEET_BYTES >> 20} MiB."
        )
    try:
        # What openpyxl warns of, and prints, is about styles.
        with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=only)
                for only in (True, False)
            )
            for sheet, written in zip(values.worksheets, formulas.worksheets, strict=True):
                if (rows := read_table(_cells(sheet, written, reading), reading)) is not None:
                    others = [quoted(name) for name in values.sheetnames if name != sheet.title]
                    passed = f" Sheets passed over: {', '.join(others)}." * bool(others)
                    reading.notes.insert(0, f"Sheet used: {quoted(sheet.title)}.{passed}")
                    return rows
    except ConfigError:
        raise
    except Exception:  # openpyxl passes on whatever a damaged file causes inside it.
        raise reading.refusal("the workbook is damaged. Save it again, or as CSV.") from None
    raise reading.refusal(NO_HEADER)


def _cells(sheet: Any, written: Any, reading: Reading) -> Iterator[Cells]:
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
        if any(texts):
            yield line, texts
