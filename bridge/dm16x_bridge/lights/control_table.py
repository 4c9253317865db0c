"""Decides who has each light of a chain: a console, a show, or its home state."""

from collections.abc import Collection, Mapping

from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.light import Control, Light
from dm16x_bridge.lights.parts import NO_PARTS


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
        self.parts = NO_PARTS  # The player's lights, on any chain.
        self.in_show: frozenset[str] = frozenset()  # Those of its show that no console hides.
        self.covered: frozenset[str] = frozenset()  # The same for its scene.
        self._lights = lights
        self._homes = homes
        self.update()

    def control(self, light: Light) -> Control:
        """Returns the `control` that is in force for a light."""
        return "home" if self.ignores_consoles else self._chosen_control(light)

    def follows_consoles(self, light: Light) -> bool:
        return self.control(light) != "home"

    def hides_home(self, light: Light) -> bool:
        """Returns whether a light's home state, or a scene's in its place, is kept from showing."""
        if light.id in self.covered:
            return False
        if light.id in self.in_show:
            return self._chosen_control(light) != "htp"
        return self.shows_only_consoles(light)

    def shows_only_consoles(self, light: Light) -> bool:
        control = self.control(light)
        return control == "console" or (control == "auto" and light.id in self.taken)

    def released_by(self, sent: frozenset[int]) -> list[str]:
        """Returns the lights that consoles let go of, if they now send only these universes."""
        return [
            light_id for light_id in self.taken if sent.isdisjoint(self._lights[light_id].universes)
        ]

    def update(self) -> None:
        """Works out who has each light anew. Other threads may read them."""
        taken = [
            light
            for light in self._lights.values()
            if self.follows_consoles(light) and not self.sent.isdisjoint(light.universes)
        ]
        self.taken = frozenset(light.id for light in taken)
        self.active_universes = frozenset(number for light in taken for number in light.universes)
        self.in_show = self._free_for_the_player(self.parts.in_show)
        self.covered = self._free_for_the_player(frozenset(self.parts.covers))

    def _free_for_the_player(self, light_ids: frozenset[str]) -> frozenset[str]:
        return frozenset(
            light_id
            for light_id in light_ids.intersection(self._lights) - self.taken
            if self._chosen_control(self._lights[light_id]) != "home"
        )

    def _chosen_control(self, light: Light) -> Control:
        return self._homes[light.id].control or light.control
