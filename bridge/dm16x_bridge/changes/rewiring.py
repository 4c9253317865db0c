"""Carries all that is kept under a light's id over to a changed configuration."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from dm16x_bridge.config.model import Config
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.rewiring import Origin, carried_over, find_origins
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.state.led_map import LedMap
from dm16x_bridge.state.model import LightStates


class Rewiring:
    """Follows the lights that were split, joined, shortened, reordered or given another id.

    It goes by their LEDs alone, so the outcome is the same however the file was changed.
    """

    def __init__(self, before: LedMap, after: Config) -> None:
        self.chain_ids = before.chain_ids_in(after)
        self._old_lights = before.lights_in(after)
        self.origins = find_origins(self._old_lights, after.lights)
        # The light that takes the place of each one that has gone. If several share its LEDs,
        # that is the first.
        self.new_ids = {
            origin.source_id: origin.light.id
            for origin in reversed(self.origins)
            if origin.source_id not in after.lights
        }

    def merged_in(self, homes: Mapping[str, HomeState]) -> set[str]:
        """Returns the vanished lights whose pixels all live on in other lights of these states."""
        taken = Counter(
            light_id
            for origin in self.origins
            if origin.source_id in homes
            for light_id, _ in origin.absorbed.values()
        )
        return {key for key, pixels in taken.items() if pixels == self._old_lights[key].count}

    def states(self, states: LightStates) -> LightStates:
        """Returns the states with which every LED goes on showing what it does now."""
        if not self.origins:
            return states
        overrides = dict(states.overrides.lights)
        for old_id, new_id in self.new_ids.items():
            overrides.pop(new_id, None)
            if old_id in overrides:
                overrides[new_id] = overrides.pop(old_id)
        left_out = states.left_out.union(
            origin.light.id for origin in self.origins if origin.source_id in states.left_out
        )
        show_levels = dict(states.show_levels)
        for origin in self.origins:
            if origin.source_id in states.show_levels:
                show_levels[origin.light.id] = states.show_levels[origin.source_id]
        return LightStates(
            self._homes(self.origins, states.homes),
            states.overrides.changed(lights=overrides),
            left_out.difference(self.new_ids),
            {key: level for key, level in show_levels.items() if key not in self.new_ids},
        )

    def scenes(self, scenes: Mapping[str, Scene]) -> dict[str, Scene]:
        """Returns the scenes with which every LED shows what it was stored with.

        A light that has only gained or lost pixels at its end is fitted when it is recalled. So it
        stays as it is stored, and a count that was lowered by mistake costs no colours.
        """
        heirs = set(self.new_ids.values())
        rewired = {}
        for scene_id, scene in scenes.items():
            # A light that comes back to the file finds what the scene has kept for it.
            wanted = [
                origin
                for origin in self.origins
                if not origin.keeps_its_numbers
                or any(light_id in scene.lights for light_id, _ in origin.absorbed.values())
                if origin.light.id == origin.source_id
                or origin.light.id in heirs
                or origin.light.id not in scene.lights
            ]
            rewired[scene_id] = replace(scene, lights=self._homes(wanted, scene.lights))
        return rewired

    def checksum_with_old_ids(self, config: Config) -> int:
        """Returns the patch's checksum as it was, if the lights' ids are all that has changed."""
        old_ids = {new_id: old_id for old_id, new_id in self.new_ids.items()}
        lights = {
            light_id: replace(light, id=old_ids[light_id]) if light_id in old_ids else light
            for light_id, light in config.lights.items()
        }
        return replace(config, lights=lights).patch_checksum

    def _homes(self, origins: list[Origin], homes: Mapping[str, HomeState]) -> dict[str, HomeState]:
        gone = self.merged_in(homes).union(self.new_ids)
        staying = {key: home for key, home in homes.items() if key not in gone}
        return staying | carried_over(origins, homes)
