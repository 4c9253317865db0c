"""Keeps Python's garbage collector from holding up frames.

A full collection keeps the GIL while it walks every object, and a large patch has many. So objects
that will last are frozen, which makes the collector pass over them. They are collected only while
no light changes.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_USUAL_THRESHOLDS = gc.get_threshold()
_NEWEST_OBJECTS = 2000
_NEVER = 1 << 30


@contextmanager
def making_lasting_objects() -> Iterator[None]:
    """Freezes all that a block has made. Meanwhile only the newest objects are collected.

    That takes a moment each time, and keeps most garbage from being frozen with the rest.
    """
    gc.set_threshold(_NEWEST_OBJECTS, _NEVER, _NEVER)
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(*_USUAL_THRESHOLDS)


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
