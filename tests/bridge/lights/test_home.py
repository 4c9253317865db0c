"""Commands work as a home's scenes, groups and automations send them."""

import pytest

from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.lights.pixel_history import id_of
from tests.support.stage import Stage, dimmers

UNEVEN = ((0.2,), (0.4,))


def test_effect_names_are_taken_in_any_case_and_an_effect_outlasts_being_off():
    stage = Stage()
    stage.command(effect="Wave")
    stage.command(on=False)
    stage.command(on=True)
    assert stage.rig.lights.homes()["light"].effect == "wave"
    stage.command(on=False)
    stage.command(effect="NONE")
    home = stage.rig.lights.homes()["light"]
    assert (home.effect, home.on) == (None, False)


def test_optional_pixels_come_back_only_to_the_light_that_had_them():
    stage = Stage([dimmers(2), dimmers(2, id="other", universe=2)])
    stage.command(pixels=UNEVEN)
    stage.command(color=(1.0,))
    for light in ("light", "other"):
        stage.command(light, on=True, pixels_id=id_of(UNEVEN), pixels_optional=True)
    assert stage.frame[:4] == [51, 102, 255, 255]
    stage.command("other", pixels_id=id_of(UNEVEN))
    assert stage.frame[:4] == [51, 102, 51, 102]
    with pytest.raises(RefusedError, match="no longer knows"):
        stage.command(pixels_id="0")


def test_a_command_that_may_not_switch_on_changes_only_what_it_names():
    stage = Stage()
    stage.command(brightness=0.2, switch_on=False)
    assert not any(stage.frame)
    stage.command(on=True)
    stage.command(color=(0.5,), switch_on=False)
    assert stage.frame[0] in (25, 26)
    with pytest.raises(BridgeError, match="only one of"):
        stage.command(on=True, switch_on=False)


def after_a_show():
    stage = Stage(on_loss={"hold_s": 30, "then": "blackout", "fade_s": 0})
    stage.sacn(9)
    stage.wait(5)
    return stage


def test_a_light_that_is_turned_on_during_the_hold_is_not_blacked_out():
    stage = after_a_show()
    stage.command(brightness=0.4)
    assert stage.level == 9
    stage.wait(30)
    assert stage.level == 102
    stage.sacn(9)
    stage.wait(35)
    assert stage.level == 0


def test_a_command_during_the_hold_does_not_outlast_the_consoles_return():
    stage = after_a_show()
    stage.command(brightness=0.4)
    stage.sacn(9)
    stage.wait(35)
    assert stage.level == 0


def test_a_command_during_the_show_is_blacked_out():
    stage = after_a_show()
    stage.sacn(9)
    stage.command(brightness=0.4)
    stage.wait(35)
    assert stage.level == 0
