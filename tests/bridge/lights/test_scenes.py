"""A scene brings back what the lights showed, as far as it still fits them."""

import random

import pytest

from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.scenes import Scene
from tests.support.stage import Stage, dimmers

DM634 = {"chip": "dm634", "count": 3}


@pytest.mark.parametrize("curve", ["cie", "linear", 2.2])
@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("most", [3, 256])
def test_a_consoles_levels_come_back_word_for_word(curve, bits, most):
    light = dimmers(16, type="rgb", curve=curve, dmx={"bits": bits}, white_balance=[1, 0.9, 0.8])
    stage = Stage([light], DM634, on_loss={"hold_s": "forever"})
    stage.sacn([random.Random(n).randrange(most) for n in range(96)])
    stored_frame = stage.frame
    scene = Scene("Act 1", stage.rig.lights.snapshot({"light"}))
    stage.sacn(9)
    stage.wait(3)
    stage.rig.lights.recall(scene, 1.0, stage.now)
    stage.wait(0.5)
    assert stage.frame != stored_frame
    stage.wait(0.6)
    assert stage.frame == stored_frame


def test_a_recall_does_not_take_a_light_from_a_console_that_sends():
    stage = Stage()
    stage.sacn(9)
    stage.rig.lights.recall(Scene("", {"light": HomeState((1.0,), True, 0.4)}), 0, stage.now)
    stage.wait(20)
    assert stage.shown[:2] == [0, 9] and stage.level == 102


def test_on_loss_falls_back_to_a_scene():
    stage = Stage(on_loss={"hold_s": 1, "then": "scene", "scene": "interval"})
    stage.rig.lights.set_scenes(
        {"interval": Scene("", {"light": HomeState((1.0,), True, 0.4)})}, stage.now
    )
    stage.sacn(200)
    stage.wait(6)
    assert stage.level == 102 and stage.shown[1:] == sorted(stage.shown[1:], reverse=True)


def test_what_still_fits_a_changed_light_is_recalled():
    stage = Stage([dimmers(3, type="rgb"), dimmers(1, id="other")])
    two = HomeState((0, 0, 1), True, pixels=((1, 0, 0), (0, 1, 0)), effect="fire")
    other = HomeState((1, 0, 0), True, 0.2, effect="rainbow")
    stage.rig.lights.recall(Scene("", {"light": two, "other": other, "gone": other}), 0, stage.now)
    assert stage.frame[:10] == [255, 0, 0, 0, 255, 0, 0, 0, 255, 51]
