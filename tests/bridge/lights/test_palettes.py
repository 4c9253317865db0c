import numpy as np
import pytest

from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.frames import levels_of
from dm16x_bridge.lights.artwork import Artwork
from dm16x_bridge.lights.effects import EFFECTS
from dm16x_bridge.lights.messages import Message
from dm16x_bridge.lights.palettes import PALETTES
from tests.support.stage import Stage, dimmers

FILE = "chains: [{id: bar, chip: dm634, spi: simulated}]\npalettes:\n"


def rgb_stage(count, chip="dm163", **more):
    light = {"id": "light", "type": "rgb", "count": count} | more
    stage = Stage([light], {"chip": chip, "count": -(-count * 3 // 16)})
    palettes = PALETTES | {"brand": ("#ff0000", "#0000ff")}
    stage.rig.lights.use_artwork(Artwork(palettes, {}), stage.now)
    return stage


def film(stage, count):
    """Returns the words of 20 s, by frame, pixel and emitter."""
    mixer = stage.rig.pipelines["bar"].mixer
    frames = [levels_of(mixer.frame(stage.now + step / 3))[: 3 * count] for step in range(60)]
    return np.array(frames).reshape(60, count, 3)


def test_a_palette_lies_across_a_light_until_it_is_given_a_colour():
    stage = rgb_stage(3, curve="linear")
    stage.command(palette="brand")
    assert stage.frame[:9] == [255, 0, 0, 128, 0, 128, 0, 0, 255]
    stage.command(color=(0, 1, 0))
    assert stage.frame[:9] == [0, 255, 0] * 3


def test_a_colour_that_comes_with_off_ends_the_palette_but_black_only_turns_off():
    stage = rgb_stage(2)
    stage.command(palette="brand")
    stage.command(color=(0, 0, 0))
    stage.command(on=True)
    assert stage.frame[:6] == [255, 0, 0, 0, 0, 255]
    stage.command(color=(0, 1, 0), on=False)
    stage.command(on=True)
    assert stage.frame[:6] == [0, 255, 0] * 2


def test_a_message_at_1_percent_of_8_bits_has_the_colours_of_its_light():
    stage = rgb_stage(80, grid={"width": 16})
    stage.command(palette="sunset", brightness=0.01)
    home = np.reshape(stage.frame[:240], (80, 3))
    stage.rig.lights.add_message("light", Message("HHHHHHHH"), stage.now)
    stage.wait(1.5)
    message = np.reshape(stage.frame[:240], (80, 3))
    is_lit = message.any(axis=1)
    assert 20 < is_lit.sum() < 80
    assert message[is_lit].tolist() == home[is_lit].tolist()


@pytest.mark.parametrize("effect", EFFECTS)
def test_every_effect_moves_in_the_palettes_colours_and_no_others(effect):
    stage = rgb_stage(25, grid={"width": 5})
    stage.command(effect=effect, palette="brand")
    words = film(stage, 25)
    assert words.any(axis=(0, 1)).tolist() == [True, False, True]
    assert np.ptp(words, axis=0).any()


@pytest.mark.parametrize("effect", ["chase", "gradient", "noise"])
@pytest.mark.parametrize("count", [5, 500])
def test_effects_keep_their_colours_apart_at_1_percent_of_8_bits(effect, count):
    stage = rgb_stage(count)
    stage.command(effect=effect, palette="sunset", brightness=0.01)
    words = film(stage, count)
    assert words.any(axis=(1, 2)).all() and not words.all(axis=2).any()  # Never dark, never white.
    assert len(np.unique(words.reshape(-1, 3), axis=0)) >= 3


def test_a_light_with_no_colours_takes_no_palette():
    with pytest.raises(BridgeError, match="has no colours"):
        Stage([dimmers(24)]).command(palette="ocean")


def test_the_files_palettes_come_first_and_may_replace_a_built_in_one():
    text = FILE + '  brand: ["#FF5A00", 002a5c, "#f50"]\n  ocean: ["#000001"]\n'
    palettes = parse_config(text.encode()).palettes
    assert list(palettes.items())[:2] == [
        ("brand", ("#ff5a00", "#002a5c", "#ff5500")),
        ("ocean", ("#000001",)),
    ]
    assert len(palettes) == 21


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("brand: [#ff5a00, #002a5c]", "Put each colour in quotes"),
        ("brand: #ff5a00", "Put each colour in quotes"),
        ("brand:\n    - #ff5a00", "Put each colour in quotes"),
        ("brand: [255, 90, 0]", 'six hexadecimal digits, such as "#ff5a00", not "255"'),
        ('brand: "#ff5a00, #002a5c"', "must be a list of colours"),
        ("brand: []", "1 to 64 colours"),
        ('None: ["#ff5a00"]', "stands for no palette"),
        ('my brand: ["#ff5a00"]', "a palette's name must be"),
    ],
)
def test_a_wrong_palette_is_refused_at_its_line(entry, cause):
    with pytest.raises(ConfigError) as refusal:
        parse_config(f"{FILE}  {entry}\n".encode())
    assert str(refusal.value).startswith("bridge.yaml:3: ") and cause in str(refusal.value)
