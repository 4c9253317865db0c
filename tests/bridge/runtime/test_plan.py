"""A patch is compiled away from the frames, so things happen between its plan and its adoption."""

import pytest

from tests.support.configs import config
from tests.support.stage import Stage, dimmers

CHAIN = {"chip": "dm163", "count": 64}
LIGHTS = [dimmers(1024), {"id": "lamp", "curve": "linear"}]


def planned(stage, *more):
    return stage.rig.plan(config(CHAIN, [*LIGHTS, {"id": "new"}, *more]))


def test_a_command_in_between_is_kept_with_its_fade():
    stage = Stage(LIGHTS, CHAIN)
    plan = planned(stage)
    stage.command("lamp", on=True, transition=10)
    stage.wait(2)
    stage.adopt(plan)
    stage.wait(2)
    lamp = [frame[1024] for frame in stage.sent]
    assert lamp == sorted(lamp) and lamp[-1] == pytest.approx(102, abs=1)


def test_a_change_of_control_and_a_blackout_in_between_are_kept():
    stage = Stage(LIGHTS, CHAIN)
    plan = planned(stage)
    stage.command(control="home", brightness=0.2)
    stage.rig.lights.black_out(True, stage.now)
    stage.adopt(plan)
    stage.sacn(200)
    stage.wait(0.1)
    assert stage.level == 0
    stage.rig.lights.black_out(False, stage.now)
    assert stage.level == 51


def test_a_console_that_comes_in_between_has_the_light():
    stage = Stage(LIGHTS, CHAIN)
    stage.command(on=True)
    plan = planned(stage)
    stage.sacn(9)
    stage.wait(0.1)
    stage.adopt(plan)
    stage.wait(0.1)
    assert stage.shown == [0, 255, 9]


def test_an_address_that_a_console_sets_in_between_is_compiled_next():
    stage = Stage()
    plan = stage.rig.plan(stage.rig.file)
    stage.rig.override(stage.rig.overrides.with_light("light", address=2), stage.now)
    stage.adopt(plan)
    stage.sacn([1, 2])
    stage.wait(0.5)
    assert stage.level == 2


@pytest.mark.parametrize("more", [(), (dimmers(1, 3, id="other"),)], ids=["same", "more universes"])
def test_a_half_assembled_frame_is_neither_torn_nor_lost(more):
    stage = Stage(LIGHTS, CHAIN)
    for level in (1, 2, 3):
        stage.sacn(level)
        if level == 3:
            stage.adopt(planned(stage, *more))
        stage.sacn(level, universe=2)
        stage.wait(0.02)
    assert stage.shown == [0, 1, 2, 3] and all(frame[0] == frame[512] for frame in stage.sent)
