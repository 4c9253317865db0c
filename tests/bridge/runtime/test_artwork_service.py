"""Checks that a picture stays decoded for as long as a light or a scene names it."""

import asyncio
from types import SimpleNamespace

from dm16x_bridge.api.bodies import SceneBody
from dm16x_bridge.api.scene_routes import store_scene
from dm16x_bridge.lights.pictures import PictureFacts
from dm16x_bridge.runtime.artwork_service import ArtworkService
from dm16x_bridge.runtime.scene_service import SceneService
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.picture_store import PictureFile, PictureStore
from dm16x_bridge.state.scene_store import SceneStore
from tests.support.grids import plain
from tests.support.stage import Stage

PANEL = {"id": "light", "type": "rgb", "count": 8, "curve": "linear", "grid": {"width": 4}}


class InlineParser:
    async def run_on_upload(self, parse, *arguments):
        return parse(*arguments)


def test_a_scene_keeps_a_picture_that_its_light_leaves_while_the_scene_is_saved(tmp_path):
    stage = Stage([PANEL])

    async def on_engine(change):
        change(stage.now)

    class SlowSceneStore(SceneStore):
        async def change(self, changed):
            stage.command(picture="")
            await artwork.refresh()
            await super().change(changed)

    directory = StateDirectory(tmp_path)
    scene_store = SlowSceneStore(directory)
    picture_store = PictureStore(directory)
    artwork = ArtworkService(picture_store, scene_store, stage.rig, InlineParser(), on_engine)
    scenes = SceneService(scene_store, stage.rig, on_engine, artwork.obstacle)
    bridge = SimpleNamespace(artwork=artwork, scenes=scenes, commands=0)
    logo = PictureFile("Logo", plain("red", (4, 2)), PictureFacts("png", 4, 2, 1))

    async def store_and_recall():
        stage.command(picture="logo")
        await artwork.add_picture("logo", logo)
        await store_scene(bridge, SimpleNamespace(match_info={"id": "look"}), SceneBody())
        await scenes.recall("look", 0)

    asyncio.run(store_and_recall())
    assert list(stage.frame) == [255, 0, 0] * 8
