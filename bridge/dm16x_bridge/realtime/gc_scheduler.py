"""Keeps Python's garbage collector from holding up frames.

A full collection keeps the GIL while it walks every object, and a large patch has many. So objects
that will last are frozen, which makes the collector pass over them. They are collected only while
no light changes.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def making_lasting_objects() -> Iterator[None]:
    """Turns the collector off for a block, and freezes all that the block has made."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


class GcScheduler:
    """Knows whether garbage has been frozen, and collects it when its caller says it is safe."""

    def __init__(self) -> None:
        self._has_frozen_garbage = True  # Starting up leaves some.

    @contextmanager
    def making_lasting_objects(self) -> Iterator[None]:
        """Works like the function of this name, and has the frozen garbage collected later."""
        try:
            with making_lasting_objects():
                yield
        finally:
            self._has_frozen_garbage = True

    def collect_if_needed(self) -> None:
        """Collects the garbage among the frozen objects. Call it only while no light changes."""
        if self._has_frozen_garbage:
            self._has_frozen_garbage = False
            gc.unfreeze()
            gc.collect()
            gc.freeze()
