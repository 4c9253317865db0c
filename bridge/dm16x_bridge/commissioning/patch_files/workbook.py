"""Reads a table from an Excel workbook (.xlsx)."""

import io
import warnings
from collections.abc import Iterator
from contextlib import redirect_stdout, suppress
from itertools import islice
from typing import Any

import openpyxl

from dm16x_bridge.commissioning.patch_files.containers import Archive
from dm16x_bridge.commissioning.patch_files.context import FixtureRow, ImportContext, and_other_rows
from dm16x_bridge.commissioning.patch_files.table_reader import (
    NumberedRow,
    has_header,
    no_header_error,
    read_table,
)
from dm16x_bridge.commissioning.patch_files.workbook_scan import MAX_LINES, scan_workbook
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.text import quoted

MAX_COLUMNS = 256
MAX_CELLS = 50_000_000  # Blank ones count, up to the last that a row names.
_MOST_FURTHER_SHEETS = 20


def read_workbook(raw: bytes, archive: Archive, context: ImportContext) -> list[FixtureRow]:
    """Returns the fixtures of the first sheet that has a header."""
    hidden_lines = scan_workbook(archive, context)
    try:
        # What openpyxl warns of, and prints, is about styles.
        with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()):
            return _read_first_patch(raw, hidden_lines, context)
    except ConfigError:
        raise
    except Exception:  # openpyxl passes on whatever a damaged file causes inside it.
        raise context.refusal("the workbook is damaged. Save it again, or as CSV.") from None


def _read_first_patch(
    raw: bytes, hidden_lines: dict[str, list[int]], context: ImportContext
) -> list[FixtureRow]:
    # openpyxl gives either the results of formulas or the formulas, so the book is opened twice.
    values = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    formulas = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=False)
    sheets = zip(values.worksheets, formulas.worksheets, strict=True)
    for sheet, formula_sheet in sheets:
        struck_lines: list[int] = []
        rows = read_table(_numbered_rows(sheet, formula_sheet, context, struck_lines), context)
        if rows is None:
            continue
        _warn_of_rows(rows, struck_lines, "has text that is struck through", context)
        # A sheet that is opened read-only has no public way to tell its hidden rows.
        _warn_of_rows(rows, hidden_lines[sheet._worksheet_path], "is hidden", context)
        if sheet.sheet_state != "visible":
            context.warn(
                1,
                f"the sheet {quoted(sheet.title)} is hidden, but it is the one that is read. "
                "To import another, move that to the front.",
            )
        _warn_of_further_patches(sheets, context)
        note = f"Sheet used: {quoted(sheet.title)}."
        if others := [quoted(name) for name in values.sheetnames if name != sheet.title]:
            note += f" Sheets passed over: {', '.join(others)}."
        context.notes.insert(0, note)
        return rows
    raise no_header_error(context)


def _warn_of_rows(
    rows: list[FixtureRow], marked_lines: list[int], mark: str, context: ImportContext
) -> None:
    """Warns of the rows that are marked in a way that may mean that their lights were cut."""
    if lines := sorted({row.line for row in rows}.intersection(marked_lines)):
        context.warn(
            lines[0],
            f"this row {mark}, but it is read like any other.{and_other_rows(len(lines) - 1)} "
            "If the light was cut, delete its row.",
        )


def _warn_of_further_patches(sheets: Iterator[tuple[Any, Any]], context: ImportContext) -> None:
    for sheet, formula_sheet in islice(sheets, _MOST_FURTHER_SHEETS):
        with suppress(ConfigError):  # A mistake in a sheet that is not used does no harm.
            if has_header(_numbered_rows(sheet, formula_sheet, context, []), context):
                context.warn(
                    1,
                    f"the sheet {quoted(sheet.title)} holds a patch too, which is not read. "
                    "To import it, save it as CSV, or move it to the front.",
                )


def _numbered_rows(
    sheet: Any, formula_sheet: Any, context: ImportContext, struck_lines: list[int]
) -> Iterator[NumberedRow]:
    """Yields the rows that hold anything. Struck-through ones are noted in `struck_lines`."""
    sheet.reset_dimensions()  # Some programs state too few rows.
    formula_sheet.reset_dimensions()
    rows = zip(sheet.iter_rows(), formula_sheet.iter_rows(values_only=True), strict=True)
    cell_count = 0
    for line, (cells, formulas) in enumerate(rows, 1):
        cell_count += len(cells)
        if line > MAX_LINES or cell_count > MAX_CELLS:
            limits = f"{MAX_LINES:,} rows or {MAX_CELLS:,} cells"
            raise context.refusal(f"the sheet spans more than {limits}. Save it as CSV.", line)
        if not cells:
            continue
        beyond = formulas[MAX_COLUMNS:]
        if beyond.count(None) < len(beyond):
            raise context.refusal(f"more than the limit of {MAX_COLUMNS} columns.", line)
        for cell, formula in zip(cells[:MAX_COLUMNS], formulas, strict=False):
            if cell.value is None and formula is not None and cell.data_type != "str":
                message = "a formula has no saved result. Open the workbook, and save it again."
                raise context.refusal(message, line)
        texts = ["" if cell.value is None else str(cell.value) for cell in cells[:MAX_COLUMNS]]
        if any(cell.value is not None and _is_struck(cell) for cell in cells[:MAX_COLUMNS]):
            struck_lines.append(line)
        if any(texts):
            yield line, texts


def _is_struck(cell: Any) -> bool:
    try:
        return bool(cell.font.strike)
    except IndexError:  # Some programs write cells whose style does not exist.
        return False
