"""Lets one bridge claim a state directory, and lets the commands find that bridge."""

import json
import os
import shutil
from contextlib import suppress
from pathlib import Path

from dm16x_bridge.config import schema
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.state import transaction
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.directory_lock import DirectoryLock
from dm16x_bridge.state.files import write_atomically
from dm16x_bridge.state.model import STATE_FILE
from dm16x_bridge.text import printable


def claim(store: StateDirectory, config_file: Path) -> DirectoryLock:
    """Locks the directory for this bridge. Raises BridgeError if another one has it."""
    lock = DirectoryLock(store.directory)
    try:
        store.directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not lock.acquire():
            pid, file = owner(store)
            raise BridgeError(
                f"Another bridge (pid {pid}, running {printable(str(file))}) is using "
                f"{store.directory}.\nStop it, or give this one its own --state-dir."
            )
        transaction.recover(store.directory)
        shutil.rmtree(store.directory / transaction.UNPACKED, ignore_errors=True)
        write_atomically(store.directory / "owner", f"{os.getpid()} {config_file}".encode())
    except OSError as error:
        store.note_write_error(STATE_FILE, error)
    return lock


def owner(store: StateDirectory) -> tuple[str, Path | None]:
    """Returns the process id and the configuration file of the last bridge to run here."""
    pid, _, file = (store.read_short_text("owner") or "").partition(" ")
    return printable(pid) or "unknown", Path(file) if file else None


def save_api(store: StateDirectory, address: schema.Api) -> None:
    """Records where the API listens, and the token that the running file sets, if any.

    So commands reach the bridge even after its file has been edited.
    """
    fields = address.model_dump() | {"pid": str(os.getpid())}
    with suppress(OSError):  # Then the commands go by the file.
        write_atomically(store.directory / "address", json.dumps(fields).encode())


def last_api(store: StateDirectory, pid: str | None = None) -> schema.Api | None:
    """Returns what `save_api` recorded last. With `pid`, only that process's record counts.

    The record of an older release says nothing of the token, which is then left unset.
    """
    with suppress(ValueError, TypeError, KeyError):
        fields = json.loads(store.read_short_text("address") or "")
        if pid in (None, fields["pid"]):
            tls = fields["tls"] and schema.Tls.model_construct(**fields["tls"])
            api = schema.Api.model_construct(host=fields["host"], port=fields["port"], tls=tls)
            if "token" in fields:
                return api.model_copy(update={"token": fields["token"]})
            return api
    return None


def is_closed_to_us(store: StateDirectory) -> bool:
    """Returns whether this account is denied the directory, or the token in it."""
    try:
        os.stat(store.directory / "token")
    except OSError as error:
        return isinstance(error, PermissionError)
    return not os.access(store.directory / "token", os.R_OK)


def in_use(store: StateDirectory) -> bool:
    """Returns whether a running bridge has locked the directory."""
    lock = DirectoryLock(store.directory)
    if not os.path.exists(lock.file):  # Trying the lock would create its file.
        return False
    try:
        return not lock.acquire()
    except OSError:
        return False
    finally:
        lock.release()
