import pytest

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.setup.proposal import propose

GRB = ["green", "red", "blue", "green"]


@pytest.mark.parametrize(
    ("colors", "light"),
    [
        (GRB, {"type": "rgb", "count": 4, "order": "grb"}),
        (["red", "green", "blue", "warm white", "red"], {"type": "rgbw", "count": 3}),
        (["warm white", "white", "warm white"], {"type": "cct", "count": 6, "order": "wc"}),
        (["red", "red"], {"type": "dimmer", "count": 12}),
    ],
)
def test_the_first_colours_give_the_type_and_the_order(colors, light):
    assert propose(range(2, 14), colors, 1, 16) == ([light | {"output": 2}], [])


def test_pixels_start_anew_on_each_chip_if_that_is_how_they_are_wired():
    (light,), dark = propose([*range(15), *range(16, 31)], GRB, 2, 16)
    assert (light["count"], light["outputs"][12:18], dark) == (10, [13, 12, 14, 17, 16, 18], [])


@pytest.mark.parametrize("dead", [6, 7, 8, 15])
def test_a_dead_led_does_not_shift_the_pixels_after_it(dead):
    lights, dark = propose([n for n in range(30) if n != dead], GRB, 2, 16)
    assert (lights, dark) == ([{"type": "rgb", "count": 10, "output": 0, "order": "grb"}], [dead])


def test_an_led_that_is_left_over_becomes_a_dimmer():
    assert propose(range(16), GRB, 1, 16).lights[1] == {"type": "dimmer", "count": 1, "output": 15}


def test_colours_that_make_no_light_are_refused():
    with pytest.raises(BridgeError, match="just these emitters: red, blue"):
        propose(range(16), ["red", "blue", "red"], 1, 16)
