import pytest

from dm16x_bridge.config.problems import ConfigError
from tests.support.configs import config
from tests.support.stage import dimmers

SLOT = {"universe": 9, "address": 1}


def test_the_keys_of_shows_are_read():
    entries = [{"scene": "interval"}, {"show": "carol", "loop": "yes"}]
    read = config(
        lights=[dimmers(2)],
        on_loss={"then": "show", "show": "evening"},
        player={"on_start": "carol"},
        triggers={"dmx": SLOT, "list": entries},
    )
    assert (read.on_loss.show, read.player.on_start, read.universes) == (
        "evening",
        ("carol",),
        [1, 9],
    )
    assert [(e.scene, e.show, e.loop) for e in read.triggers.list] == [
        ("interval", None, False),
        (None, "carol", True),
    ]
    assert not read.warnings


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"on_loss": {"then": "show"}}, '"then: show" and "show"'),
        ({"on_loss": {"show": "a"}}, '"then: show" and "show"'),
        ({"player": {"on_start": ["a b"]}}, "player.on_start"),
        ({"triggers": True}, "must be a mapping"),
        ({"triggers": {"list": [{"show": "a"}]}}, '"triggers.dmx" is missing'),
        ({"triggers": {"dmx": SLOT}}, '"triggers.list" must be a list'),
        ({"triggers": {"dmx": SLOT, "list": ["a"]}}, "must be a mapping"),
        ({"triggers": {"dmx": SLOT, "list": [{"shwo": "a"}]}}, 'Did you mean "show"'),
        ({"triggers": {"dmx": SLOT, "list": [{"show": "a", "scene": "b"}]}}, "either"),
        ({"triggers": {"dmx": SLOT, "list": [{"scene": "b", "loop": True}]}}, "only for a show"),
        ({"triggers": {"dmx": SLOT, "list": [{"scene": "b"}] * 256}}, "limit of 255"),
    ],
)
def test_a_mistake_is_named_once(keys, cause):
    with pytest.raises(ConfigError, match=cause) as refusal:
        config(**keys)
    assert len(refusal.value.problems) == 1


def test_triggers_in_a_lights_universe_draw_a_warning():
    read = config(lights=[dimmers(2, 9)], triggers={"dmx": SLOT, "list": [{"scene": "a"}]})
    assert "a universe of their own" in read.warnings[0].message
