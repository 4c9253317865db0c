"""A frame: a level for each output of a chain.

It is kept as the 16-bit chips take it, big-endian and with the last output first. So it cannot
change once it is handed over, and on the shortest path nothing has to convert it.
"""

from functools import lru_cache
from typing import Final

import numpy as np
from numpy.typing import ArrayLike, NDArray

COMPILED: Final = (
    type(lambda: None).__name__ != "function"
)  # Whether mypyc has built the frame path.
Frame = bytes
Levels = NDArray[np.uint16]
WORD = np.dtype(">u2")


def frame_of(levels: ArrayLike) -> Frame:
    return np.asarray(levels)[::-1].astype(WORD).tobytes()


def levels_of(frame: Frame) -> Levels:
    return words_of(frame)[::-1]


def words_of(frame: Frame) -> Levels:
    """The levels in the frame's own order."""
    return np.frombuffer(frame, WORD)


@lru_cache(maxsize=32)
def shared(constant: bytes) -> bytes:
    """An equal one that is in use already, so that chains that are alike hold only one."""
    return constant
