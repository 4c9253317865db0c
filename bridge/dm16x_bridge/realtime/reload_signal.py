"""Holds SIGHUP back while the bridge starts or restarts.

The signal asks for a reload. Until its handler is installed, it would end the process instead.
"""

import signal
import sys


def hold_back() -> None:
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})


def let_through() -> None:
    """Delivers a signal that has been waiting, and all later ones."""
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGHUP})
