"""A picture is decoded when it is needed, and waiting for that neither darkens nor reorders."""

import asyncio
from types import SimpleNamespace

import pytest
from PIL import Image

from dm16x_bridge.api.bodies import SceneBody
from dm16x_bridge.api.scene_routes import store_scene
from dm16x_bridge.lights import picture_decoder
from dm16x_bridge.lights.home import Command, HomeState
from dm16x_bridge.lights.pictures import decode_picture
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.runtime import artwork_service
from dm16x_bridge.runtime.artwork_service import ArtworkService
from dm16x_bridge.runtime.scene_service import SceneService
from dm16x_bridge.state import picture_store
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.picture_store import PictureFile, PictureStore
from dm16x_bridge.state.scene_store import SceneStore
from tests.support.grids import plain, saved
from tests.support.stage import Stage

PANEL = {"id": "light", "type": "rgb", "count": 6, "curve": "linear", "grid": {"width": 3}}
LAMP = {"id": "lamp", "count": 1, "curve": "linear"}
RED, BLUE = [255, 0, 0] * 6, [0, 0, 255] * 6


class InlineParser:
    def __init__(self):
        self.jobs = 0
        self.may_run = asyncio.Event()
        self.may_run.set()

    async def run_on_upload(self, parse, *arguments):
        await self.may_run.wait()
        self.jobs += 1
        return parse(*arguments)


class Services:
    """Runs the services for scenes and pictures on a stage."""

    def __init__(self, folder, scene_store=SceneStore, lights=(PANEL, LAMP), **top):
        self.stage = Stage(list(lights), **top)
        self.parser = InlineParser()
        self.commands = 0
        directory = StateDirectory(folder)
        rig = self.stage.rig
        self.scenes = SceneService(
            scene_store(directory), rig, self.on_engine, lambda: self.artwork
        )
        self.artwork = ArtworkService(
            PictureStore(directory), self.scenes.scene_store, rig, self.parser, self.on_engine
        )

    @property
    def panel(self):
        return self.stage.frame[:18]

    @property
    def decoded(self):
        return {picture_id for picture_id, _ in self.stage.rig.lights.artwork.animations}

    async def on_engine(self, change):
        change(self.stage.now)

    async def command(self, light_id="light", **fields):
        async with self.artwork.prepared({light_id: Command(transition=0, **fields)}) as checked:
            self.stage.rig.lights.command(checked, self.stage.now)

    async def upload(self, picture_id, content):
        file = PictureFile("Logo", content, decode_picture(content, [])[0])
        return await self.artwork.add_picture(picture_id, file)

    async def store_looks(self, *colors):
        """Stores a picture and a scene for each colour, with the colour as their id."""
        for color in colors:
            await self.upload(color, plain(color, (3, 2)))
            home = HomeState((1.0, 1.0, 1.0), on=True, picture=color)
            look = {color: Scene(color.title(), {"light": home})}
            await self.scenes.change(lambda scenes, look=look: {**scenes, **look})
        await self.artwork.refresh()


@pytest.fixture
def no_spare_room(monkeypatch):
    monkeypatch.setattr(artwork_service, "_SPARE_BYTES", 0)


async def test_a_scene_keeps_a_picture_that_its_light_leaves_while_the_scene_is_saved(
    tmp_path, no_spare_room
):
    class SlowSceneStore(SceneStore):
        async def change(self, changed):
            services.stage.command(picture="")
            await services.artwork.refresh()
            await super().change(changed)

    services = Services(tmp_path, SlowSceneStore)
    services.stage.command(picture="logo")
    await services.upload("logo", plain("red", (3, 2)))
    await store_scene(services, SimpleNamespace(match_info={"id": "look"}), SceneBody())
    await services.scenes.recall("look", 0)
    assert services.panel == RED


async def test_only_what_shows_and_the_scene_of_on_loss_stay_decoded(tmp_path, no_spare_room):
    services = Services(tmp_path, on_loss={"then": "scene", "scene": "lime"})
    await services.store_looks("red", "lime", "blue")
    assert services.decoded == {"lime"} and services.parser.jobs == 1
    for color, levels in (("red", RED), ("blue", BLUE), ("red", RED)):
        assert (await services.scenes.recall(color, 0))["changed"] == []
        assert services.panel == levels and services.decoded == {"lime", color}


async def test_a_small_picture_is_decoded_once_until_it_is_replaced(tmp_path):
    services = Services(tmp_path)
    await services.store_looks("red", "blue")
    for color in ("red", "blue") * 3:
        await services.scenes.recall(color, 0)
    assert services.parser.jobs == 2
    await services.upload("red", plain("lime", (3, 2)))
    await services.scenes.recall("red", 0)
    assert services.panel == [0, 255, 0] * 6


async def test_a_recall_that_decodes_shows_no_dark_frame_and_is_not_overtaken(tmp_path):
    services = Services(tmp_path)
    await services.store_looks("red", "blue")
    await services.scenes.recall("red", 0)
    frames_before = len(services.stage.sent)
    services.parser.may_run.clear()
    requests = asyncio.gather(services.scenes.recall("blue", 0), services.command(brightness=0.2))
    await asyncio.sleep(0)
    await services.command("lamp", on=True)  # Another light does not wait.
    assert services.stage.frame[:19] == [*RED, 255]
    services.parser.may_run.set()
    await requests
    shown = [frame[:18] for frame in services.stage.sent[frames_before:]]
    assert shown == [RED, BLUE, [0, 0, 51] * 6]


async def test_an_upload_that_darkens_a_light_or_a_scene_says_so(tmp_path, monkeypatch):
    services = Services(tmp_path)
    await services.store_looks("red")
    speck = Image.new("RGB", (300, 200))
    speck.putpixel((0, 0), (255, 255, 255))
    (warning,) = await services.upload("red", saved(speck))
    assert warning.startswith('Light "light" is dark with this picture in the scene "Red". On a')

    await services.scenes.recall("red", 0)
    assert await services.upload("red", plain("red", (3, 2))) == [] and services.panel == RED
    monkeypatch.setattr(picture_decoder, "MAX_SCALED_PIXELS", 6)
    first, second = (Image.new("RGB", (3, 2), color) for color in ("red", "blue"))
    now, _ = await services.upload("red", saved(first, save_all=True, append_images=[second]))
    assert now.startswith('Light "light" is dark with this picture. The animation has 2 frames')
    assert not any(services.panel) and "limit on a grid" in str(services.artwork.problems)


async def test_a_light_whose_file_was_damaged_comes_back_with_the_same_upload(tmp_path):
    await Services(tmp_path).store_looks("red")
    (file,) = tmp_path.glob("pictures/*")
    file.write_bytes(b"")
    services = Services(tmp_path)
    assert (await services.scenes.recall("red", 0))["changed"] == ["light"]
    assert "is damaged. Upload it again" in str(services.artwork.problems)
    await services.upload("red", plain("red", (3, 2)))
    assert services.panel == RED and not services.artwork.problems


async def test_sound_files_that_no_list_names_any_more_get_new_ids(tmp_path):
    await Services(tmp_path).store_looks("red", "blue")
    for path in tmp_path.glob("pictures.json*"):
        path.write_bytes(b"")
    (tmp_path / "pictures" / f"{'0' * 32}.png").write_bytes(b"damaged")
    for _ in range(2):
        services = Services(tmp_path)
        await services.artwork.start()
        files = await services.artwork.picture_store.read_all()
        contents = sorted(file.content for file in files.values())
        assert contents == sorted(plain(color, (3, 2)) for color in ("red", "blue"))
        assert all(picture_id.startswith("recovered-") for picture_id in files)
    assert len(list(tmp_path.glob("pictures/*"))) == 2 and not services.artwork.problems


async def test_deleting_a_picture_clears_the_notice_of_one_that_found_no_room(
    tmp_path, monkeypatch
):
    await Services(tmp_path).store_looks("red", "blue")
    for path in tmp_path.glob("pictures.json*"):
        path.write_bytes(b"")
    monkeypatch.setattr(picture_store, "MAX_PICTURES", 1)
    artwork = Services(tmp_path).artwork
    await artwork.start()
    assert "has lost its id" in str(artwork.problems)
    await artwork.delete_picture(*artwork.picture_store.pictures)
    assert not artwork.problems


async def begin_slow_recall(services):
    """Recalls a scene with a lit lamp and a blue picture, which is not decoded until it may be."""
    lamp = HomeState((1.0,), on=True)
    lights = {"light": HomeState((1.0, 1.0, 1.0), on=True, picture="blue"), "lamp": lamp}
    looks = {"both": Scene("Both", lights), "plain": Scene("Plain", dict.fromkeys(lights, lamp))}
    await services.scenes.change(lambda scenes: {**scenes, **looks})
    services.parser.may_run.clear()
    recall = asyncio.create_task(services.scenes.recall("both", 0))
    await asyncio.sleep(0.02)
    return recall


async def test_no_light_of_a_scene_waits_for_the_picture_of_another(tmp_path):
    services = Services(tmp_path)
    await services.store_looks("red", "blue")
    await services.scenes.recall("red", 0)
    recall = await begin_slow_recall(services)
    assert services.stage.frame[:19] == [*RED, 255]
    await asyncio.wait_for(services.command("lamp", on=False), 5)
    assert services.stage.frame[:19] == [*RED, 0]
    second = asyncio.create_task(services.scenes.recall("plain", 0))
    await asyncio.sleep(0.02)
    assert services.stage.frame[:19] == [*RED, 255]
    await asyncio.wait_for(services.command("lamp", on=False), 5)
    services.parser.may_run.set()
    assert await recall == {"missing": [], "changed": []}
    await second
    assert services.stage.frame[18] == 0
    assert services.stage.rig.lights.homes()["light"].picture is None


async def test_a_picture_that_is_decoded_already_does_not_wait_for_another(tmp_path):
    small = PANEL | {"id": "small", "count": 1, "grid": {"width": 1}}
    services = Services(tmp_path, lights=[PANEL, LAMP, small])
    await services.store_looks("red", "blue")
    for picture in ("red", ""):
        await services.command("small", on=True, picture=picture)
    recall = await begin_slow_recall(services)
    await asyncio.wait_for(services.command("small", picture="red"), 5)
    services.parser.may_run.set()
    await recall
    assert services.stage.frame[:22] == [*BLUE, 255, 255, 0, 0]


async def test_held_levels_stay_until_the_picture_that_replaces_them_is_ready(tmp_path):
    lights = [PANEL | {"dmx": {"universe": 1}}, LAMP | {"dmx": {"universe": 1, "address": 19}}]
    services = Services(tmp_path, lights=lights, on_loss={"hold_s": 600})
    await services.store_looks("blue")
    services.stage.sacn(9)
    services.stage.wait(5)
    recall = await begin_slow_recall(services)
    services.stage.wait(5)
    assert services.panel == [9] * 18
    services.parser.may_run.set()
    await recall
    services.stage.wait(5)
    assert services.stage.frame[:19] == [*BLUE, 255]


async def test_home_states_find_their_pictures_ready(tmp_path, no_spare_room):
    services = Services(tmp_path)
    await services.store_looks("red")
    given = []

    async def give(light_ids):
        given.extend(light_ids)
        assert services.decoded == {"red"}

    await services.artwork.give_when_ready(services.scenes.scene_store.get("red").lights, give)
    assert given == ["light"]
    assert services.decoded == set()
