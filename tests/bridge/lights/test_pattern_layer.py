"""Test patterns cover the home states. On the DM163 used here, half of full is the word 128."""

import pytest

from dm16x_bridge.lights.pattern_layer import Pattern
from tests.support.configs import config
from tests.support.stage import Stage, dimmers

HALF = 128
STRIP = dimmers(2, type="rgb", order="grb")
LAMP = dimmers(1, universe=2, id="lamp")


def show(stage, name, seconds=60, **fields):
    stage.rig.lights.show_pattern(Pattern("mine", name, **fields), stage.now + seconds, stage.now)


def lit(stage):
    return [output for output, level in enumerate(stage.frame) if level]


@pytest.mark.parametrize(
    ("name", "outputs"),
    [("red", [1, 4]), ("green", [0, 3]), ("blue", [2, 5]), ("all", [0, 1, 2, 3, 4, 5, 6])],
)
def test_a_pattern_covers_the_home_state_and_gives_it_back_by_itself(name, outputs):
    stage = Stage([STRIP, LAMP])
    stage.command("lamp", brightness=1)
    homes = stage.rig.lights.homes()
    show(stage, name)
    stage.wait(59)
    assert lit(stage) == outputs
    assert max(stage.frame) == HALF
    assert stage.rig.lights.homes() == homes
    stage.wait(1.1)
    assert lit(stage) == [6]
    assert stage.rig.lights.test_pattern is None


def test_the_chase_lights_one_pixel_after_another():
    stage = Stage([dimmers(3)])
    show(stage, "chase")
    stage.wait(0.7)
    seen = [frame.index(HALF) for frame in stage.sent[1:]]
    assert seen in ([0, 1, 2], [1, 2, 0], [2, 0, 1])


def test_a_selection_lights_outputs_that_no_light_has_for_as_long_as_it_is_prolonged():
    stage = Stage([STRIP])
    show(stage, "selection", seconds=4, chain="bar", outputs=(20, 2))
    stage.wait(3)
    assert stage.rig.lights.prolong_pattern("mine", stage.now + 4)
    assert not stage.rig.lights.prolong_pattern("another", stage.now + 400)
    stage.wait(3)
    assert lit(stage) == [2, 20]
    stage.wait(1.1)
    assert lit(stage) == []
    assert not stage.rig.lights.prolong_pattern("mine", stage.now + 4)


def test_a_console_and_a_blackout_outrank_a_pattern():
    stage = Stage([STRIP, LAMP])
    show(stage, "all")
    stage.sacn([9, 0, 0, 0, 0, 0])
    stage.wait(0.1)
    assert stage.frame[:7] == [0, 9, 0, 0, 0, 0, HALF]
    stage.rig.lights.black_out(True, stage.now)
    assert lit(stage) == []


def test_a_pattern_follows_a_changed_patch():
    stage = Stage([STRIP])
    show(stage, "red")
    stage.adopt(stage.rig.plan(config({"chip": "dm163"}, [STRIP | {"order": "bgr"}])))
    assert lit(stage) == [2, 5]


def test_a_selection_ends_when_its_chain_is_gone():
    stage = Stage([STRIP])
    show(stage, "selection", chain="gone", outputs=(1,))
    assert stage.rig.lights.test_pattern is None
    assert lit(stage) == []
