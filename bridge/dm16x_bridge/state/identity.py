"""Keeps the id that Home Assistant knows a bridge by, and the token of its API."""

import hashlib
import re
import secrets
import socket
from contextlib import suppress
from pathlib import Path

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.state.directory import StateDirectory


def bridge_id(store: StateDirectory) -> str:
    """Returns the stored id, or else makes one and stores it."""
    if (stored := store.read_short_text("id")) and re.fullmatch("[0-9a-f]{12}", stored):
        return stored
    # Derived, so that it is the same next time even if it cannot be stored.
    machine = socket.gethostname()
    with suppress(OSError):
        machine += Path("/etc/machine-id").read_text()
    new_id = hashlib.sha256(f"{machine}{store.directory.absolute()}".encode()).hexdigest()[:12]
    if store.make_way("id", "Mend that and restart, or Home Assistant may not know it"):
        store.write("id", new_id.encode())
    return new_id


def stored_token(store: StateDirectory) -> str | None:
    """Returns the token that is stored, if there is a valid one."""
    token = store.read_short_text("token")
    if not (token and re.fullmatch("[!-~]{12,256}", token)):
        return None
    store.problems.pop("token", None)
    store.problems.pop("reading token", None)
    return token


def token(store: StateDirectory) -> str:
    """Returns the stored token, or else makes one and stores it.

    If a new one cannot be stored, nobody knows it. So the API is shut, and never open.
    """
    if token := stored_token(store):
        return token
    token = secrets.token_urlsafe(24)
    shut = "Nobody can use the API until you"
    may_write = store.make_way("token", f"{shut} mend that")
    if may_write and not store.write("token", token.encode() + b"\n"):
        store.note_problem("token", f'{store.problems["token"]} {shut} set "api.token".')
    return token


def replace_token(store: StateDirectory) -> str:
    """Stores a new token and returns it. Raises BridgeError if it cannot be stored."""
    token = secrets.token_urlsafe(24)
    with suppress(OSError):
        store.directory.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not store.write("token", token.encode() + b"\n"):
        raise BridgeError(store.problems["token"])
    return token
