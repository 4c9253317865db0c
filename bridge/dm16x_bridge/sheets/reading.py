"""What the readers of all formats share: the rows that they give, and where they speak up."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from dm16x_bridge.config.problems import ConfigError, Problem
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.text import quoted

MAX_ROWS = 20_000


class Row(NamedTuple):
    """A fixture. Its cells have the keys of `table.HEADINGS`, and none is empty."""

    line: int
    cells: dict[str, str]


@dataclass
class Reading:
    file: str
    types: Mapping[str, str] = field(default_factory=dict)  # The user's: a fixture type, and ours.
    warnings: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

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
