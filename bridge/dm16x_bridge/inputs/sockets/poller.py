"""Waits until some of many sockets can be read."""

import math
import select
import sys
from collections.abc import Callable
from typing import Final

_MOST_READY: Final = 64


class Poller:
    """Waits on file descriptors. On Linux it calls epoll itself, since `selectors` is slower."""

    def __init__(self) -> None:
        self._descriptors: set[int] = set()
        self._poll: Callable[[float, int], list[tuple[int, int]]] = self._select
        if sys.platform == "linux":
            self._epoll = select.epoll()
            self._poll = self._epoll.poll

    def register(self, descriptor: int) -> None:
        self._descriptors.add(descriptor)
        if sys.platform == "linux":
            self._epoll.register(descriptor, select.EPOLLIN)

    def unregister(self, descriptor: int) -> None:
        self._descriptors.remove(descriptor)
        if sys.platform == "linux":
            self._epoll.unregister(descriptor)

    def wait(self, seconds: float) -> list[tuple[int, int]]:
        """Returns each descriptor that is ready, paired with its events."""
        return self._poll(-1.0 if seconds == math.inf else max(seconds, 0.0), _MOST_READY)

    def fileno(self) -> int:
        """On Linux, a descriptor that can be read when any of these can."""
        return self._epoll.fileno()

    def close(self) -> None:
        if sys.platform == "linux":
            self._epoll.close()

    def _select(self, seconds: float, most: int) -> list[tuple[int, int]]:
        ready = select.select(self._descriptors, [], [], None if seconds < 0 else seconds)[0]
        return [(descriptor, 1) for descriptor in ready[:most]]
