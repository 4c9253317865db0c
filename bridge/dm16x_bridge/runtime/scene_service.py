"""Stores and recalls the running rig's scenes."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Mapping
from contextlib import AsyncExitStack
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from dm16x_bridge.config.references import missing_from
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.scenes import Scene, fitted
from dm16x_bridge.runtime.rig import Rig
from dm16x_bridge.state.scene_store import SceneStore
from dm16x_bridge.status.lights import Json

if TYPE_CHECKING:
    from dm16x_bridge.runtime.artwork_service import ArtworkService

OnEngine = Callable[[Callable[[float], None]], Awaitable[None]]


class SceneService:
    """Carries out requests on scenes, in both the scene store and the running rig."""

    def __init__(
        self,
        scene_store: SceneStore,
        rig: Rig,
        on_engine: OnEngine,
        artwork: Callable[[], "ArtworkService"],
    ) -> None:
        """Calls `artwork` only when it is needed, since that is loaded once the lights are on."""
        self.scene_store = scene_store
        # A change of the lights holds it, so that no scene is stored or recalled half-way through.
        self.lock = asyncio.Lock()
        self.on_change: Callable[[], None] = lambda: None
        self._rig = rig
        self._on_engine = on_engine
        self._artwork = artwork
        self._recalled_at: dict[str, str] = {}  # By scene, since the bridge started.
        rig.lights.set_scenes(scene_store.scenes, 0.0)

    @property
    def problems(self) -> list[str]:
        missing = missing_from(self._rig.file, shows=(), scenes=self.scene_store.scenes)
        return [
            each.problem for each in missing if each.kind == "scene" and each.section != "triggers"
        ]

    def entries(self) -> Json:
        """Returns the scenes' entries of a status frame."""
        entries: Json = {}
        for scene_id, scene in self.scene_store.scenes.items():
            entries[scene_id] = {"name": scene.name, "light_count": len(scene.lights)}
            if scene_id in self._recalled_at:
                entries[scene_id]["recalled_at"] = self._recalled_at[scene_id]
        return entries

    async def store(self, scene_id: str, name: str | None, lights: Collection[str] | None) -> None:
        """Stores what these lights show as a scene. With no lights given, it stores them all."""
        known = self._rig.config.lights.keys()
        for light_id in lights or ():
            self._rig.config.find_light(light_id)  # It raises NotFoundError for an unknown light.
        async with AsyncExitStack() as stack:
            async with self._artwork().in_turn(lights or known):
                await stack.enter_async_context(self.lock)
                light_ids = set(lights or self._rig.config.lights)
                homes = await asyncio.to_thread(self._rig.lights.snapshot, light_ids)
            before = self.scene_store.scenes.get(scene_id)
            scene = Scene(name or (before.name if before else scene_id), homes)
            await self.scene_store.change(lambda scenes: {**scenes, scene_id: scene})
        await self.update_fallback()

    async def rename(self, scene_id: str, name: str) -> None:
        scene_store = self.scene_store
        await self.change(
            lambda scenes: {**scenes, scene_id: replace(scene_store.get(scene_id), name=name)}
        )

    async def delete(self, scene_id: str) -> None:
        self.scene_store.get(scene_id)  # It raises NotFoundError for an unknown scene.
        await self.change(
            lambda scenes: {
                other_id: scene for other_id, scene in scenes.items() if other_id != scene_id
            }
        )
        self._recalled_at.pop(scene_id, None)

    async def recall(self, scene_id: str, seconds: float | None) -> Json:
        """Fades to a scene. Returns which of its lights have left the file, or no longer fit it.

        A light whose picture has to be decoded follows the others once that is ready.
        """
        asked = self.scene_store.get(scene_id)
        waiting = set(asked.lights)
        misfits: dict[str, str] = {}

        async def give(light_ids: set[str]) -> None:
            async with self.lock:
                waiting.difference_update(light_ids)
                # The file may have changed while a picture was decoded, and the scene with it.
                scene = self.scene_store.scenes.get(scene_id, asked)
                if light_ids - scene.lights.keys():
                    light_ids = light_ids | (scene.lights.keys() - asked.lights.keys())
                homes = {key: home for key, home in scene.lights.items() if key in light_ids}
                part = replace(scene, lights=homes)
                await self._on_engine(
                    lambda now: self._rig.lights.recall(part, seconds, now, waiting)
                )
                lights = self._rig.config.lights
                for light_id, home in homes.items():
                    if light_id not in lights:
                        misfits[light_id] = "missing"
                    elif not self._fits(lights[light_id], home):
                        misfits[light_id] = "changed"

        await self._artwork().give_when_ready(asked.lights, give)
        self._recalled_at[scene_id] = datetime.now(UTC).isoformat(timespec="milliseconds")
        in_order = self.scene_store.scenes.get(scene_id, asked).lights
        return {
            kind: [light_id for light_id in in_order if misfits.get(light_id) == kind]
            for kind in ("missing", "changed")
        }

    async def change(self, edit: Callable[[Mapping[str, Scene]], Mapping[str, Scene]]) -> None:
        """Replaces the stored scenes with what `edit` makes of them."""
        async with self.lock:
            await self.scene_store.change(edit)
        await self.update_fallback()

    async def update_fallback(self) -> None:
        """Tells the rig of the scenes as they are now, for `on_loss` and the playlists."""
        await self._on_engine(lambda now: self._rig.lights.set_scenes(self.scene_store.scenes, now))
        self.on_change()

    def _fits(self, light: Light, stored: HomeState) -> bool:
        if len(stored.color) != len(light.emitters) or self._artwork().obstacle(light, stored):
            return False
        return fitted(light, stored, stored) == stored
