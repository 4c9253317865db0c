"""A reload swaps the patch while packets, fades and self-tests are under way."""

import pytest

from dm16x_bridge.errors import NotFoundError
from tests.support.configs import config
from tests.support.stage import Stage, dimmers

DM634 = {"chip": "dm634", "readback": True}


def test_an_unfinished_ddp_frame_is_dropped_when_ddp_and_its_universe_leave_the_file():
    stage = Stage(ddp=True)
    stage.ddp(bytes([9] * 24))
    stage.ddp(bytes([200] * 12), flags=0x40)
    stage.adopt(stage.rig.plan(config({"chip": "dm163"}, [dimmers(24, universe=2)], ddp=False)))
    stage.wait(3)
    assert stage.shown == [0, 9, 0]


def test_a_console_still_cancels_a_selftest_after_the_lights_were_changed():
    stage = Stage([dimmers(4)], DM634)
    stage.rig.pipelines["bar"].console_cancels_selftest = True
    stage.adopt(stage.rig.plan(config(DM634, [dimmers(8)])))
    calls_before = len(stage.bus._calls)
    stage.sacn(200)
    stage.wait(0.1)
    assert len(stage.bus._calls) == calls_before + 1


def test_a_selftest_of_a_chain_that_a_reload_has_just_removed_is_refused():
    # Any other exception would end the engine's thread.
    with pytest.raises(NotFoundError, match='no chain "gone"'):
        Stage().rig.selftests.begin("gone", force=False)


def test_a_fade_goes_on_when_a_console_that_the_light_ignores_stops():
    stage = Stage([dimmers(24, control="home")], on_loss={"hold_s": 0})
    stage.sacn(200)
    stage.command(on=True, transition=100)
    stage.wait(20)
    assert stage.level == pytest.approx(51, abs=1)


def test_a_fade_goes_on_over_a_reload_while_consoles_are_ignored():
    stage = Stage([dimmers(12)])
    stage.rig.lights.ignore_consoles(True, stage.now)
    stage.sacn(200)
    stage.command(on=True, transition=10)
    stage.wait(1)
    stage.adopt(stage.rig.plan(config({"chip": "dm163"}, [dimmers(12), {"id": "new"}])))
    stage.wait(1)
    assert stage.level == pytest.approx(51, abs=1)
