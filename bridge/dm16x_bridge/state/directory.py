"""Reads and writes the files of the state directory, and notes those that fail.

`StateDirectory.read` loads every stored JSON file, by one policy:

| The file                      | What is used     | What becomes of the file            |
| ----------------------------- | ---------------- | ----------------------------------- |
| Is missing                    | Nothing          | It is written when needed           |
| Is corrupt, or too large      | Nothing          | It is kept aside                    |
| Has wrong entries             | The other ones   | A copy is kept aside                |
| Cannot be read, or kept aside | What can be read | It is not written until a restart   |
| Is from a newer release       | Nothing          | It is not written until an upgrade  |
"""

import errno
import logging
import os
import sys
from collections.abc import Container
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from dm16x_bridge.errors import RefusedError
from dm16x_bridge.state import corrupt_files, json_format, reserve, transaction
from dm16x_bridge.state.files import UnconfirmedError, write_atomically
from dm16x_bridge.state.json_format import NewerFormatError, Reader, without_wrong_entries
from dm16x_bridge.state.model import PROGRAMME_FILE, STATE_FILE, State, StoredProgramme

T = TypeVar("T")
MAX_FILE_BYTES = 64 << 20
_LOG = logging.getLogger(__name__)


class _TooLargeError(ValueError):
    """Says that a file is larger than any that a bridge writes."""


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
        """With `tolerates_failures`, no file of a newer release stops the start."""
        self.directory = directory
        self.untouchable: set[str] = set()  # The files that must not be overwritten.
        self.with_wrong_entries: set[str] = set()  # The files that should be written anew.
        self._tolerates_failures = tolerates_failures
        self._problems: dict[str, str] = {}
        self._kept_aside: dict[str, Path] = {}  # By the keys of their problems.
        self._losses: dict[str, str] = {}  # By the same keys.

    @property
    def problems(self) -> dict[str, str]:
        """Returns the problems that still stand, by keys such as "token" or "reading token"."""
        for key, kept in list(self._kept_aside.items()):
            if not corrupt_files.is_recent(kept):
                self._kept_aside.pop(key, None)
                self._problems.pop(key, None)
        return self._problems

    def losses(self) -> list[str]:
        """Says what was lost with each damaged file whose notice still stands."""
        standing = self.problems
        return [loss for key, loss in self._losses.items() if key in standing]

    def end_notices(self, kinds: Container[str]) -> None:
        """Ends the notices of these kinds of damaged file, which a restore has replaced."""
        for kept, name in corrupt_files.find(self.directory).items():
            if corrupt_files.kind_of(name) in kinds and corrupt_files.is_recent(kept):
                corrupt_files.end_notice(kept)

    def peek(self) -> State:
        """Reads state.json, and changes nothing even if it is corrupt.

        It raises OSError or ValueError, or BridgeError for a newer format.
        """
        state = self.decode(STATE_FILE, partial(without_wrong_entries, State))
        return state or State(version=1)

    def load(self, model: type[State]) -> State:
        """Reads the state at a start, and reports the files that earlier runs kept aside."""
        for kept, name in corrupt_files.find(self.directory).items():
            if corrupt_files.is_recent(kept):
                self._note_kept(name, kept)
        state = self.read(STATE_FILE, partial(without_wrong_entries, model), is_essential=True)
        state = state or model(version=1)
        programme = self.read(PROGRAMME_FILE, partial(without_wrong_entries, StoredProgramme))
        state.programme = programme or state.programme
        return state

    def read(self, name: str, read: Reader[T], *, is_essential: bool = False) -> T | None:
        """Loads a JSON file. Returns None if it is missing or nothing in it can be used.

        An essential file of a newer release raises BridgeError, unless failures are tolerated.
        """
        mistakes: list[str] = []
        value = None
        try:
            value = self.decode(name, read, mistakes)
        except NewerFormatError as error:
            if is_essential and not self._tolerates_failures:
                raise
            self.untouchable.add(name)
            self.note_problem(f"reading {name}", str(error))
        except OSError as error:
            self.note_unreadable(name, error)
        except _TooLargeError:
            self._set_aside(name, f"was larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
        except ValueError:
            self._set_aside(name)
        if mistakes and value is not None:
            more = f", and {len(mistakes) - 1} more" if mistakes[1:] else ""
            _LOG.warning("In %s, %s%s", name, mistakes[0], more)
            self._set_aside(name, "was corrupt in part", stays=True)
            self.with_wrong_entries.add(name)
        return value

    def decode(self, name: str, read: Reader[T], mistakes: list[str] | None = None) -> T | None:
        """Returns a JSON file's value, or None if it is missing. Errors are raised, not noted."""
        path = self.directory / name
        try:
            with path.open("rb") as file:
                if os.fstat(file.fileno()).st_size > MAX_FILE_BYTES:
                    raise _TooLargeError
                return json_format.decode(file.read(), str(path), read, mistakes)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except MemoryError:
            raise OSError(errno.ENOMEM, os.strerror(errno.ENOMEM)) from None

    def read_short_text(self, name: str) -> str | None:
        """Returns the text of a small file, or None if it cannot be read."""
        try:
            with (self.directory / name).open("rb") as file:
                return file.read(4096).decode("utf-8-sig").strip()
        except (OSError, ValueError):
            return None

    def save(self, state: State) -> bool:
        """Writes state.json. Returns False if that failed and should be tried again."""
        return STATE_FILE in self.untouchable or self.write(STATE_FILE, state.encode())

    def save_programme(self, programme: StoredProgramme) -> bool:
        """Writes programme.json, as `save` does state.json."""
        return PROGRAMME_FILE in self.untouchable or self.write(PROGRAMME_FILE, programme.encode())

    def write(self, name: str, content: bytes) -> bool:
        """Replaces a file, and returns whether it has the new content. A failure is noted."""
        try:
            self._replace(name, content)
        except OSError as error:
            self.note_write_error(name, error)
            return False
        return True

    def save_or_refuse(self, name: str, content: bytes, *, may_use_reserve: bool = False) -> None:
        """Writes a file that a user has asked to keep, or raises RefusedError."""
        self.check_writable(name)
        try:
            self._replace(name, content, may_use_reserve=may_use_reserve)
        except OSError as error:
            raise self.refusal(name, error) from error

    def hold_room(self, name: str, size: int) -> None:
        """Holds the room to write a file anew on a full disk, or raises RefusedError."""
        try:
            reserve.hold(self.directory / name, size)
        except OSError as error:
            raise self.refusal(name, error) from error

    def fit_room(self, name: str) -> None:
        """Holds as much room as a file takes now, if the disk allows that."""
        with suppress(OSError):
            reserve.hold(self.directory / name, (self.directory / name).stat().st_size)

    def check_writable(self, name: str) -> None:
        """Raises RefusedError if a file holds what this run could not read."""
        if name in self.untouchable:
            cause = self._problems.get(f"reading {name}", "")
            raise RefusedError(f"{name} could not be read, so it is not replaced. {cause}")

    def refusal(self, name: str, error: OSError) -> RefusedError:
        return RefusedError(f"{self._write_problem(name, error)} Nothing was changed.")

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

    def note_unreadable(self, name: str, error: OSError) -> None:
        """Reports a file that cannot be read. It may be good, so it is not written in this run."""
        self.untouchable.add(name)
        self._note_read_error(name, error, "Until a restart, nothing is stored in it")

    def note_write_error(self, name: str, error: OSError) -> None:
        self.note_problem(name, self._write_problem(name, error))

    def note_problem(self, key: str, problem: str) -> None:
        if self._problems.get(key) != problem:
            _LOG.warning("%s", problem)
        self._problems[key] = problem

    def _replace(self, name: str, content: bytes, *, may_use_reserve: bool = False) -> None:
        """Replaces a file. It raises OSError only if the old one stands."""
        path = self.directory / name
        transaction.finish_committed(self.directory)
        try:
            try:
                write_atomically(path, content)
            except OSError as error:
                if not (may_use_reserve and reserve.helps(path, error)):
                    raise
                reserve.replace_within(path, content)
        except UnconfirmedError as error:
            problem = f"{path} is stored, but the disk did not confirm it: {error.strerror}."
            self.note_problem("unconfirmed", f"{problem} A power cut may undo the change.")
        else:
            self._problems.pop("unconfirmed", None)  # One sync confirms the whole directory.
        self._problems.pop(name, None)
        self.with_wrong_entries.discard(name)

    def _set_aside(self, name: str, fault: str = "was corrupt", *, stays: bool = False) -> bool:
        """Keeps a file aside, and returns whether that worked. If not, it is never overwritten."""
        path = self.directory / name
        try:
            self._note_kept(name, corrupt_files.keep(path, stays=stays))
        except OSError as error:
            self.untouchable.add(name)
            problem = f"{path} {fault}, and cannot be kept aside: {error.strerror}."
            self.note_problem(f"reading {name}", f"{problem} Mend that, and restart the bridge.")
            return False
        return True

    def _note_kept(self, name: str, kept: Path) -> None:
        key = f"corrupt {name}"
        fault, loss = corrupt_files.damage(name, kept, MAX_FILE_BYTES)
        self._kept_aside[key] = kept
        if loss:
            self._losses[key] = f"{name} {fault}. {loss}"
        sentences = (
            f"{self.directory / name} {fault}.",
            loss,
            corrupt_files.remedy(name, self.directory),
            f"The damaged file is kept as {kept.name}. This notice lasts "
            f"{corrupt_files.NOTICE_DAYS} days, or until you delete that file.",
        )
        self.note_problem(key, " ".join(filter(None, sentences)))

    def _note_read_error(self, name: str, error: OSError, outcome: str) -> None:
        cause = f"The bridge cannot read {self.directory / name}: {error.strerror}."
        self.note_problem(f"reading {name}", f"{cause} {outcome}.")

    def _write_problem(self, name: str, error: OSError) -> str:
        return f"Cannot store {self.directory / name}: {error.strerror or error}."
