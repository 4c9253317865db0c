"""Holds the cells of a sheet while its columns are being worked out."""

from dataclasses import dataclass, field
from functools import cached_property

from dm16x_bridge.commissioning.patch_files.context import FixtureRow, ImportContext


@dataclass
class Table:
    """Holds a sheet's filled cells, and the column that has been chosen for each meaning.

    A row is known by its line in the file, and a column by its index from 0.
    """

    header_line: int
    header: dict[int, str]  # The headings, by column.
    body: dict[int, dict[int, str]]  # The cells, by line and then by column.
    columns: dict[str, int] = field(default_factory=dict)  # By the keys of `headings.HEADINGS`.
    # For each key, the other columns whose headings mean the same.
    alternatives: dict[str, list[int]] = field(default_factory=dict)

    def cells(self, column: int) -> dict[int, str]:
        """Returns a column's filled cells, by line. A cell with only "-" counts as blank."""
        return {line: self.body[line][column] for line in self._lines_by_column.get(column, ())}

    def rewrite(self, column: int, cells: dict[int, str]) -> None:
        for line, text in cells.items():
            self.body[line][column] = text
        self._forget_index()

    def remove_row(self, line: int) -> None:
        del self.body[line]
        self._forget_index()

    def used_columns(self) -> list[tuple[str, int]]:
        """Returns each key with its column, from left to right."""
        return sorted(self.columns.items(), key=lambda item: item[1])

    def unused_columns(self) -> list[int]:
        used = set(self.columns.values())
        return [column for column in self.header if column not in used]

    def undecided_columns(self, context: ImportContext) -> list[int]:
        """Returns the unused columns that the user has said nothing about."""
        unused = self.unused_columns()
        return [column for column in unused if not context.meaning_of(self.header[column])]

    def rows(self) -> list[FixtureRow]:
        """Returns the rows that have anything in the used columns."""
        used = self.used_columns()
        rows = []
        for line, cells in self.body.items():
            if cells_by_key := {key: cells[column] for key, column in used if column in cells}:
                rows.append(FixtureRow(line, cells_by_key, is_from_sheet=True))
        return rows

    def _forget_index(self) -> None:
        vars(self).pop("_lines_by_column", None)

    @cached_property
    def _lines_by_column(self) -> dict[int, list[int]]:
        lines: dict[int, list[int]] = {}
        for line, cells in self.body.items():
            for column, text in cells.items():
                if text != "-":
                    lines.setdefault(column, []).append(line)
        return lines
