"""A show among the layers. The stage's words are the values of their slots."""

import pytest

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.runtime.playback import Playback, list_of_shows
from dm16x_bridge.shows.channel_map import ChannelMap
from dm16x_bridge.shows.feed import Feed
from dm16x_bridge.shows.store import ShowStore
from tests.support import sequences
from tests.support.configs import config
from tests.support.stage import PatientFeed, Stage, dimmers

TWO = [dimmers(2), dimmers(2, 2, id="other")]
AT_ONCE = {"hold_s": 0, "fade_s": 0}


@pytest.fixture
def prepare(tmp_path):
    feeds = []

    def make(stage, *shows, step_ms=25, loop=False, at=(0, 0), started_by="request"):
        rig = stage.rig.config
        for number, frames in enumerate(shows):
            sequences.store(
                tmp_path, f"s{number}", sequences.version_2(frames, step_ms, per_block=500), rig
            )
        store = ShowStore(tmp_path)
        store.load()
        feeds.append(
            PatientFeed(
                Feed(store, list_of_shows(f"s{n}" for n in range(len(shows))), frozenset(), *at)
            )
        )
        maps = {
            show.channels: ChannelMap(show.channels, stage.rig.config)
            for show in feeds[-1].shows.values()
        }
        playback = Playback(feeds[-1], maps, started_by)
        playback.loop = loop
        return playback

    yield make
    for feed in feeds:
        feed.close()


@pytest.fixture
def play(prepare):
    def start(stage, *shows, **how):
        playback = prepare(stage, *shows, **how)
        stage.rig.player.play(playback, stage.now)
        return playback

    return start


def steady(*levels, count=400):
    return [bytes(levels)] * count


def leave(stage, universe=1):
    stage.wait(0.01)  # A chain waits a moment for its other universes.
    stage.sacn(0, universe=universe, streamTerminated=True)
    stage.wait(0.01)


def test_every_frame_shows_in_turn_and_then_the_home_state(play):
    stage = Stage(TWO)
    stage.command(brightness=1)
    play(stage, sequences.ramp(50, 4), sequences.ramp(30, 4, 101))
    assert stage.frame[:4] == [1, 11, 21, 31]
    stage.wait(1.999)
    assert stage.shown == [0, 255, *range(1, 51), *range(101, 131)]
    stage.wait(0.002)
    assert (stage.frame[:4], stage.rig.player.playback) == ([255, 255, 0, 0], None)


def test_a_loop_has_no_gap_and_keeps_time_for_an_hour(play):
    stage = Stage(TWO)
    play(stage, sequences.ramp(3, 4), step_ms=233, loop=True)
    stage.wait(3600)
    assert stage.shown[1:] == ([1, 2, 3] * 5151)[: 3_600_000 // 233 + 1]


def test_pause_and_seek(play, prepare):
    stage = Stage(TWO)
    player = stage.rig.player
    first = play(stage, sequences.ramp(200, 4))
    stage.wait(0.51)
    player.set_paused(True, stage.now)
    stage.wait(9)
    assert (stage.level, player.entry(stage.now)["position_s"]) == (21, 0.51)
    player.continue_with(first, prepare(stage, sequences.ramp(200, 4), at=(0, 3010)), stage.now)
    stage.wait(9)
    assert (stage.level, player.entry(stage.now)["position_s"]) == (121, 3.01)
    player.set_paused(False, stage.now)
    stage.wait(0.016)
    player.continue_with(first, prepare(stage, steady(9, 9)), stage.now)  # That one is over.
    assert stage.shown[-3:] == [21, 121, 122]


def test_a_stalled_disk_holds_the_frame_and_the_show_then_catches_up(play):
    stage = Stage(TWO)
    playback = play(stage, sequences.ramp(200, 4))
    playback.feed.stalls = True
    stage.wait(2)
    playback.feed.stalls = False
    stage.wait(0.02)
    assert stage.shown == [0, *range(1, 22), 81]


def test_a_disk_that_fails_stops_the_show_with_its_cause(play):
    stage = Stage(TWO)
    playback = play(stage, steady(9, 9, 9, 9))

    def fail():
        raise BridgeError("Input/output error.")

    playback.feed.next_batch = fail
    stage.wait(1)
    assert stage.level == 0 and "Input/output error" in stage.rig.player.failure


def test_a_console_of_any_priority_covers_the_show_which_goes_on_underneath(play):
    stage = Stage(TWO, on_loss=AT_ONCE)
    stage.command(brightness=1)
    play(stage, sequences.ramp(200, 4, 50))
    stage.stream(1, lambda: stage.sacn(3, priority=1))
    assert stage.frame[:4] == [3, 3, pytest.approx(110, abs=1), pytest.approx(120, abs=1)]
    leave(stage)
    assert stage.shown[2:] == [50, 3, 90]


def test_the_show_fades_back_in_without_a_dip(play):
    stage = Stage([dimmers(2, curve="square")], on_loss={"hold_s": 0, "fade_s": 1})
    play(stage, steady(200, 255))
    stage.sacn([200, 0])
    since = len(stage.sent)
    leave(stage)
    stage.wait(1.1)
    same, rising = zip(*(frame[:2] for frame in stage.sent[since:]), strict=True)
    assert set(same) == {157} and list(rising) == sorted(rising)
    assert len(rising) > 100 and rising[-1] == 255


@pytest.mark.parametrize("fields", [{"on": False}, {"brightness": 0.2}, {"color": (0.2,)}])
def test_a_command_takes_its_light_out_until_the_next_play(play, fields):
    stage = Stage(TWO, on_loss=AT_ONCE)
    play(stage, steady(90, 90, 90, 90, count=4), loop=True)
    stage.command(**fields)
    stage.sacn(7)
    leave(stage)
    stage.wait(1)
    assert stage.frame[:4] == [0 if "on" in fields else 51] * 2 + [90, 90]
    assert stage.rig.player.stored().left_out == ["light"]
    play(stage, steady(80, 80, 80, 80))
    assert stage.frame[:4] == [80] * 4


def test_off_fades_down_from_the_shows_level_and_never_through_the_home_state(play):
    stage = Stage(TWO)
    stage.command(brightness=1)
    play(stage, steady(90, 90, 90, 90))
    stage.command(on=False, transition=1)
    stage.wait(1.1)
    assert stage.shown[2:] == list(range(90, -1, -1))


def test_identify_and_a_refused_command_leave_a_light_in_the_show_but_a_scene_does_not(play):
    stage = Stage(TWO)
    play(stage, steady(90, 90, 90, 90))
    stage.command(identify=0.5)
    with pytest.raises(BridgeError):
        stage.command(color=(1, 1, 1))
    stage.rig.lights.recall(Scene("A", {"other": HomeState((1.0,), True, 0.2)}), 0, stage.now)
    stage.wait(1)
    assert stage.frame[:4] == [90, 90, 51, 51]


@pytest.mark.parametrize(
    ("control", "level"), [("home", 51), ("console", 20), ("htp", 51), ("auto", 20)]
)
def test_control_says_whether_a_show_has_a_light(play, control, level):
    stage = Stage(TWO)
    stage.command(brightness=0.2)
    play(stage, steady(20, 90, 0, 0))
    stage.command(control=control)
    stage.rig.lights.ignore_consoles(True, stage.now)
    stage.wait(0.1)
    assert stage.frame[:2] == [level, 51 if control == "home" else 90]


def test_lights_that_the_show_has_no_channel_for_keep_their_home_state(play):
    stage = Stage(TWO)
    stage.command("other", brightness=1)
    play(stage, steady(90, 90))
    assert stage.frame[:4] == [90, 90, 255, 255]


def test_a_new_patch_keeps_the_show_on_with_no_other_frame_between(play):
    stage = Stage(TWO)
    play(stage, steady(90, 91, 92, 93))
    stage.command("other", on=False)
    moved = config(
        {"chip": "dm163"}, [dimmers(2, 7), dimmers(2, 8, id="other"), dimmers(1, 9, id="new")]
    )
    since = len(stage.sent)
    stage.adopt(stage.rig.plan(moved))
    stage.wait(1)
    assert stage.frame[:5] == [90, 91, 0, 0, 0] and len(stage.sent) == since


def test_on_loss_takes_over_only_the_consoles_lights_and_does_so_every_time(prepare):
    stage = Stage(TWO, on_loss=AT_ONCE | {"then": "show", "show": "s0"})
    player = stage.rig.player
    stage.command(brightness=1)
    for _ in range(2):
        player.set_standby(prepare(stage, steady(90, 90, 90, 90), loop=True, started_by="on_loss"))
        stage.sacn(7)
        leave(stage)
        assert stage.frame[:4] == [90, 90, 0, 0]
        stage.sacn(8)
        leave(stage)
        player.stop(stage.now)
    assert stage.shown[1:] == [255, 7, 90, 8, 90, 255, 7, 90, 8, 90, 255]


def test_on_loss_replaces_a_show_that_has_no_light_and_follows_one_that_ends(prepare, play):
    stage = Stage(TWO, on_loss=AT_ONCE | {"then": "show", "show": "s0"})
    player = stage.rig.player

    def stand_by():
        player.set_standby(prepare(stage, steady(90, 90, 90, 90), loop=True, started_by="on_loss"))

    stand_by()
    play(stage, steady(50, 50), loop=True)
    stage.command(on=False)
    stage.sacn(7)
    leave(stage)
    stand_by()
    play(stage, steady(60, 60, 60, 60, count=4))
    stage.wait(1)
    assert stage.shown == [0, 50, 0, 7, 90, 60, 90] and stage.frame[2] == 0


def test_only_off_takes_a_light_for_consoles_out_of_the_show(play):
    stage = Stage([dimmers(2, control="console")])
    play(stage, steady(90, 90))
    stage.command(brightness=1)
    assert stage.level == 90
    stage.command(on=False)
    assert stage.level == 0


def test_a_command_during_the_hold_wins_over_on_loss(prepare):
    stage = Stage(TWO, on_loss={"hold_s": 5, "fade_s": 0, "then": "show", "show": "s0"})
    stage.rig.player.set_standby(prepare(stage, steady(90, 90, 90, 90), started_by="on_loss"))
    for universe in (1, 2):
        stage.sacn(7, universe=universe)
        leave(stage, universe)
    stage.command(on=False)
    stage.wait(6)
    assert stage.frame[:4] == [0, 0, 90, 90]


def test_a_scene_stores_what_the_show_shows(play):
    stage = Stage(TWO)
    play(stage, steady(51, 51, 0, 0))
    assert stage.rig.lights.snapshot({"light"})["light"].brightness == 0.2


def test_the_master_dims_home_console_and_show_in_the_chips_own_steps(play):
    lights = [dimmers(1, n, id=f"l{n}", curve="square") for n in (1, 2, 3)]
    stage = Stage(lights, {"chip": "dm634"})
    play(stage, steady(255, 255, 255))
    stage.command("l1", brightness=1)
    stage.sacn(255, universe=2)
    stage.rig.lights.fade_master(0.5, 1, stage.now)
    stage.wait(1.1)
    assert stage.frame[:3] == [16384] * 3
    falling = stage.shown[1:]
    assert len(falling) > 120 and falling == sorted(falling, reverse=True)
    for level, word in ((0.0001, 1), (0, 0), (1, 65535)):
        stage.rig.lights.fade_master(level, 0, stage.now)
        stage.adopt(stage.rig.plan(config({}, [*lights, dimmers(1, 4, id=f"new{word}")])))
        assert stage.frame[:3] == [word] * 3


@pytest.mark.parametrize(
    ("moves", "fired"),
    [
        ([[2], [2], [0], [2], [1]], [2, 2, 1]),
        ([[1, 2, 3], [2, 1, 0]], [3]),  # A fader up, and down again.
        ([[2, 0], [2, 0]], [2, 2]),  # Two taps on a flash button.
        ([[2], [3, 2]], [2]),  # A fader that jitters.
        ([[2], None, [2], [1]], [2, 1]),  # The network drops.
    ],
)
def test_a_trigger_fires_once_its_slot_has_settled(moves, fired):
    triggers = {"dmx": {"universe": 9, "address": 3}, "list": [{"scene": "a"}]}
    stage = Stage(TWO, triggers=triggers)
    values = []
    stage.rig.trigger_slot.on_fire = values.append
    for move in moves:
        for value in move or ():
            stage.artnet([0, 0, value, 0], port_address=8)
            stage.wait(0.03)
        stage.wait(0.2 if move else 30)
        stage.adopt(stage.rig.plan(stage.rig.file))
    assert values == fired


def stage_with_ddp_triggers():
    triggers = {"dmx": {"universe": 9, "address": 3}, "list": [{"scene": "a"}]}
    stage = Stage([dimmers(6)], triggers=triggers, ddp={"first_offset": 10})
    values = []
    stage.rig.trigger_slot.on_fire = values.append
    return stage, values


def test_ddp_reaches_the_trigger_slot_by_the_byte_after_the_lights():
    stage, values = stage_with_ddp_triggers()
    stage.stream(0.5, lambda: stage.ddp(b"\2", 16, kind=1))
    assert values == [2]
    assert not stage.rig.inputs.table.sources()  # The lights are free to show what it recalls.
    stage.stream(0.5, lambda: stage.ddp(b"\x09" * 6 + b"\1", 10, kind=1))
    assert values == [2, 1]
    assert stage.rig.inputs.ddp.senders["10.0.0.2"].stray == (0, 0)


def test_a_ddp_sender_with_more_pixels_than_the_rig_fires_nothing():
    stage, values = stage_with_ddp_triggers()
    stage.stream(0.5, lambda: stage.ddp(b"\1" * 30, 10))
    stage.stream(0.5, lambda: stage.ddp(b"\1" * 7, 10), lambda: stage.ddp(b"\1" * 9, 17))
    assert values == []


def test_a_desk_and_ddp_that_hold_their_values_fire_once_each():
    stage, values = stage_with_ddp_triggers()

    def desk():
        stage.artnet([0, 0, 1, 0], port_address=8)

    stage.stream(1, desk, rate_hz=2)
    stage.stream(2, desk, lambda: stage.wait(0.2), lambda: stage.ddp(b"\2", 16), rate_hz=2)
    assert values == [1, 2]
