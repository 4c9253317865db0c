"""Keeps Python's garbage collector from holding up frames.

A full collection keeps the GIL while it walks every object, and a large patch has many. So what
lasts is frozen, which the collector passes over, and it is walked only while no light changes.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


class GcScheduler:
    def __init__(self) -> None:
        self._unswept = False

    @contextmanager
    def lasting(self) -> Iterator[None]:
        """For making many objects that will stay."""
        gc.disable()
        try:
            yield
        finally:
            gc.freeze()
            gc.enable()
            self._unswept = True

    def sweep_if_needed(self) -> None:
        if self._unswept:
            self.sweep()

    def sweep(self) -> None:
        self._unswept = False
        gc.unfreeze()
        gc.collect()
        gc.freeze()
