"""The player goes on undisturbed through changes that leave a show's frames alone."""

import asyncio
import shutil

import pytest

from dm16x_bridge.runtime.playback import list_of_shows
from dm16x_bridge.runtime.player_service import PlayerService
from dm16x_bridge.runtime.show_service import ShowService
from dm16x_bridge.shows.store import ShowStore
from dm16x_bridge.state.model import StoredPlayer
from tests.support import sequences
from tests.support.stage import Stage, dimmers


@pytest.fixture
async def start(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    stages = []

    def make(**top):
        stage = Stage([dimmers(2)], **top)
        stages.append(stage)

        async def on_engine(change):
            change(stage.now)

        for level, show_id in enumerate("ab", 1):
            content = sequences.version_2([bytes([level, level])] * 400)
            sequences.store(tmp_path, show_id, content, stage.rig.config)
        store = ShowStore(tmp_path)
        player = PlayerService(store, stage.rig, on_engine, asyncio.Lock(), None)
        service = ShowService(store, stage.rig, player)
        service.player = player
        service.store.load()
        return service, stage.rig

    yield make
    for stage in stages:
        stage.rig.player.stop(stage.now)


async def restored(service, loop):
    await service.list_anew()
    await service.player.resume(loop)


async def test_a_new_name_or_checksum_leaves_the_playback_alone(start, tmp_path):
    service, rig = start()
    await service.player.play(list_of_shows("a"), loop=True)
    playback = rig.player.playback
    await service.rename("a", "Carol")
    await service.follow_light_ids(rig.config.patch_checksum, 1234)
    await service.follow_light_ids(999, 5)
    await service.delete("b")
    assert rig.player.playback is playback
    after_a_restart = ShowStore(tmp_path)
    after_a_restart.load()
    for show in (service.store.get("a"), after_a_restart.get("a")):
        assert (show.name, show.patch_checksum) == ("Carol", 1234)


async def test_after_a_restore_it_plays_as_at_a_start(start, tmp_path):
    service, rig = start(player={"on_start": ["later"]})
    await service.player.play(list_of_shows("a"), loop=True)
    (tmp_path / "running.upload").write_bytes(b"half")
    shutil.copy(tmp_path / "a.fseq", tmp_path / "running.recording")
    shutil.copy(tmp_path / "b.fseq", tmp_path / "c.fseq")
    loop = StoredPlayer(shows=["a", "c"], started_by="request", paused_at=(1, 500))
    await restored(service, loop)
    assert rig.player.stored() == loop and list(service.entries()) == ["a", "b", "c"]
    assert len(list(tmp_path.glob("running.*"))) == 2
    await restored(service, None)
    assert rig.player.playback is None
    shutil.copy(tmp_path / "b.fseq", tmp_path / "later.fseq")
    await restored(service, None)
    assert (rig.player.playback.started_by, service.problems) == ("on_start", [])


async def test_an_entry_says_what_uses_its_show(start):
    triggers = {"dmx": {"universe": 9}, "list": [{"scene": "b"}, {"show": "a"}]}
    on_loss = {"then": "show", "show": "a"}
    service, _ = start(player={"on_start": ["a", "a"]}, on_loss=on_loss, triggers=triggers)
    await service.player.play(list_of_shows("aa"), loop=True)
    assert {key: entry.get("used_by") for key, entry in service.entries().items()} == {
        "a": [
            "what plays at the start (player.on_start)",
            "what follows a lost console (on_loss)",
            "trigger 2",
            "the loop that is playing",
        ],
        "b": None,
    }
