"""Blacks a chain out."""

from dm16x_bridge.frames import Frame
from dm16x_bridge.lights.layer import Layer


class BlackoutLayer(Layer):
    """Hides the layers below while it is on. They keep running, and show again afterwards."""

    def __init__(self, dark: Frame) -> None:
        self.is_on = False
        self._dark = dark

    def apply(self, below: Frame, now: float) -> Frame:
        return self._dark if self.is_on else below
