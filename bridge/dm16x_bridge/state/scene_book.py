"""The stored scenes. A change is on the disk before it is confirmed."""

import asyncio
import json
from collections.abc import Callable, Mapping

from dm16x_bridge.errors import NotFoundError, RefusedError
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.state.model import Scenes, StoredHome
from dm16x_bridge.state.store import Store
from dm16x_bridge.text import quoted

MAX_SCENES = 100
MAX_VALUES = 500_000  # In all scenes together. An emitter of a pixel is one.


class SceneBook:
    def __init__(self, store: Store) -> None:
        self.scenes: Mapping[str, Scene] = from_stored(store.load(Scenes))
        self._store, self._turn = store, asyncio.Lock()

    def get(self, scene_id: str) -> Scene:
        if scene_id not in self.scenes:
            raise NotFoundError(f"There is no scene {quoted(scene_id)}.")
        return self.scenes[scene_id]

    async def change(self, changed: Callable[[Mapping[str, Scene]], Mapping[str, Scene]]) -> None:
        """Past a limit, or if the file cannot be written, it raises RefusedError instead."""
        async with self._turn:
            scenes = changed(self.scenes)
            check_limits(scenes)
            await asyncio.to_thread(
                lambda: self._store.save_or_refuse("scenes.json", encode(scenes))
            )
            self.scenes = scenes


def check_limits(scenes: Mapping[str, Scene]) -> None:
    if len(scenes) > MAX_SCENES:
        raise RefusedError(f"There are {MAX_SCENES} scenes, which is the limit. Delete one.")
    if sum(scene.values for scene in scenes.values()) > MAX_VALUES:
        raise RefusedError(
            f"The scenes would hold more than the limit of {MAX_VALUES:,} pixel values. "
            "Delete one, or store fewer lights."
        )


def from_stored(stored: Scenes) -> dict[str, Scene]:
    return {
        scene_id: Scene(own.name, {i: home.home() for i, home in own.lights.items()})
        for scene_id, own in stored.scenes.items()
    }


def encode(scenes: Mapping[str, Scene]) -> bytes:
    """Light by light, since no frame is made during one call of an encoder."""

    def entry(scene: Scene) -> str:
        lights = ",".join(
            f"{json.dumps(light_id)}:{StoredHome.of(home).model_dump_json(exclude_none=True)}"
            for light_id, home in scene.lights.items()
        )
        return f'{{"name":{json.dumps(scene.name)},"lights":{{{lights}}}}}'

    entries = ",".join(f"{json.dumps(scene_id)}:{entry(own)}" for scene_id, own in scenes.items())
    return f'{{"version":1,"scenes":{{{entries}}}}}'.encode()
