"""Defines the interface of the layers that a mixer stacks to make a chain's frame."""

from abc import ABC, abstractmethod

import numpy as np

from dm16x_bridge.frames import WORD, Frame, words_of


class Layer(ABC):
    """Changes the frame that the layers below it have made."""

    @abstractmethod
    def apply(self, below: Frame, now: float) -> Frame:
        """Returns the frame with this layer on top. An idle layer returns `below` itself."""

    def is_moving(self) -> bool:
        """Returns whether its part of the next frame may differ, with no further input."""
        return False


def higher(one: Frame, other: Frame, dark: Frame) -> Frame:
    """Returns the higher word of each output. That takes no time if either is `dark` itself."""
    if one is dark:
        return other
    if other is dark:
        return one
    return np.maximum(words_of(one), words_of(other)).astype(WORD).tobytes()
