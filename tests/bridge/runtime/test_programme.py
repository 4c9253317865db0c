"""The programme stands below interruptions, and a playlist's scenes cover the home states."""

import time

import pytest

from dm16x_bridge.config.playlists import Playlist, PlaylistItem
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.runtime.playback import Playback, list_of_shows
from dm16x_bridge.runtime.player import PlayerState
from dm16x_bridge.shows.channel_map import ChannelMap
from dm16x_bridge.shows.feed import Feed
from dm16x_bridge.shows.store import ShowStore
from dm16x_bridge.status.lights import LightStatus
from tests.support import sequences
from tests.support.configs import config
from tests.support.stage import PatientFeed, Stage, dimmers

LIGHTS = [dimmers(1), dimmers(1, id="other", dmx={"universe": 1, "address": 2})]
WARM = Scene("Warm", {"light": HomeState((1.0,), True, 0.4)})
SHOWS = {
    "ramp": sequences.ramp(200, 2),
    "bell": [bytes([250])] * 40,
    **{f"s{level}": [bytes([level, level])] * 40 for level in (10, 20, 30)},
}


class Shop(Stage):
    def __init__(self, folder, **top):
        super().__init__(LIGHTS, on_loss={"hold_s": 0, "fade_s": 0}, **top)
        for show_id, frames in SHOWS.items():
            sequences.store(folder, show_id, sequences.version_2(frames), self.rig.config)
        self.store = ShowStore(folder)
        self.store.load()
        self.player = self.rig.player
        self.rig.lights.set_scenes({"warm": WARM}, self.now)

    def open(self, playlist, *, loop=False):
        feed = PatientFeed(Feed(self.store, playlist, frozenset({"warm"})))
        shows = feed.shows.values()
        maps = {show.channels: ChannelMap(show.channels, self.rig.config) for show in shows}
        playback = Playback(feed, maps, "request")
        playback.loop = loop
        return playback

    def loop(self, *items, shuffle=False):
        items = [PlaylistItem(item) if isinstance(item, str) else item for item in items]
        playlist = Playlist("list", "List", shuffle, tuple(items))
        self.player.play(self.open(playlist, loop=True), self.now)

    def ring(self):
        self.player.interrupt(self.open(list_of_shows(["bell"])), self.now)

    def entry(self):
        return LightStatus(self.rig.pipelines["bar"].mixer).entries(self.bus.health())["light"]


@pytest.fixture
def shop(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    shop = Shop(tmp_path)
    yield shop
    shop.player.stop(shop.now)


def scene(seconds, fade_s=0.0):
    return PlaylistItem(None, "warm", seconds, fade_s)


def test_the_loop_goes_on_where_it_was_and_its_other_lights_stay_lit(shop):
    shop.loop("ramp")
    shop.wait(0.51)
    for _ in range(2):  # The second press starts the bell again.
        shop.ring()
        shop.wait(0.9)
        assert (shop.frame[:2], shop.player.state) == ([250, 31], PlayerState.INTERRUPTED)
    assert shop.player.stored().playlist == "list"
    assert shop.player.entry(shop.now)["programme"]["position_s"] == 0.51
    shop.wait(0.15)
    assert shop.shown[-5:] == [21, 250, 21, 22, 23]


def test_a_paused_loop_is_still_paused_afterwards(shop):
    shop.loop("ramp")
    shop.player.set_paused(True, shop.now)
    shop.ring()
    shop.wait(3)
    assert (shop.shown[1:], shop.player.state) == ([1, 250, 1], PlayerState.PAUSED)


def test_a_scene_fades_in_over_the_home_state_and_leaves_it_as_it_was(shop):
    shop.command(brightness=0.2)
    home = shop.rig.lights.homes()
    shop.loop("s10", scene(2, fade_s=1))
    shop.wait(2.5)
    assert shop.shown[2:] == list(range(10, 103)) and shop.frame[1] == 0
    entry = shop.entry()
    assert (entry["source"], entry["brightness"], entry["home"]["brightness"]) == ("show", 0.4, 0.2)
    assert shop.rig.lights.snapshot({"light"})["light"].brightness == 0.4
    shop.wait(0.6)
    shop.player.stop(shop.now)
    assert shop.shown[-3:] == [102, 10, 51] and shop.rig.lights.homes() == home


def test_a_scene_stays_steady_through_laps_a_new_patch_a_console_and_a_bell(shop):
    shop.loop(scene(1))
    shop.wait(3)
    shop.adopt(shop.rig.plan(config({"chip": "dm163"}, [*LIGHTS, {"id": "new"}])))
    shop.command(speed=2)
    shop.wait(1)
    shop.ring()
    shop.wait(2)
    shop.sacn(7)
    shop.sacn(7, streamTerminated=True)
    shop.wait(13)  # The new file has the usual hold and fade.
    assert shop.shown[:5] == [0, 102, 250, 102, 7] and shop.shown[4:] == list(range(7, 103))


def test_a_scene_that_is_stored_again_shows_at_once(shop):
    shop.loop(scene(60))
    shop.rig.lights.set_scenes({"warm": Scene("", {"light": HomeState((1.0,), True)})}, shop.now)
    shop.wait(0.1)
    assert shop.shown[1:] == [102, 255]


@pytest.mark.parametrize(("item", "level"), [("s30", 30), (scene(60), 102)])
def test_a_light_is_dimmed_in_the_programme_taken_out_and_given_back(shop, item, level):
    shop.loop(item)
    shop.command(show_level=0.5, transition=1)
    shop.wait(1.1)
    assert shop.shown[1:] == list(range(level, level // 2 - 1, -1))
    assert (shop.entry()["source"], shop.entry()["show_level"]) == ("show", 0.5)
    shop.command(brightness=1)
    shop.command(in_show=True)
    shop.command(in_show=False)
    shop.command(in_show=True, on=False, show_level=1)
    shop.wait(0.1)
    assert shop.shown[-4:] == [255, level // 2, 255, level]


def test_a_shuffled_list_plays_each_item_once_a_lap_and_none_twice_in_a_row(shop):
    shop.loop("s10", "s20", "s30", shuffle=True)
    shop.wait(59.9)
    laps = [tuple(shop.shown[at : at + 3]) for at in range(1, 61, 3)]
    assert {tuple(sorted(lap)) for lap in laps} == {(10, 20, 30)} and len(set(laps)) > 1


def rot(shop, show_id):
    path = shop.store.folder / f"{show_id}.fseq"
    with path.open("r+b") as file:
        file.seek(path.stat().st_size - 12)
        file.write(bytes(12))


def test_a_damaged_show_is_skipped_named_and_logged_once(shop, caplog):
    rot(shop, "s20")
    shop.loop("s10", "s20", "gone", "s30")
    shop.wait(5.9)
    assert shop.shown[1:] == [10, 30] * 3
    assert 'Show "s20" cannot be read' in shop.store.unreadable()["s20"]
    assert len(caplog.records) == 1


def test_a_loop_that_cannot_be_read_at_all_waits_and_is_not_forgotten(shop, monkeypatch):
    shop.loop("s10")
    content = (shop.store.folder / "s10.fseq").read_bytes()
    rot(shop, "s10")
    shop.wait(30)
    assert (shop.level, shop.player.state) == (0, PlayerState.WAITING)
    assert shop.player.stored().shows == ["s10"] and '"s10"' in shop.player.failure
    (shop.store.folder / "s10.fseq").write_bytes(content)
    with pytest.raises(BridgeError, match="cannot be read"):
        shop.loop("s10")
    later = time.monotonic() + 3601
    monkeypatch.setattr("dm16x_bridge.shows.store.time.monotonic", lambda: later)
    shop.loop("s10")
    assert shop.level == 10
