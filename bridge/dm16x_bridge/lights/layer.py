"""Defines the interface of the layers that a mixer stacks to make a chain's frame."""

from abc import ABC, abstractmethod

from dm16x_bridge.frames import Frame


class Layer(ABC):
    """Changes the frame that the layers below it have made."""

    @abstractmethod
    def apply(self, below: Frame, now: float) -> Frame:
        """Returns the frame with this layer on top. An idle layer returns `below` itself."""

    def is_moving(self) -> bool:
        """Returns whether its part of the next frame may differ, with no further input."""
        return False
