"""Opens all that is stored in a state directory, as a start does, and makes simple changes."""

from dataclasses import replace

from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.pictures import PictureFacts
from dm16x_bridge.lights.pixel_history import PixelHistory
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.model import State, StoredHome
from dm16x_bridge.state.picture_store import PictureFile, PictureStore
from dm16x_bridge.state.pixel_file import PixelFile
from dm16x_bridge.state.scene_store import SceneStore


class Stores:
    def __init__(self, folder):
        self.directory = StateDirectory(folder, tolerates_failures=True)
        self.lights = self.directory.load(State).lights
        self.history = PixelHistory()
        self.pixel_file = PixelFile(self.directory, self.history)
        self.scene_store = SceneStore(self.directory)
        self.picture_store = PictureStore(self.directory)

    @property
    def pixels(self):
        return self.history.entries()

    @property
    def scenes(self):
        return self.scene_store.scenes

    @property
    def pictures(self):
        return self.picture_store.pictures

    async def content(self):
        return self.lights, self.pixels, self.scenes, await self.picture_store.read_all()

    async def save_state(self, level=1.0):
        self.lights = {"bar": StoredHome.of(HomeState((level,)))}
        self.directory.save(State(version=1, lights=self.lights))

    async def save_pixels(self, level=1.0):
        self.history.remember("bar", ((level,), (0.0,)))
        await self.pixel_file.save(at_once=True)

    async def store_scene(self, scene_id="look", level=1.0, pixels=2):
        scene = Scene("Look", {"bar": HomeState((1.0,), pixels=((level,),) * pixels)})
        await self.scene_store.change(lambda scenes: {**scenes, scene_id: scene})

    async def rename_scene(self, scene_id="look"):
        scene = replace(self.scenes[scene_id], name="Renamed")
        await self.scene_store.change(lambda scenes: {**scenes, scene_id: scene})

    async def delete_scene(self, scene_id="look"):
        await self.scene_store.change(
            lambda scenes: {k: scenes[k] for k in scenes if k != scene_id}
        )

    async def store_picture(self, picture_id="logo", content=b"picture"):
        file = PictureFile("Logo", content, PictureFacts("png", 1, 1, 1))
        await self.picture_store.add(picture_id, file)

    async def delete_picture(self, picture_id="logo"):
        await self.picture_store.delete(picture_id)
