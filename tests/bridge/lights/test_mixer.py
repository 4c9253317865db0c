"""A light follows its console or its home state, and fades when it changes hands."""

import numpy as np
import pytest

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.effects import EFFECTS
from dm16x_bridge.lights.home import Command
from tests.support.configs import config
from tests.support.stage import Stage, dimmers

DM634 = {"chip": "dm634", "count": 3}


def terminate(stage, **fields):
    stage.sacn(0, streamTerminated=True, **fields)


@pytest.mark.parametrize(
    ("control", "alone", "low", "high", "after"),
    [
        ("auto", 102, 20, 200, 102),
        ("console", 0, 20, 200, 0),
        ("home", 102, 102, 102, 102),
        ("htp", 102, 102, 200, 102),
    ],
)
def test_who_has_the_light(control, alone, low, high, after):
    stage = Stage([dimmers(1, control=control)])
    seen = []
    for step in (
        lambda: stage.command(brightness=0.4),
        lambda: stage.sacn(20),
        lambda: stage.sacn(200),
        lambda: stage.wait(15),
    ):
        step()
        seen.append(stage.level)
    assert seen == [alone, low, high, after]


def test_on_loss_holds_then_fades_to_the_home_state_that_was_set_meanwhile():
    stage = Stage(on_loss={"hold_s": 3, "fade_s": 2})
    stage.sacn(250)
    stage.command(brightness=0.2)
    terminate(stage)
    stage.wait(2.9)
    assert stage.level == 250
    stage.wait(1.15)
    assert stage.level == pytest.approx(150, abs=8)
    stage.wait(1.1)
    assert stage.level == 51 and stage.shown[1:] == sorted(stage.shown[1:], reverse=True)


def test_a_stream_that_ends_with_no_hold_fades_at_once():
    stage = Stage(on_loss={"hold_s": 0, "fade_s": 1})
    stage.sacn(200)
    terminate(stage)
    stage.wait(0.5)
    assert stage.level == pytest.approx(100, abs=3)
    assert max(abs(np.diff(stage.shown[1:]))) <= 3


def test_blackout_turns_the_light_off_and_it_comes_back_as_it_was():
    stage = Stage(on_loss={"hold_s": 0, "then": "blackout", "fade_s": 0})
    stage.command(brightness=0.4)
    stage.sacn(250)
    terminate(stage)
    stage.wait(1)
    stage.command(on=True)
    assert stage.shown == [0, 102, 250, 0, 102]


def test_a_console_that_returns_during_the_fade_has_the_light_at_once():
    stage = Stage(on_loss={"hold_s": 0})
    stage.sacn(250)
    terminate(stage)
    stage.wait(0.5)
    stage.sacn(3)
    assert stage.level == 3


def test_the_silent_half_of_a_light_goes_dark_while_the_console_keeps_the_rest():
    stage = Stage([dimmers(2, dmx={"address": 512})], on_loss={"hold_s": 0, "fade_s": 0})
    stage.command(brightness=0.4)
    stage.sacn(9, universe=2)
    stage.stream(3, lambda: stage.sacn(7))
    assert stage.frame[:2] == [7, 0]


def test_control_can_be_changed_while_a_console_sends():
    stage = Stage()
    stage.command(brightness=0.4)
    stage.sacn(200)
    stage.command(control="home")
    stage.sacn(201)
    stage.command(control="auto")
    assert stage.shown == [0, 102, 200, 102, 201]


@pytest.mark.parametrize("curve", ["linear", "cie"])
@pytest.mark.parametrize(("start", "end"), [(0.001, 1), (1, 0.001), (0.5, 0.501)])
def test_fades_are_monotonic_and_end_on_time_at_the_target(curve, start, end):
    stage = Stage([dimmers(1, curve=curve)], DM634)
    stage.command(brightness=end)
    target = stage.level
    stage.command(brightness=start)
    stage.command(brightness=end, transition=10)
    stage.wait(9.5)
    assert stage.level != target
    stage.wait(0.51)
    steps = stage.shown[2:]
    assert steps[-1] == target and steps == sorted(steps, reverse=end < start)
    assert len(steps) > min(abs(steps[0] - target), 1200) * 0.8


def test_a_fade_follows_the_clock_when_steps_are_missed():
    stage = Stage([dimmers(1)], DM634)
    stage.command(on=True, transition=3600)
    stage.now += 900
    stage.wait(0)
    assert stage.level == 16384


def test_an_interrupted_fade_does_not_jump():
    stage = Stage([dimmers(1)], DM634)
    stage.command(on=True, transition=2)
    stage.wait(1)
    stage.command(on=False, transition=1)
    stage.wait(2)
    assert max(abs(np.diff(stage.shown))) < 65535 / 200 and stage.level == 0


@pytest.mark.parametrize("off", [{"on": False}, {"brightness": 0}])
def test_a_light_faded_to_off_comes_back_at_its_last_brightness(off):
    stage = Stage()
    stage.command(brightness=0.8)
    stage.command(transition=1, **off)
    stage.wait(2)
    stage.command(on=True)
    assert stage.shown[-2:] == [0, 204]


def test_a_scene_lands_in_one_frame_or_not_at_all():
    stage = Stage([dimmers(1, id=name) for name in "abc"])
    with pytest.raises(BridgeError, match="each of its emitters"):
        stage.rig.lights.command({"a": Command(on=True), "b": Command(color=(1, 1))}, stage.now)
    stage.rig.lights.command({name: Command(on=True) for name in "bc"}, stage.now)
    assert [frame[:3] for frame in stage.sent] == [[0, 0, 0], [0, 255, 255]]


@pytest.mark.parametrize("curve", ["linear", "cie"])
@pytest.mark.parametrize(
    ("kelvin", "cold", "warm"),
    [(6000, 1, 0), (2000, 0, 1), (3000, 1, 1), (4000, 1, 1 / 3), (9000, 1, 0)],
)
def test_colour_temperature_mixes_the_whites_in_mireds(curve, kelvin, cold, warm):
    stage = Stage(
        [dimmers(1, type="rgbww", curve=curve, kelvin={"cold": 6000, "warm": 2000})], DM634
    )
    stage.command(kelvin=kelvin)
    assert stage.frame[:5] == pytest.approx([0, 0, 0, cold * 65535, warm * 65535], abs=5)


def test_pixels_can_be_painted_in_part():
    stage = Stage([dimmers(3, type="rgb")])
    stage.command(color=(0, 0, 1))
    stage.command(pixels=((1, 0, 0),), first_pixel=1)
    assert stage.frame[:9] == [0, 0, 255, 255, 0, 0, 0, 0, 255]
    with pytest.raises(BridgeError, match="ends at pixel 2"):
        stage.command(pixels=((1, 0, 0),), first_pixel=3)


@pytest.mark.parametrize("effect", EFFECTS)
@pytest.mark.parametrize("count", [2, 12])
def test_each_effect_moves_smoothly_within_its_light_and_brightness(effect, count):
    grid = {"width": min(count, 4)} if EFFECTS[effect].needs_grid else None
    stage = Stage([dimmers(count, type="rgbw", output=4, grid=grid)], DM634 | {"count": 4})
    stage.command(effect=effect, brightness=0.5)
    stage.wait(6)
    frames = np.array(stage.sent[1:])
    of_light = frames[:, 4 : 4 + 4 * count]
    assert of_light.sum() == frames.sum() and of_light.max() <= 32768
    assert np.ptp(of_light, axis=0).max() > 5000 and abs(np.diff(of_light, axis=0)).max() < 2500
    stage.command(effect="none")
    assert stage.frame[4:8] == [32768] * 4


def test_an_effect_that_does_not_suit_the_light_is_refused():
    with pytest.raises(BridgeError, match="Use breathe, candle or none"):
        Stage([dimmers(1)]).command(effect="rainbow")


def test_a_flash_shows_over_a_console_and_leaves_its_levels():
    stage = Stage()
    stage.sacn(9)
    stage.command(identify=1.0)
    stage.wait(1.1)
    assert set(stage.shown[2:-1]) == {0, 127} and stage.level == 9


def test_a_new_file_does_not_disturb_a_fade_or_a_console():
    lights = [dimmers(1), dimmers(1, id="fading", dmx=None)]
    stage = Stage(lights)
    stage.sacn(9)
    stage.command("fading", on=True, transition=2)
    stage.wait(1)
    changed = config({"chip": "dm163"}, [*lights, dimmers(1, id="new")])
    stage.adopt(stage.rig.plan(changed))
    stage.wait(1.1)
    assert stage.shown == [0, 9] and stage.frame[:3] == [9, 255, 9]
    assert max(np.diff([frame[1] for frame in stage.sent])) <= 2


def test_smoothing_glides_over_a_consoles_small_steps_and_leaves_cues_sharp():
    stage = Stage([dimmers(1, smooth_s=0.1), dimmers(1, id="plain")], DM634)
    for value in range(10, 20):
        stage.artnet(value)
        assert stage.frame[1] == 257 * value
        stage.wait(0.1)
    stage.wait(0.02)
    assert (
        stage.level == 257 * 19
        and 0 < min(np.diff(stage.shown[1:])) <= max(np.diff(stage.shown[1:])) < 45
    )
    stage.artnet(200)
    assert stage.level == 257 * 200


def rgb(curve="cie", **more):
    return Stage([dimmers(1, type="rgb", curve=curve) | more], DM634)


@pytest.mark.parametrize("curve", ["cie", "square", "linear", 2.8])
@pytest.mark.parametrize("wish", [{"color": (1, 0.5, 0.2)}, {"kelvin": 3000}])
def test_colour_holds_at_every_brightness_and_through_a_fade(curve, wish):
    stage = rgb(curve)
    stage.command(**wish)
    full = np.array(stage.frame[:3])
    stage.command(on=False, transition=1)
    stage.wait(1.1)
    frames = np.array(stage.sent[1:-1])[:, :3]
    assert len(frames) > 100 and abs(frames - np.outer(frames[:, 0], full / full[0])).max() <= 1.5


@pytest.mark.parametrize(
    "then", [{"kelvin": 4000}, {"on": True}, {"color": (1, 0, 0), "on": True}, {"effect": "none"}]
)
def test_a_sunrise_goes_on_through_commands_that_do_not_name_the_brightness(then):
    stage = rgb("linear")
    stage.command(brightness=1, kelvin=2200, transition=600)
    stage.now += 150
    stage.command(**then)
    assert stage.level == pytest.approx(65535 / 4, abs=2)
    stage.now += 150
    stage.wait(0)
    assert stage.level == pytest.approx(65535 / 2, abs=2)


def test_a_colour_fade_goes_on_through_a_change_of_brightness():
    stage = rgb("linear")
    stage.command(color=(1, 0, 0))
    stage.command(color=(1, 1, 0), transition=100)
    stage.now += 50
    stage.command(brightness=0.5)
    assert stage.frame[:3] == [32768, 16384, 0]


def test_a_flash_has_the_lights_colour_changes_nothing_and_ends_with_turning_off():
    stage = rgb("linear")
    stage.command(color=(1, 0.5, 0), brightness=0.1, on=False)
    stage.command(flash=1.0)
    stage.wait(1.1)
    stage.command(flash=10.0, color=(0, 0, 1))
    stage.wait(1)
    stage.command(on=False)
    shown = {tuple(frame[:3]) for frame in stage.sent}
    stage.sent.clear()
    stage.wait(2)
    stage.command(on=True)
    assert shown == {(0, 0, 0), (6554, 3277, 0), (0, 0, 6554)}
    assert [frame[:3] for frame in stage.sent if any(frame)] == [[6554, 3277, 0]]


def test_black_turns_a_light_off_and_it_comes_back_in_its_colour():
    stage = rgb()
    stage.command(color=(0, 1, 0))
    stage.command(color=(0, 0, 0))
    assert not stage.rig.lights.homes()["light"].on
    stage.command(on=True)
    assert stage.frame[:3] == [0, 65535, 0]


def test_the_files_transition_is_for_commands_that_give_none():
    stage = rgb("linear", transition_s=2)
    stage.command(on=True)
    stage.wait(1)
    assert stage.level == pytest.approx(32768, abs=300)
    stage.command(on=False, transition=0)
    assert stage.level == 0


def test_an_effects_speed_changes_with_no_jump():
    stage = rgb("linear")
    stage.command(effect="breathe")
    stage.wait(1.3)
    stage.command(speed=5)
    level = stage.level
    stage.wait(1)
    assert (
        stage.level == pytest.approx(level, abs=1500) and max(abs(np.diff(stage.shown[1:]))) < 1500
    )
    assert max(stage.shown[-120:]) - min(stage.shown[-120:]) > 50_000


def test_colour_temperature_from_colours_and_from_a_white_emitter():
    stage = rgb("linear")
    stage.command(kelvin=3000)  # A black body at 3000 K is about (1, 0.48, 0.15) in linear sRGB.
    assert np.divide(stage.frame[:3], 65535) == pytest.approx([1, 0.48, 0.15], abs=0.02)
    stage = Stage([dimmers(1, type="rgbw", kelvin={"white": 3000})], DM634)
    stage.command(kelvin=3000)
    assert stage.frame[:4] == [0, 0, 0, 65535]
    stage.command(kelvin=6500)
    assert stage.frame[0] == 0 < stage.frame[1] < stage.frame[2] and stage.frame[3] > 60_000


def test_consoles_can_be_ignored():
    stage = Stage([dimmers(1), dimmers(1, id="theirs", control="console")])
    stage.command(brightness=0.4)
    stage.sacn(200)
    stage.rig.lights.ignore_consoles(True, stage.now)
    stage.sacn(201)
    stage.adopt(stage.rig.plan(config({"chip": "dm163"}, [dimmers(2)])))
    stage.rig.lights.ignore_consoles(False, stage.now)
    assert stage.shown == [0, 102, 200, 102, 201]
