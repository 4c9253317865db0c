"""Tests which pixels and lights follow from the colours of a chain's LEDs."""

import pytest

from dm16x_bridge.commissioning.pixels import guess_colors, lights_of
from dm16x_bridge.config.pinning import wiring_entry

GRB = ["green", "red", "blue", "green"]


def lights(leds, colors, chips=1):
    guessed = guess_colors(dict(zip(leds, colors, strict=False)), range(16 * chips), leds, 16)
    found = lights_of(guessed, leds, 16)
    return [{"type": light.type} | wiring_entry(light.type, light.outputs) for light in found]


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
    assert lights(range(2, 14), colors) == [light | {"output": 2}]


def test_pixels_start_anew_on_each_chip_if_that_is_how_they_are_wired():
    (light,) = lights([*range(15), *range(16, 31)], GRB, chips=2)
    assert (light["count"], light["outputs"][12:18]) == (10, [13, 12, 14, 17, 16, 18])


@pytest.mark.parametrize("dead", [6, 7, 8, 15])
def test_a_dead_led_does_not_shift_the_pixels_after_it(dead):
    found = lights([output for output in range(30) if output != dead], GRB, chips=2)
    assert found == [{"type": "rgb", "count": 10, "output": 0, "order": "grb"}]


def test_a_dead_first_led_stays_in_its_pixel_and_an_unused_first_output_in_none():
    whole = {"type": "rgb", "count": 5}
    assert lights(range(1, 15), ["green", "blue", "red", "green"]) == [whole | {"output": 0}]
    assert lights(range(1, 16), ["red", "green", "blue", "red"]) == [whole | {"output": 1}]


def test_an_led_that_is_left_over_becomes_a_dimmer():
    assert lights(range(16), GRB)[1] == {"type": "dimmer", "count": 1, "output": 15}


def test_colours_that_make_no_pixel_become_a_dimmer_each():
    assert lights(range(4), ["red", "blue", "red"]) == [
        {"type": "dimmer", "count": 2, "outputs": [0, 2]},
        {"type": "dimmer", "count": 2, "outputs": [1, 3]},
    ]
