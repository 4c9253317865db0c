"""Finds the bridge that a command means on this machine: its state directory and its file."""

import os
from contextlib import suppress
from pathlib import Path

from dm16x_bridge.cli import installed_service
from dm16x_bridge.config.load import is_missing
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.state.directory import StateDirectory, default_directory

USUAL_FILE = Path("bridge.yaml")


def demo_pointer() -> Path:
    """A running demo keeps the name of its temporary folder in this file."""
    return default_directory().with_name("dm16x-bridge-demo")


def find_store(state_dir: Path | None) -> StateDirectory:
    """The state directory that is named, or else that of the bridge on this machine.

    A running bridge comes first: the user's, the service's, then the demo's. With none running, an
    installed service comes before what the user once ran by hand.
    """
    users = StateDirectory(state_dir or default_directory())
    if state_dir is not None or users.in_use():
        return users
    service = StateDirectory(installed_service.STATE_DIRECTORY)
    if service.in_use():
        return service
    with suppress(OSError, ValueError):
        demo = StateDirectory(Path(demo_pointer().read_text()))
        if demo.in_use():
            return demo
    if not os.path.lexists(service.directory):
        return users
    is_meant = (
        installed_service.is_installed() or service.is_closed_to_us() or is_missing(users.directory)
    )
    return service if is_meant else users


def is_the_services(store: StateDirectory) -> bool:
    return store.directory == installed_service.STATE_DIRECTORY


def find_file(store: StateDirectory) -> Path | None:
    """The configuration file of the bridge that uses this state directory, if that is known."""
    _, last_run = store.owner()
    if store.in_use() and last_run:
        return last_run
    if is_the_services(store):
        return installed_service.configuration_file() or last_run
    return last_run


def require_access(store: StateDirectory) -> None:
    """Raises BridgeError if this account cannot read the state directory."""
    if store.is_closed_to_us():
        remedy = "Put sudo before the command."
        if is_the_services(store) and not is_missing(default_directory()):
            remedy += (
                f" For a bridge that you start by hand, give --state-dir {default_directory()}."
            )
        raise BridgeError(f"This account may not read {store.directory}.\n{remedy}")
