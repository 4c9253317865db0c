"""What the readers of all formats share: the rows that they give, and where they speak up."""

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
    """A fixture. Its cells have the keys of `headings.HEADINGS`, and none is empty."""

    line: int
    cells: dict[str, str]
    is_from_sheet: bool = False  # People word a sheet freely. A console's file names real products.


@dataclass
class ImportContext:
    file: str
    types: Mapping[str, str] = field(default_factory=dict)  # The user's: a fixture type, and ours.
    warnings: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    columns: Mapping[str, str] = field(default_factory=dict)  # The user's: a heading, and its key.
    headings: list[str] = field(default_factory=list)  # Of the sheet that was read.
    unclear: dict[str, list[str]] = field(default_factory=dict)  # Headings, and what they may mean.

    def meaning_of(self, heading: str) -> str | None:
        """Return the key that the user has given a column, if any."""
        for stated, key in self.columns.items():
            if is_same_heading(stated, heading):
                return key
        return None

    def doubt_column(self, line: int, heading: str, cause: str, keys: list[str]) -> None:
        """Warn about a column, and say how to settle which of `keys` it means."""
        if heading in self.unclear:
            return
        meanings = self.unclear[heading] = [name_of(key) for key in keys]
        flags = either(quoted(f"{heading}={meaning}") for meaning in meanings)
        self.warn(line, f"column {quoted(heading)} {cause} To settle it, give --column {flags}.")

    def refusal(self, message: str, line: int = 1) -> ConfigError:
        return ConfigError(self.file, [Problem(line, message)])

    def warn(self, line: int, message: str) -> None:
        self.warnings.append(Problem(line, message))

    def remarks(self) -> list[str]:
        return [*self.notes, *(own.at(self.file, "warning: ") for own in self.warnings)]


def type_pairs(texts: Iterable[str]) -> dict[str, str]:
    pairs = {}
    for text in texts:
        theirs, _, ours = text.rpartition("=")
        if not theirs:
            raise BridgeError(f'{quoted(text)} needs two sides, as in "Acme Batten=rgbw x8".')
        pairs[theirs.strip()] = ours.strip()
    return pairs


def column_pairs(texts: Iterable[str]) -> dict[str, str]:
    """Read texts such as "Node Count=pixels" into headings and their keys."""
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
    """Compare headings without regard to case or spacing. A sign such as "#" has to match."""
    return one == other or words_of(one).replace(" ", "") == words_of(other).replace(" ", "") != ""
