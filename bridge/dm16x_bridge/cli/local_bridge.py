"""Finds the bridge that a command means on this machine: its state directory and its file."""

import os
from contextlib import suppress
from pathlib import Path

from dm16x_bridge.cli import installed_service
from dm16x_bridge.config.load import is_missing
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.state import ownership
from dm16x_bridge.state.directory import StateDirectory, default_directory

USUAL_FILE = Path("bridge.yaml")


def demo_pointer() -> Path:
    """Returns the file in which a running demo notes its temporary state directory."""
    return default_directory().with_name("dm16x-bridge-demo")


def find_store(state_dir: Path | None) -> StateDirectory:
    """Returns the state directory that is named, or else that of the bridge on this machine.

    A running bridge comes first: the user's, the service's, then the demo's. With none running, an
    installed service comes before what the user once ran by hand.
    """
    users_store = StateDirectory(state_dir or default_directory())
    if state_dir is not None or ownership.in_use(users_store):
        return users_store
    service_store = StateDirectory(installed_service.STATE_DIRECTORY)
    if ownership.in_use(service_store):
        return service_store
    with suppress(OSError, ValueError):
        demo_store = StateDirectory(Path(demo_pointer().read_text()))
        if ownership.in_use(demo_store):
            return demo_store
    if not os.path.lexists(service_store.directory):
        return users_store
    is_meant = (
        installed_service.is_installed()
        or ownership.is_closed_to_us(service_store)
        or is_missing(users_store.directory)
    )
    return service_store if is_meant else users_store


def is_the_services(store: StateDirectory) -> bool:
    """Returns whether this is the state directory of the installed service."""
    return store.directory == installed_service.STATE_DIRECTORY


def find_file(store: StateDirectory) -> Path | None:
    """Returns the configuration file of the bridge that uses this state directory, if that is
    known.
    """
    _, last_run = ownership.owner(store)
    if ownership.in_use(store) and last_run:
        return last_run
    if is_the_services(store):
        return installed_service.configuration_file() or last_run
    return last_run


def require_access(store: StateDirectory) -> None:
    """Raises BridgeError if this account cannot read the state directory."""
    if ownership.is_closed_to_us(store):
        remedy = "Put sudo before the command."
        if is_the_services(store) and not is_missing(default_directory()):
            remedy += (
                f" For a bridge that you start by hand, give --state-dir {default_directory()}."
            )
        raise BridgeError(f"This account may not read {store.directory}.\n{remedy}")
