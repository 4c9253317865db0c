"""Mistakes and warnings, each at its line."""

from dataclasses import dataclass, field
from typing import NamedTuple

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.text import printable

Path = tuple[str | int, ...]
_MOST_SHOWN = 100


class Problem(NamedTuple):
    line: int
    message: str

    def at(self, file: str, label: str = "") -> str:
        return f"{printable(file)}:{self.line}: {label}{self.message}"


class ConfigError(BridgeError):
    def __init__(self, file: str, problems: list[Problem]) -> None:
        problems = sorted(set(problems))
        self._made_from = file, problems
        self.problems = problems[:_MOST_SHOWN]
        lines = [problem.at(file) for problem in self.problems]
        if len(problems) > _MOST_SHOWN:
            lines.append(f"... and {len(problems) - _MOST_SHOWN} more.")
        super().__init__("\n".join(lines))

    def __reduce__(self) -> tuple[object, ...]:
        return ConfigError, self._made_from


@dataclass
class ProblemList:
    lines: dict[Path, int]
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    unreadable: set[Path] = field(default_factory=set)


@dataclass(frozen=True)
class Place:
    """A part of the file."""

    report: ProblemList
    path: Path = ()

    def __truediv__(self, step: str | int) -> "Place":
        return Place(self.report, (*self.path, step))

    @property
    def line(self) -> int:
        """Its own line or, if the file leaves it out, that of the nearest part around it."""
        paths = (self.path[:length] for length in range(len(self.path), 0, -1))
        return next((self.report.lines[path] for path in paths if path in self.report.lines), 1)

    @property
    def unreadable(self) -> bool:
        """It has an error of its own already, so what follows from it is not worth saying."""
        return self.path in self.report.unreadable

    def error(self, message: str) -> None:
        self.report.errors.append(Problem(self.line, message))

    def warn(self, message: str) -> None:
        self.report.warnings.append(Problem(self.line, message))
