"""Defines a frame: a PWM word for each output of a chain.

A frame is bytes, laid out as the 16-bit chips take them: big-endian, with the last output first. So
it cannot change once it is handed over, and for those chips nothing has to convert it.
"""

from functools import lru_cache
from importlib.util import find_spec
from typing import Final

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Whether mypyc has built the frame path. It makes a class of each lambda.
COMPILED: Final = type(lambda: None).__name__ != "function"
# Whether `loops` stands in for numpy. It needs librt, which uv leaves out when it installs from the
# source, because only the build knows of that dependency.
USES_LOOPS: Final = COMPILED and find_spec("librt") is not None
Frame = bytes
Levels = NDArray[np.uint16]
WORD = np.dtype(">u2")


def frame_of(levels: ArrayLike) -> Frame:
    """Makes a frame from a word for each output, from output 0 on."""
    return np.asarray(levels)[::-1].astype(WORD).tobytes()


def levels_of(frame: Frame) -> Levels:
    """Returns the words of a frame from output 0 on."""
    return words_of(frame)[::-1]


def words_of(frame: Frame) -> Levels:
    """Returns the words of a frame in the frame's own order."""
    return np.frombuffer(frame, WORD)


@lru_cache(maxsize=32)
def shared(constant: bytes) -> bytes:
    """Returns equal bytes that are already in use, so that like chains hold only one copy."""
    return constant
