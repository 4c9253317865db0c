"""Reads and writes the state directory: the bridge's id, its token, its state and its scenes."""

import hashlib
import itertools
import json
import logging
import os
import re
import secrets
import socket
import sys
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from filelock import FileLock, Timeout

from dm16x_bridge.config import schema
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.state import transaction
from dm16x_bridge.state.files import write_atomically
from dm16x_bridge.state.model import VERSION, Scenes, State
from dm16x_bridge.text import printable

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
        self._lock = FileLock(directory / "lock", blocking=False, thread_local=False)
        self._unreadable: set[str] = set()  # The files that must not be overwritten.

    def claim(self, config_file: Path) -> None:
        """Locks the directory for this bridge. Raises BridgeError if another one has it."""
        try:
            self.directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock.acquire()
            transaction.recover(self.directory)
            write_atomically(self.directory / "owner", f"{os.getpid()} {config_file}".encode())
        except Timeout:
            pid, file = self.owner()
            raise BridgeError(
                f"Another bridge (pid {pid}, running {printable(str(file))}) is using "
                f"{self.directory}.\nStop it, or give this one its own --state-dir."
            ) from None
        except OSError as error:
            self._note_write_error("state.json", error)

    def owner(self) -> tuple[str, Path | None]:
        """Returns the process id and the configuration file of the last bridge to run here."""
        pid, _, file = (self._read_short_text("owner") or "").partition(" ")
        return printable(pid) or "unknown", Path(file) if file else None

    def save_api(self, address: schema.Api) -> None:
        """Records where the API listens, and the token that the running file sets, if any.

        So commands reach the bridge even after its file has been edited.
        """
        fields = address.model_dump() | {"pid": str(os.getpid())}
        with suppress(OSError):  # Then the commands go by the file.
            write_atomically(self.directory / "address", json.dumps(fields).encode())

    def last_api(self, pid: str | None = None) -> schema.Api | None:
        """Returns what `save_api` recorded last. With `pid`, only that process's record counts.

        The record of an older release says nothing of the token, which is then left unset.
        """
        with suppress(ValueError, TypeError, KeyError):
            fields = json.loads(self._read_short_text("address") or "")
            if pid in (None, fields["pid"]):
                tls = fields["tls"] and schema.Tls.model_construct(**fields["tls"])
                api = schema.Api.model_construct(host=fields["host"], port=fields["port"], tls=tls)
                if "token" in fields:
                    return api.model_copy(update={"token": fields["token"]})
                return api
        return None

    def is_closed_to_us(self) -> bool:
        """Returns whether this account is denied the directory, or the token in it."""
        try:
            os.stat(self.directory / "token")
        except OSError as error:
            return isinstance(error, PermissionError)
        return not os.access(self.directory / "token", os.R_OK)

    def in_use(self) -> bool:
        """Returns whether a running bridge has locked the directory."""
        if not os.path.exists(self._lock.lock_file):  # Trying the lock would create its file.
            return False
        try:
            with self._lock:
                return False
        except Timeout:
            return True
        except OSError:
            return False

    def release(self) -> None:
        self._lock.release(force=True)

    def bridge_id(self) -> str:
        """Returns the stored id, or else makes one and stores it."""
        if (stored := self._read_short_text("id")) and re.fullmatch("[0-9a-f]{12}", stored):
            return stored
        # Derived, so that it is the same next time even if it cannot be stored.
        machine = socket.gethostname()
        with suppress(OSError):
            machine += Path("/etc/machine-id").read_text()
        new_id = hashlib.sha256(f"{machine}{self.directory.absolute()}".encode()).hexdigest()[:12]
        if self._make_way("id", "Mend that and restart, or Home Assistant may not know it"):
            self._write("id", new_id.encode())
        return new_id

    def stored_token(self) -> str | None:
        """Returns the token that is stored, if there is a valid one."""
        token = self._read_short_text("token")
        if not (token and re.fullmatch("[!-~]{12,256}", token)):
            return None
        self.problems.pop("token", None)
        self.problems.pop("reading token", None)
        return token

    def token(self) -> str:
        """Returns the stored token, or else makes one and stores it.

        If a new one cannot be stored, nobody knows it. So the API is shut, and never open.
        """
        if token := self.stored_token():
            return token
        token = secrets.token_urlsafe(24)
        shut = "Nobody can use the API until you"
        may_write = self._make_way("token", f"{shut} mend that")
        if may_write and not self._write("token", token.encode() + b"\n"):
            self._note_problem("token", f'{self.problems["token"]} {shut} set "api.token".')
        return token

    def replace_token(self) -> str:
        """Stores a new token and returns it. Raises BridgeError if it cannot be stored."""
        token = secrets.token_urlsafe(24)
        with suppress(OSError):
            self.directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not self._write("token", token.encode() + b"\n"):
            raise BridgeError(self.problems["token"])
        return token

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
            self._note_problem(f"reading {name}", str(too_new))
        except OSError as error:
            self._unreadable.add(name)
            self._note_read_error(name, error, "Until a restart, nothing is stored in it")
        return model(version=1)

    def save(self, state: State) -> bool:
        """Writes state.json. Returns False if that failed and should be tried again.

        A file that could be neither read nor kept aside is never overwritten.
        """
        if "id" in self.problems:
            self.bridge_id()  # This tries again to store it.
        content = state.model_dump_json(exclude_none=True).encode()
        return "state.json" in self._unreadable or self._write("state.json", content)

    def save_or_refuse(self, name: str, content: bytes) -> None:
        """Writes a file that a user has asked to keep, or raises RefusedError."""
        if name in self._unreadable:
            raise RefusedError(f"{self.directory / name} could not be read, so it is not replaced.")
        if not self._write(name, content):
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

    def _read_short_text(self, name: str) -> str | None:
        try:
            with (self.directory / name).open("rb") as file:
                return file.read(4096).decode("utf-8-sig").strip()
        except (OSError, ValueError):
            return None

    def _write(self, name: str, content: bytes) -> bool:
        try:
            write_atomically(self.directory / name, content)
        except OSError as error:
            self._note_write_error(name, error)
            return False
        self.problems.pop(name, None)
        return True

    def _make_way(self, name: str, outcome: str) -> bool:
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
            self._note_problem(
                f"corrupt {name}", f"{path} is corrupt, and cannot be moved: {error.strerror}."
            )
            return False
        self._note_problem(f"corrupt {name}", f"{path} was corrupt. It is kept as {kept.name}.")
        return True

    def _note_read_error(self, name: str, error: OSError, outcome: str) -> None:
        cause = f"The bridge cannot read {self.directory / name}: {error.strerror}."
        self._note_problem(f"reading {name}", f"{cause} {outcome}.")

    def _note_write_error(self, name: str, error: OSError) -> None:
        self._note_problem(
            name, f"Cannot store {self.directory / name}: {error.strerror or error}."
        )

    def _note_problem(self, key: str, problem: str) -> None:
        if self.problems.get(key) != problem:
            _LOG.warning("%s", problem)
        self.problems[key] = problem
