"""Tells how this bridge was installed, so that advice names commands that its owner can run."""

import os
import shlex
import sys
from pathlib import Path

PACKAGE_HOME = Path("/usr/lib/dm16x-bridge")


def is_app() -> bool:
    """Returns whether this is the Home Assistant app, whose owner has no shell on the machine."""
    return "SUPERVISOR_TOKEN" in os.environ


def is_package() -> bool:
    """Returns whether this program came from the Debian package."""
    return Path(sys.prefix) == PACKAGE_HOME


def is_service() -> bool:
    """Returns whether systemd runs this process from the bridge's unit, which sets these."""
    return "NOTIFY_SOCKET" in os.environ and "STATE_DIRECTORY" in os.environ


def why_plain() -> str | None:
    """Returns why the bridge is plain Python although it was meant to be compiled."""
    note = Path(__file__).with_name("not-compiled.txt")  # The build writes it.
    return note.read_text().strip() if note.exists() else None


def where_the_token_is() -> str:
    if is_app():
        return 'The app\'s page has it under Set up, in the link of "Open on a phone".'
    return f'"{command("token")}" prints the token.'


def gain_access_to_file(path: Path) -> str:
    """Returns what to do about a configuration file that this process may not read."""
    if not is_service():
        return "If it is the service's, put sudo before the command."
    account = os.environ.get("USER", "dm16x")
    return f'Give it to the service with "sudo chown {account} {shlex.quote(str(path))}".'


def command(arguments: str) -> str:
    """Returns the line that the owner types to run a command on this bridge."""
    if is_package():
        return f"sudo dm16x-bridge {arguments}"
    if is_service():  # sudo does not search the folders into which pipx installs.
        return f"sudo $(command -v dm16x-bridge) {arguments}"
    return f"dm16x-bridge {arguments}"
