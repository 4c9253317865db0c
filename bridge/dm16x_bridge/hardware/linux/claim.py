"""Keeps two bridges off one SPI bus, which Linux would let any number of programs open."""

import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from dm16x_bridge.errors import BusTakenError


@contextmanager
def claim(bus: str) -> Iterator[None]:
    """Holds a bus for this process, or raises BusTakenError.

    The lock is an abstract socket. It needs no file that all users can write, and dies with its
    process.
    """
    name = b"\0dm16x-bridge" + bus.encode()[-80:]
    with socket.socket(socket.AF_UNIX) as holder:
        try:
            holder.bind(name)
        except OSError as error:
            raise BusTakenError(
                f"Another bridge{_owner(name)} is driving {bus}.\nStop it, or use another bus."
            ) from error
        holder.listen()
        yield


def _owner(name: bytes) -> str:
    """Returns " (pid 123)" for the process that holds the lock, or "" if that is not known."""
    with suppress(OSError), socket.socket(socket.AF_UNIX) as caller:
        caller.setblocking(False)
        caller.connect(name)
        pid, _, _ = struct.unpack(
            "3i", caller.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
        )
        return f" (pid {pid})"
    return ""
