"""Collects a file's mistakes and warnings, each at its line."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.text import printable

Path = tuple[str | int, ...]  # The keys and indexes that lead to a value in the file.
NO_LINE = 0  # Of a warning that is not about the file's text.
_MOST_SHOWN = 100


class Problem(NamedTuple):
    """Holds one mistake or warning."""

    line: int
    message: str

    def at(self, file: str, label: str = "") -> str:
        """Returns the problem as a line to show, such as "bridge.yaml:14: ..."."""
        return f"{printable(file)}:{self.line}: {label}{self.message}"


class ConfigError(BridgeError):
    """Lists the mistakes of a configuration file, or of a patch file."""

    def __init__(self, file: str, problems: list[Problem]) -> None:
        problems = sorted(set(problems))
        self._arguments = file, problems
        self.problems = problems[:_MOST_SHOWN]
        lines = [problem.at(file) for problem in self.problems]
        if len(problems) > _MOST_SHOWN:
            lines.append(f"... and {len(problems) - _MOST_SHOWN} more.")
        super().__init__("\n".join(lines))

    def __reduce__(self) -> tuple[object, ...]:
        """Lets the error be pickled, so that it can leave the parser's process."""
        return ConfigError, self._arguments


@dataclass
class ProblemList:
    """Collects a file's problems while it is read, and knows the line of each value."""

    lines: dict[Path, int]
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    unreadable: set[Path] = field(default_factory=set)  # The values that could not be read.


@dataclass(frozen=True)
class Place:
    """Points at a part of the file, to report a problem there. `place / "key"` goes deeper."""

    problems: ProblemList
    path: Path = ()

    def __truediv__(self, step: str | int) -> "Place":
        return Place(self.problems, (*self.path, step))

    @property
    def line(self) -> int:
        """Returns its line or, if the file leaves it out, that of the nearest part around it."""
        paths = (self.path[:length] for length in range(len(self.path), 0, -1))
        return next((self.problems.lines[path] for path in paths if path in self.problems.lines), 1)

    @property
    def unreadable(self) -> bool:
        """Returns whether this value could not be read, and so has been reported already."""
        return self.path in self.problems.unreadable

    def with_empty_keys(self, mapping: dict[str, Any]) -> dict[str, Any]:
        """Returns the mapping at this place with its keys that have no value, which it lacks."""
        keys = (path[-1] for path in self.problems.lines if path and path[:-1] == self.path)
        return mapping | {str(key): None for key in keys if key not in mapping and key != "<<"}

    def error(self, message: str) -> None:
        self.problems.errors.append(Problem(self.line, message))

    def warn(self, message: str) -> None:
        self.problems.warnings.append(Problem(self.line, message))
