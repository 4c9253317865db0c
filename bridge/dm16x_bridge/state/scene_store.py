"""Holds the stored scenes. A change is on the disk before it is confirmed."""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress

from dm16x_bridge.errors import NotFoundError, RefusedError
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.led_map import LedMap
from dm16x_bridge.state.scene_files import MAIN_FILE, PREVIOUS_FILE, SceneFiles
from dm16x_bridge.state.scene_format import check_limits, encode
from dm16x_bridge.text import quoted


class SceneStore:
    """Holds the scenes by id, and makes one change to them at a time."""

    def __init__(self, store: StateDirectory) -> None:
        self._files = SceneFiles(store)
        self._lock = asyncio.Lock()
        self.scenes: Mapping[str, Scene] = self._files.load()

    @property
    def led_map(self) -> LedMap | None:
        """Returns the LEDs that the scenes are for, if that is known."""
        return self._files.led_map

    def take_rewired(self, scenes: Mapping[str, Scene], led_map: LedMap) -> None:
        """Takes the scenes as they are for other LEDs. It waits for the disk, and never fails."""
        self._files.rewire(self.scenes, scenes, led_map)
        self.scenes = scenes

    def get(self, scene_id: str) -> Scene:
        if scene_id not in self.scenes:
            raise NotFoundError(f"There is no scene {quoted(scene_id)}.")
        return self.scenes[scene_id]

    async def change(self, changed: Callable[[Mapping[str, Scene]], Mapping[str, Scene]]) -> None:
        """Stores what `changed` makes of the scenes. A limit or a full disk raises RefusedError."""
        async with self._lock:
            scenes = changed(self.scenes)
            check_limits(scenes)
            await asyncio.to_thread(self._files.save, self.scenes, scenes)
            self.scenes = scenes

    @asynccontextmanager
    async def replacing(
        self, scenes: Mapping[str, Scene], led_map: LedMap
    ) -> AsyncIterator[dict[str, bytes]]:
        """Replaces all scenes, as a part of a larger change.

        It yields the state files that the caller has to write, by name. If the caller raises,
        the scenes stay as they were.
        """
        async with self._lock:
            await asyncio.to_thread(self._files.fold, self.scenes)
            files = {MAIN_FILE: await asyncio.to_thread(encode, scenes, led_map)}
            # Restoring the same backup twice must not overwrite the scenes from before it.
            if self.scenes and self.scenes != scenes:
                files[PREVIOUS_FILE] = await asyncio.to_thread(encode, self.scenes, self.led_map)
            yield files
            self.scenes = scenes
            await asyncio.to_thread(self._files.note_replaced, led_map)

    async def close(self) -> None:
        """Leaves all scenes in scenes.json, where a person would look for them."""
        async with self._lock:
            with suppress(RefusedError):
                await asyncio.to_thread(self._files.fold, self.scenes)
