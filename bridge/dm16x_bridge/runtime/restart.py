"""Starts the bridge again in the same process, so that it needs no service manager to restart."""

import os
import socket
import sys
from typing import NoReturn

from dm16x_bridge.realtime import reload_signal, scheduling
from dm16x_bridge.runtime import process

_VARIABLE = "DM16X_RESTARTED"  # Holds the descriptor of the socket that is handed on, if any.
_START_TIMEOUT_S = 300  # A slow machine may take longer to start than systemd's watchdog allows.


class Restart(Exception):  # noqa: N818 (It is a request, not an error.)
    """Asks for a restart. It is raised once the bridge has stopped."""

    def __init__(self, listener: socket.socket | None) -> None:
        """Takes the API's new socket, so that browsers can connect during the restart."""
        super().__init__()
        self.listener = listener

    def carry_out(self) -> NoReturn:
        """Replaces this process with a new run of the same command."""
        handed_on = ""
        if self.listener and sys.platform != "win32":
            self.listener.set_inheritable(True)
            handed_on = str(self.listener.fileno())
        # The new program would take over this thread's core and priority.
        scheduling.give_every_core(0)
        scheduling.make_ordinary(scheduling.Priority.CHORES)
        process.notify_systemd(f"WATCHDOG_USEC={_START_TIMEOUT_S * 1_000_000}")
        reload_signal.hold_back()
        sys.stdout.flush()
        command = [sys.executable, *sys.orig_argv[1:]]
        os.execve(sys.executable, command, os.environ | {_VARIABLE: handed_on})


def has_restarted() -> bool:
    return _VARIABLE in os.environ


def reset_watchdog() -> None:
    """Gives systemd's watchdog its usual time back, once a restart is over."""
    if has_restarted() and (usual := os.environ.get("WATCHDOG_USEC")):
        process.notify_systemd(f"WATCHDOG_USEC={usual}")


def inherited_listener() -> socket.socket | None:
    """Returns the socket that the bridge opened before it restarted. Call it once."""
    descriptor = os.environ.get(_VARIABLE, "")
    if not descriptor.isdecimal():
        return None
    os.environ[_VARIABLE] = ""
    listener = socket.socket(fileno=int(descriptor))
    listener.set_inheritable(False)
    return listener
