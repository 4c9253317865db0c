"""Holds what the readers of all formats share: a fixture's row, and the import's context."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from dm16x_bridge.commissioning.patch_files.headings import (
    MEANINGS,
    NONE,
    key_of,
    name_of,
    words_of,
)
from dm16x_bridge.config.problems import ConfigError, Problem
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.text import either, quoted

MAX_ROWS = 20_000


class FixtureRow(NamedTuple):
    """Holds one fixture's cells, by the keys of `headings.HEADINGS`. No cell is empty."""

    line: int
    cells: dict[str, str]
    is_from_sheet: bool = False  # People word a sheet freely. A console's file names real products.


@dataclass
class ImportContext:
    """Holds what the user has said about a patch file, and collects what to tell the user."""

    file: str
    types: Mapping[str, str] = field(default_factory=dict)  # From --type: their type to ours.
    columns: Mapping[str, str] = field(default_factory=dict)  # From --column: heading to key.
    warnings: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)  # The headings of the sheet that was read.
    # The headings that were warned of, each with the meanings that it may have.
    unclear_columns: dict[str, list[str]] = field(default_factory=dict)

    def meaning_of(self, heading: str) -> str | None:
        """Returns the key that the user has given a column, if any."""
        for stated, key in self.columns.items():
            if is_same_heading(stated, heading):
                return key
        return None

    def warn_of_column(self, line: int, heading: str, cause: str, keys: list[str]) -> None:
        """Warns about a column, and says how to settle which of `keys` it means."""
        if heading in self.unclear_columns:
            return
        meanings = [name_of(key) for key in keys]
        self.unclear_columns[heading] = meanings
        flags = either(quoted(f"{heading}={meaning}") for meaning in meanings)
        self.warn(line, f"column {quoted(heading)} {cause} To settle it, give --column {flags}.")

    def refusal(self, message: str, line: int = 1) -> ConfigError:
        """Returns the error to raise for a file that cannot be imported."""
        return ConfigError(self.file, [Problem(line, message)])

    def warn(self, line: int, message: str) -> None:
        self.warnings.append(Problem(line, message))

    def remarks(self) -> list[str]:
        """Returns the notes and then the warnings, as lines to show."""
        return [*self.notes, *(warning.at(self.file, "warning: ") for warning in self.warnings)]


def type_pairs(texts: Iterable[str]) -> dict[str, str]:
    """Reads texts such as "Acme Batten=rgbw x8" into their types and ours."""
    pairs = {}
    for text in texts:
        theirs, _, ours = text.rpartition("=")
        if not theirs:
            raise BridgeError(f'{quoted(text)} needs two sides, as in "Acme Batten=rgbw x8".')
        pairs[theirs.strip()] = ours.strip()
    return pairs


def column_pairs(texts: Iterable[str]) -> dict[str, str]:
    """Reads texts such as "Node Count=pixels" into headings and their keys."""
    pairs = {}
    for text in texts:
        heading, _, meaning = text.rpartition("=")
        if not heading.strip():
            raise BridgeError(f'{quoted(text)} needs two sides, as in "Node Count=pixels".')
        key = key_of(meaning)
        if key is None:
            choices = either([*MEANINGS, NONE])
            raise BridgeError(f"A column cannot mean {quoted(meaning.strip())}. Use {choices}.")
        pairs[heading.strip()] = key
    return pairs


def is_same_heading(one: str, other: str) -> bool:
    """Compares headings without regard to case or spacing. A sign such as "#" has to match."""
    return one == other or words_of(one).replace(" ", "") == words_of(other).replace(" ", "") != ""


def and_other_rows(count: int) -> str:
    """Returns a sentence that extends a warning to `count` further rows, if there are any."""
    return f" The same goes for {count} more of the rows." if count else ""
