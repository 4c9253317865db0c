"""Decides what a light shows once its console has gone and the hold is over."""

from collections.abc import Mapping
from dataclasses import replace

from dm16x_bridge.lights import scenes
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.light import Light, OnLoss


class LossPolicy:
    """Applies `on_loss` to the lights of one chain."""

    def __init__(self, on_loss: OnLoss) -> None:
        self.on_loss = on_loss
        self.scene: Mapping[str, HomeState] = {}  # The lights of the scene that it names.
        # Lights that were given a command during a hold, and when that hold will have ended.
        self.keeps_home_until: dict[str, float] = {}

    def home_after_loss(self, light: Light, home: HomeState, now: float) -> HomeState:
        """Returns the home state that a light goes to when its console lets go of it."""
        kept_until = self.keeps_home_until.pop(light.id, None)
        if kept_until is not None and now <= kept_until:
            return home
        if light.id in self.scene:
            return scenes.fitted(light, self.scene[light.id], home)
        return replace(home, on=False) if self.on_loss.blackout else home
