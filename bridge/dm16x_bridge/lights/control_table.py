"""Decides who has each light of a chain: a console, or its home state."""

from collections.abc import Collection, Mapping

from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.light import Control, Light


class ControlTable:
    """Works out, from each light's `control` and the universes being sent, who has that light."""

    def __init__(
        self, lights: Mapping[str, Light], homes: Mapping[str, HomeState], sent: Collection[int]
    ) -> None:
        """Keeps `homes` itself, and not a copy. Call `update` when a home's `control` changes."""
        self.ignores_consoles = False
        self.sent = frozenset(sent)  # The universes that a console sends or holds.
        self.taken: frozenset[str] = frozenset()  # The lights that follow one of those.
        self.active_universes: frozenset[int] = frozenset()  # The universes of those lights.
        self._lights = lights
        self._homes = homes
        self.update()

    def control(self, light: Light) -> Control:
        """Returns the `control` that is in force for a light."""
        if self.ignores_consoles:
            return "home"
        return self._homes[light.id].control or light.control

    def follows_consoles(self, light: Light) -> bool:
        return self.control(light) != "home"

    def hides_home(self, light: Light) -> bool:
        """Returns whether a light's home state is kept from showing."""
        control = self.control(light)
        return control == "console" or (control == "auto" and light.id in self.taken)

    def update(self) -> None:
        """Works out `taken` and `active_universes` anew. Other threads may read both."""
        taken = [
            light
            for light in self._lights.values()
            if self.follows_consoles(light) and not self.sent.isdisjoint(light.universes)
        ]
        self.taken = frozenset(light.id for light in taken)
        self.active_universes = frozenset(number for light in taken for number in light.universes)
