"""Decides what a light shows once its console has gone and the hold is over."""

from collections.abc import Callable, Collection, Mapping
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
        # The player sets this. It gets the lights that `on_loss` applies to, and the time.
        self.on_release: Callable[[Collection[str], float], None] = lambda *_: None

    def announce_release(self, light_ids: Collection[str], now: float) -> None:
        """Offers the player the lights that their console is about to let go of."""
        if self.on_loss.show or self.on_loss.playlist:
            released = [light_id for light_id in light_ids if not self._keeps_home(light_id, now)]
            if released:
                self.on_release(released, now)

    def home_after_loss(self, light: Light, home: HomeState, now: float) -> HomeState:
        """Returns the home state that a light goes to when its console lets go of it."""
        keeps_home = self._keeps_home(light.id, now)
        self.keeps_home_until.pop(light.id, None)
        if keeps_home:
            return home
        if light.id in self.scene:
            return scenes.fitted(light, self.scene[light.id], home)
        return replace(home, on=False) if self.on_loss.blackout else home

    def _keeps_home(self, light_id: str, now: float) -> bool:
        return light_id in self.keeps_home_until and now <= self.keeps_home_until[light_id]
