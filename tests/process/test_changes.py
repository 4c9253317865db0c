"""A change has one outcome however it came, and one that is refused leaves no trace."""

import asyncio
import json
import os
import subprocess
from pathlib import Path

import pytest

from tests.support import sequences
from tests.support.failing_disk import FailingDisk
from tests.support.inner_bridge import InnerBridge
from tests.support.process import BAR, eventually, linear

STRIP = linear("strip", 4)
WITHOUT_FIRST = linear("strip", 3, output=1)
NEXT = linear("next", 4, 2)
LOOK = {"on": True, "pixels": [[0.2], [0.4], [0.6], [0.8]]}
WORDS = [13107, 26214, 39321, 52428]  # Those shares of 65535.
EVENING = [[1.0], [0.0], [0.2], [0.0]]


@pytest.fixture
async def owner(tmp_path):
    owner = await InnerBridge(tmp_path / "card", chains=[BAR], lights=[STRIP]).start()
    await owner.ask("PUT", "lights/strip", {"on": True, "pixels": EVENING})
    await owner.ask("PUT", "scenes/evening", {})
    await owner.ask("PUT", "lights/strip", LOOK)
    await owner.bridge.saver.save(at_once=True)
    yield owner
    await owner.stop()


async def shows(owner, words, chain_id="bar"):
    for _ in range(500):
        if (found := (await owner.levels(chain_id))[: len(words)]) == words:
            break
        await asyncio.sleep(0.02)
    assert found == words


async def request_for(owner, way, **changes):
    values = json.loads(owner.file.read_text()) | changes
    revision = (await owner.ask("GET", "config"))["revision"]
    if way == "form":
        return "PUT", "config/values", {"values": values, "revision": revision}
    if way == "text":
        return "PUT", "config", {"text": json.dumps(values), "revision": revision}
    owner.write(values)
    return "POST", "reload"


async def change(owner, way, **changes):
    request = await request_for(owner, way, **changes)
    if way == "restart":
        await owner.stop()
        await owner.start()
    else:
        await owner.ask(*request)


@pytest.mark.parametrize("way", ["form", "text", "reload", "restart"])
async def test_each_led_keeps_its_colour_and_scenes_when_the_first_pixel_goes(owner, way):
    await change(owner, way, lights=[WITHOUT_FIRST])
    for _ in range(2):  # A further start must not shift anything again.
        await shows(owner, [0, *WORDS[1:]])
        await owner.stop()
        await owner.start()
    assert (await owner.ask("POST", "scenes/evening/recall", {}))["changed"] == []
    await shows(owner, [0, 0, 13107, 0])


@pytest.mark.parametrize("way", ["text", "restart"])
async def test_all_that_names_a_light_follows_its_new_id(owner, way):
    await owner.ask("PUT", "shows/loop", sequences.version_2(sequences.ramp(2, 4)))
    await owner.ask("PUT", "player", {"show": "loop", "loop": True})
    await owner.ask("PUT", "lights/strip", LOOK)
    rig = owner.bridge.rig
    moved = rig.overrides.with_light("strip", address=9)
    await owner.bridge.on_engine(lambda now: rig.override(moved, now))
    await change(owner, way, lights=[STRIP | {"id": "cove"}])
    status = await owner.ask("GET", "status")
    assert (status["player"]["left_out"], status["lights"]["cove"]["dmx"]["address"]) == (
        ["cove"],
        9,
    )
    assert "warning" not in status["shows"]["loop"]
    assert (await owner.ask("POST", "scenes/evening/recall", {}))["missing"] == []
    await shows(owner, [65535, 0, 13107, 0])


async def test_a_start_tells_which_lights_an_edit_has_moved(owner, caplog):
    await change(owner, "reload", lights=[STRIP, NEXT])
    await change(owner, "restart", lights=[linear("cove", 3), NEXT])
    (warning,) = (await owner.ask("GET", "status"))["warnings"]
    for sentence in (
        '"cove" gets the id "cove" in place of "strip".',
        '"cove" shrinks from 4 to 3 pixels, on outputs 0 to 2.',
        '"next" gets other LEDs: outputs 3 to 6 in place of outputs 4 to 7.',
    ):
        assert sentence in warning and sentence in caplog.text
    await change(owner, "restart")
    assert (await owner.ask("GET", "status"))["warnings"] == []
    await change(owner, "restart", lights=[STRIP, NEXT])
    await change(owner, "text", name="Shop")
    assert (await owner.ask("GET", "status"))["warnings"] == []


@pytest.mark.parametrize("way", ["text", "restart"])
@pytest.mark.parametrize("ids", [("strip", "part"), ("part", "strip")])
async def test_undoing_a_split_keeps_the_colours_and_leaves_the_scenes_as_they_were(
    owner, way, ids
):
    scenes = owner.bridge.scenes.scene_store.scenes
    await owner.ask("PUT", "shows/loop", sequences.version_2(sequences.ramp(2, 4)))
    await change(owner, "text", lights=[linear(ids[0], 2), linear(ids[1], 2, 1, 3)])
    assert "warning" not in (await owner.ask("GET", "status"))["shows"]["loop"]
    await change(owner, way, lights=[STRIP])
    await shows(owner, WORDS)
    assert owner.bridge.scenes.scene_store.scenes == scenes


@pytest.mark.parametrize("slip", [[linear("strip", 1), NEXT], [NEXT]])
async def test_undoing_a_slip_that_pushed_other_lights_along_brings_every_scene_back(owner, slip):
    await change(owner, "reload", lights=[STRIP, NEXT])
    await owner.ask("PUT", "lights/next", {"on": True, "pixels": EVENING})
    await owner.ask("PUT", "scenes/both", {})
    await owner.ask("PUT", "scenes/one", {"lights": ["next"]})
    scenes = owner.bridge.scenes.scene_store.scenes
    await change(owner, "reload", lights=slip)
    await change(owner, "restart", lights=[STRIP, NEXT])
    assert owner.bridge.scenes.scene_store.scenes == scenes


@pytest.mark.parametrize("name", ["scenes.json", "state.json"])
@pytest.mark.parametrize("way", ["text", "restart"])
async def test_a_file_that_cannot_be_read_for_one_run_follows_in_the_next(owner, name, way):
    await owner.stop()
    stored = owner.folder / "state" / name
    stored.rename(owner.folder / "aside")
    stored.mkdir()
    await owner.start()
    await change(owner, way, lights=[WITHOUT_FIRST])
    await owner.stop()
    stored.rmdir()
    (owner.folder / "aside").rename(stored)
    await owner.start()
    await shows(owner, [0, *WORDS[1:]])
    await owner.ask("POST", "scenes/evening/recall", {})
    await shows(owner, [0, 0, 13107, 0])


async def test_a_reload_needs_no_room_on_the_card(owner):
    request = await request_for(owner, "reload", lights=[WITHOUT_FIRST])
    with FailingDisk(owner.folder, 1, lasts=True):
        await owner.ask(*request)
        await owner.stop()
    await (await owner.start()).ask("POST", "scenes/evening/recall", {})
    await shows(owner, [0, 0, 13107, 0])


async def test_whichever_call_the_disk_fails_the_answer_is_true(owner):
    original = owner.file.read_text()
    backup = await owner.ask("GET", "backup/archive")
    codes = []
    for number in range(1, 100):
        request = await request_for(
            owner, "text", lights=[WITHOUT_FIRST], chains=[BAR | {"id": "b"}]
        )
        files = owner.files()
        with FailingDisk(owner.folder, number) as disk:
            code, answer = await owner.request(*request)
        codes.append(code)
        if code == 409:
            await owner.bridge.saver.save(at_once=True)
            assert "Nothing was changed" in answer["error"] and owner.files() == files, disk.failed
            await shows(owner, WORDS)
            continue
        await shows(owner, [0, *WORDS[1:]], "b")
        await owner.ask("PUT", "scenes/another", {})  # The disk works again.
        stored = json.loads(owner.files()["state/scenes.json"])["scenes"]["evening"]
        assert stored["lights"]["strip"]["pixels"] == EVENING[1:], disk.failed
        assert owner.file.read_text() != original
        await owner.ask("PUT", "backup", backup)
        assert [name for name in owner.files() if "restor" in name] == [], disk.failed
        if not disk.failed:
            break
    assert min(codes.count(409), codes.count(200)) > 10


async def test_a_reload_during_a_save_leaves_the_saved_file_running(owner):
    for number in range(20):
        request = await request_for(owner, "text", name=f"Name {number}")

        async def reload_soon(delay_s=number / 1000):
            await asyncio.sleep(delay_s)
            await owner.changes.reload()

        await asyncio.gather(owner.ask(*request), reload_soon())
        assert owner.bridge.config.name == f"Name {number}"


def test_a_read_only_card_refuses_a_save_and_set_up_and_changes_nothing(start_bridge):
    bridge = start_bridge([BAR], [STRIP | {"on_start": "off"}])
    bridge.light("strip", **LOOK)
    card = bridge.file.parent
    subprocess.run(["mount", "--bind", "--read-only", card, card], check=True)
    try:
        settings = bridge.ask("GET", "config/values")
        settings["values"]["lights"][0]["count"] = 3
        code, answer = bridge.request("PUT", "config/values", settings)
        assert code == 409 and "Read-only file system. Nothing was changed" in answer["error"]
        assert bridge.levels()[:4] == WORDS
        bridge.ask("POST", "setup/detect", {"chip": "dm634", "chain": "bar"})
        assert bridge.request("POST", "setup/finish", {"colors": ["white"], "name": "A"})[0] == 409
        bridge.ask("DELETE", "setup")
        eventually(lambda: bridge.levels()[:4], WORDS)
    finally:
        subprocess.run(["umount", "--lazy", card], check=True)


@pytest.mark.skipif("DM16X_RELEASED" not in os.environ, reason="It needs an earlier release.")
def test_what_an_earlier_release_has_carried_over_is_not_shifted_again(make_bridge):
    bridge = make_bridge([BAR], [STRIP]).start()
    bridge.light("strip", **LOOK)
    bridge.ask("PUT", "scenes/look", {})
    bridge.stop()
    released = Path(os.environ["DM16X_RELEASED"], "d52616c", "bridge")
    bridge.env = os.environ | {"PYTHONPATH": str(released)}
    assert bridge.start().status()["problems"] == []
    settings = bridge.ask("GET", "config/values")
    settings["values"]["lights"] = [WITHOUT_FIRST]
    assert "review" not in bridge.ask("PUT", "config/values", settings)
    bridge.stop()
    bridge.env = None
    bridge.start().ask("POST", "scenes/look/recall", {})
    eventually(lambda: bridge.levels()[:4], [0, *WORDS[1:]])
