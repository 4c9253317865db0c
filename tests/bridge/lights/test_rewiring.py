"""A pixel keeps its colour when its light is split, shortened or reordered."""

import pytest

from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.rewiring import carried_over, find_origins

LOOK = HomeState((1.0,), on=True, pixels=((0.1,), (0.2,), (0.3,), (0.4,)))


def lights(chain="bar", **outputs):
    return {name: Light(name, name, chain, "dimmer", wired) for name, wired in outputs.items()}


@pytest.mark.parametrize(
    ("after", "levels"),
    [
        (lights(strip=(0, 1, 2, 3)), {}),
        (lights(strip=(2, 3), part=(0, 1)), {"strip": [0.3, 0.4], "part": [0.1, 0.2]}),
        (lights(strip=(3, 2, 1, 0)), {"strip": [0.4, 0.3, 0.2, 0.1]}),
        (lights(strip=(0, 3, 9)), {"strip": [0.1, 0.4, 1.0]}),
        (lights(renamed=(0, 1, 2, 3)), {"renamed": [0.1, 0.2, 0.3, 0.4]}),
        (lights(strip=(0, 1, 2, 3), new=(8,)), {}),
        (lights("other", strip=(3, 2, 1, 0)), {}),
    ],
)
def test_each_led_keeps_its_level(after, levels):
    origins = find_origins(lights(strip=(0, 1, 2, 3)), after)
    homes = carried_over(origins, {"strip": LOOK})
    assert {name: [level for (level,) in home.pixels] for name, home in homes.items()} == levels


def test_a_scene_without_the_old_light_does_not_get_the_new_one():
    origins = find_origins(lights(strip=(0, 1)), lights(strip=(0,), part=(1,)))
    assert carried_over(origins, {"lamp": LOOK}) == {}


def test_a_single_pixel_does_not_inherit_an_effect_that_needs_several():
    origins = find_origins(lights(strip=(0, 1, 2, 3)), lights(strip=(0, 1, 2), part=(3,)))
    homes = carried_over(origins, {"strip": HomeState((1.0,), on=True, effect="comet")})
    assert homes == {"part": HomeState((1.0,), on=True)}
