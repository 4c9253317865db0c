"""Reads and writes the files of the state directory, and notes those that fail."""

import itertools
import json
import logging
import os
import sys
from pathlib import Path
from typing import TypeVar

from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.state.files import write_atomically
from dm16x_bridge.state.model import VERSION, Scenes, State

_LOG = logging.getLogger(__name__)
_MAX_STATE_BYTES = 64 << 20
_FILES = {State: "state.json", Scenes: "scenes.json"}
M = TypeVar("M", State, Scenes)


def default_directory() -> Path:
    """Returns the directory that systemd gives the service, or else one of the user's."""
    if given := os.environ.get("STATE_DIRECTORY"):  # systemd's.
        return Path(given.split(":")[0])
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_STATE_HOME"
    return Path(os.environ.get(variable) or Path.home() / ".local" / "state") / "dm16x-bridge"


class StateDirectory:
    """Gives access to the files of one state directory.

    A file that cannot be read or written does not stop the lights. It is noted in `problems`.
    """

    def __init__(self, directory: Path, *, tolerates_failures: bool = False) -> None:
        """With `tolerates_failures`, a file of a newer release is passed over, not refused."""
        self.directory = directory
        self._tolerates_failures = tolerates_failures
        self.problems: dict[str, str] = {}  # By keys such as "token" or "reading token".
        self._unreadable: set[str] = set()  # The files that must not be overwritten.

    def peek(self) -> State:
        """Reads state.json, and changes nothing even if it is corrupt.

        It raises OSError or ValueError, or BridgeError for a newer format.
        """
        return self._read_model(State)

    def load(self, model: type[M]) -> M:
        """Reads the state or the scenes. A file that cannot be used counts as empty."""
        name = _FILES[model]
        try:
            return self._read_model(model)
        except ValueError:
            if not self._set_aside(name):
                self._unreadable.add(name)
        except BridgeError as too_new:
            if not self._tolerates_failures:
                raise
            self._unreadable.add(name)
            self.note_problem(f"reading {name}", str(too_new))
        except OSError as error:
            self._unreadable.add(name)
            self._note_read_error(name, error, "Until a restart, nothing is stored in it")
        return model(version=1)

    def save(self, state: State) -> bool:
        """Writes state.json. Returns False if that failed and should be tried again.

        A file that could be neither read nor kept aside is never overwritten.
        """
        content = state.model_dump_json(exclude_none=True).encode()
        return "state.json" in self._unreadable or self.write("state.json", content)

    def save_or_refuse(self, name: str, content: bytes) -> None:
        """Writes a file that a user has asked to keep, or raises RefusedError."""
        if name in self._unreadable:
            raise RefusedError(f"{self.directory / name} could not be read, so it is not replaced.")
        if not self.write(name, content):
            raise RefusedError(f"{self.problems.pop(name)} Nothing was changed.")

    def _read_model(self, model: type[M]) -> M:
        path = self.directory / _FILES[model]
        try:
            with path.open("rb") as file:
                raw = file.read(_MAX_STATE_BYTES)
        except (FileNotFoundError, NotADirectoryError):
            return model(version=1)
        try:
            content = json.loads(raw)
        except RecursionError as error:
            raise ValueError("nested too deeply") from error
        version = content.get("version") if isinstance(content, dict) else None
        if isinstance(version, int) and version > VERSION:
            raise BridgeError(
                f"{path} has format version {version}, and this bridge reads version {VERSION}.\n"
                "Upgrade the bridge, or give it another --state-dir. The file is untouched."
            )
        return model.model_validate(content)

    def read_short_text(self, name: str) -> str | None:
        """Returns the text of a small file, or None if it cannot be read."""
        try:
            with (self.directory / name).open("rb") as file:
                return file.read(4096).decode("utf-8-sig").strip()
        except (OSError, ValueError):
            return None

    def write(self, name: str, content: bytes) -> bool:
        """Replaces a file, and returns whether that worked."""
        try:
            write_atomically(self.directory / name, content)
        except OSError as error:
            self.note_write_error(name, error)
            return False
        self.problems.pop(name, None)
        return True

    def make_way(self, name: str, outcome: str) -> bool:
        """Returns whether a file that could not be used may be written anew.

        A corrupt one is kept aside first. One that cannot be read may be good, so it stays, and is
        reported with `outcome`.
        """
        try:
            with (self.directory / name).open("rb") as file:
                file.read(1)
        except (FileNotFoundError, NotADirectoryError):
            return True
        except OSError as error:
            self._note_read_error(name, error, outcome)
            return False
        return self._set_aside(name)

    def _set_aside(self, name: str) -> bool:
        """Renames a corrupt file to NAME.corrupt-N. Returns whether its name is free."""
        path = self.directory / name
        if not os.path.exists(path):
            return True
        names = (path.with_name(f"{name}.corrupt-{n}") for n in itertools.count(1))
        kept = next(other for other in names if not other.exists())
        try:
            path.rename(kept)
        except OSError as error:
            self.note_problem(
                f"corrupt {name}", f"{path} is corrupt, and cannot be moved: {error.strerror}."
            )
            return False
        self.note_problem(f"corrupt {name}", f"{path} was corrupt. It is kept as {kept.name}.")
        return True

    def _note_read_error(self, name: str, error: OSError, outcome: str) -> None:
        cause = f"The bridge cannot read {self.directory / name}: {error.strerror}."
        self.note_problem(f"reading {name}", f"{cause} {outcome}.")

    def note_write_error(self, name: str, error: OSError) -> None:
        self.note_problem(name, f"Cannot store {self.directory / name}: {error.strerror or error}.")

    def note_problem(self, key: str, problem: str) -> None:
        if self.problems.get(key) != problem:
            _LOG.warning("%s", problem)
        self.problems[key] = problem
