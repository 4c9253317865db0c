"""Carries home states and scenes over to lights that were split, shortened or reordered."""

import asyncio
from collections.abc import Mapping
from dataclasses import replace

from dm16x_bridge.config.model import Config
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.rewiring import Origin, carried_over, find_origins
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.runtime.bridge import Bridge


class Rewiring:
    """Carries the states over one change of the configuration.

    Call `prepare` before a new configuration is applied, and `finish` once it is.
    """

    def __init__(self, bridge: Bridge) -> None:
        self._bridge = bridge
        self._origins: list[Origin] = []
        self._homes: dict[str, HomeState] = {}

    async def prepare(self, config: Config) -> None:
        """Stores the states of new lights, so that a part that is split off never goes dark."""
        rig = self._bridge.rig
        self._origins = await asyncio.to_thread(find_origins, rig.file.lights, config.lights)
        self._homes = await asyncio.to_thread(carried_over, self._origins, rig.lights.homes())
        new_homes = {
            light_id: home
            for light_id, home in self._homes.items()
            if light_id not in rig.file.lights
        }
        await self._bridge.on_engine(lambda now: rig.lights.assign_homes(new_homes, now))

    async def finish(self) -> None:
        """Applies the carried-over home states, and rewrites the scenes.

        Raises RefusedError if the scenes cannot be stored, and leaves them as they were.
        """
        bridge = self._bridge
        await bridge.on_engine(lambda now: bridge.rig.lights.assign_homes(self._homes, now))
        scenes = bridge.scenes.scene_store.scenes
        rewired = await asyncio.to_thread(self._rewired, scenes)
        if rewired != scenes:
            # A scene may have been stored while the thread worked.
            await bridge.scenes.change(
                lambda latest: rewired if latest is scenes else self._rewired(latest)
            )

    def _rewired(self, scenes: Mapping[str, Scene]) -> dict[str, Scene]:
        return {
            scene_id: replace(
                scene, lights={**scene.lights, **carried_over(self._origins, scene.lights)}
            )
            for scene_id, scene in scenes.items()
        }
