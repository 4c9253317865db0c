"""Tells how this bridge was installed, so that advice names commands that its owner can run."""

import os
import sys
from pathlib import Path

PACKAGE_HOME = Path("/usr/lib/dm16x-bridge")


def is_app() -> bool:
    """Whether this is the Home Assistant app, whose owner has no shell on the machine."""
    return "SUPERVISOR_TOKEN" in os.environ


def is_package() -> bool:
    """Whether this program came from the Debian package."""
    return Path(sys.prefix) == PACKAGE_HOME


def is_service() -> bool:
    """Whether systemd runs this process from the bridge's unit, which sets both variables."""
    return "NOTIFY_SOCKET" in os.environ and "STATE_DIRECTORY" in os.environ


def command(arguments: str) -> str:
    """The line that the owner types to run a command on this bridge."""
    if is_package():
        return f"sudo dm16x-bridge {arguments}"
    if is_service():  # sudo does not search the folders into which pipx installs.
        return f"sudo $(command -v dm16x-bridge) {arguments}"
    return f"dm16x-bridge {arguments}"
