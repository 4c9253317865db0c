"""A review says what a change does, and whether that is more than was edited."""

import json

import pytest

from dm16x_bridge.changes.comparison import Comparison
from dm16x_bridge.changes.edits import find_edited_keys
from dm16x_bridge.changes.review import review_change
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.protocols.fseq import ChannelRange
from dm16x_bridge.shows.show import Channels, Show
from dm16x_bridge.state.model import LightStates

BAR = {"id": "bar", "chip": "dm634", "spi": "simulated"}
BOARD = {"id": "bar", "chip": "dm163", "spi": "simulated", "matrix": {"rows": [4, 5, 6]}}
A = {"id": "a", "name": "Window", "count": 4, "dmx": {"universe": 1, "address": 1}}
B = {"id": "b", "name": "Shelf", "count": 2, "dmx": {"universe": 1, "address": 11}}
PAINTED = HomeState((1.0,), on=True, pixels=((0.1,), (0.2,), (0.3,), (0.4,)))
UPLOAD = Show("carol", "Carol", 1, 25, Channels((ChannelRange(0, 6),)), first_channel=1)
RECORDING = Show("take", "Take", 1, 25, Channels((ChannelRange(0, 2),), (ChannelRange(522, 2),)))


def told(after, before=None, scenes=None, shows=(), homes=None, overrides=None):
    """Returns the sentences. One that goes beyond the edit starts with "!"."""
    file = {"chains": [BAR], "lights": [A, B]} | (before or {})
    old, new = (json.dumps(values).encode() for values in (file, file | after))
    states = LightStates(homes or {}, overrides or Overrides(), frozenset())
    comparison = Comparison.of(parse_config(old), parse_config(new), states)
    stored = {show.id: show for show in shows}
    review = review_change(comparison, find_edited_keys(old, new), scenes or {}, stored)
    assert review.reaches_further == any(not item.edited for item in review.items)
    return [("" if item.edited else "!") + item.text for item in review.items]


def made_for(*lights):
    config = parse_config(json.dumps({"chains": [BAR], "lights": lights}).encode())
    return UPLOAD._replace(patch_checksum=config.patch_checksum)


def test_another_name_is_told_and_asks_no_question():
    assert told({"name": "Shop"}, shows=[UPLOAD]) == []
    assert told({"lights": [A | {"name": "Front"}, B]}, shows=[UPLOAD]) == [
        '"Front" gets this name in place of "Window".'
    ]


def test_a_light_that_follows_a_shortened_one_is_said_to_move():
    assert told({"lights": [A | {"count": 3}, B]}) == [
        '!"Shelf" gets other LEDs: outputs 3 to 4 in place of outputs 4 to 5.',
        '"Window" shrinks from 4 to 3 pixels, on outputs 0 to 2.',
    ]
    assert told({"lights": [A | {"count": 3}, B | {"output": 4}]})[0].startswith('"Window"')


def test_a_second_matrix_board_moves_a_light_whose_outputs_stay():
    sign = {"id": "sign", "type": "rgb", "count": 24}
    before = {"chains": [BOARD], "lights": [sign]}
    wider = {"chains": [BOARD | {"count": 2}]}
    assert told(wider, before)[0].startswith('!"sign" gets other LEDs, since a matrix')
    kept = [*range(24), *range(48, 72), *range(96, 120)]
    assert told(wider | {"lights": [sign | {"outputs": kept}]}, before) == []


def test_other_pins_for_a_matrixs_rows_give_their_lights_other_leds():
    rows = [{"id": name, "count": 24} for name in ("top", "middle", "bottom")]
    swapped = {"chains": [BOARD | {"matrix": {"rows": [4, 6, 5]}}]}
    (sentence,) = told(swapped, {"chains": [BOARD], "lights": rows})
    assert sentence.startswith('!"middle" and "bottom" get the LEDs that the new wiring')


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        # The datasheet's current is proportional to the global brightness plus one.
        ({"global_brightness": 47}, {}, "200% of the present current"),
        ({"rext_ohms": "2k2", "global_brightness": 47}, {"rext_ohms": "2k2"}, "mA in place of 10"),
        ({"rext_ohms": "1k", "current_ma": 15}, {"rext_ohms": "2k", "current_ma": 15}, "same Rext"),
    ],
)
def test_a_rising_current_is_never_taken_for_granted(before, after, words):
    sentence = told({"chains": [BAR | after]}, {"chains": [BAR | before]})[-1]
    assert sentence.startswith('!"Window" and "Shelf" get ') and words in sentence


def test_stating_the_resistor_that_is_fitted_changes_no_current():
    assert told({"chains": [BAR | {"rext_ohms": "2k2"}]}) == []


def test_another_id_costs_no_scene_and_no_show():
    scenes = {"dusk": Scene("Dusk", {"a": PAINTED})}
    (sentence,) = told({"lights": [A | {"id": "front"}, B]}, scenes=scenes, shows=[UPLOAD])
    assert sentence.startswith('!"Window" gets the id "front"') and "Home Assistant" in sentence
    assert told({"chains": [BAR | {"id": "cove"}]}, scenes=scenes) == []


@pytest.mark.parametrize(
    ("lights", "loss"),
    [
        ([B | {"output": 4}], "the light"),
        ([A | {"type": "cct", "count": 2}, B], "the colour of"),
        ([A | {"output": 1, "count": 3}, B], "some pixels of"),
    ],
)
def test_what_a_scene_loses_is_named(lights, loss):
    sentences = told({"lights": lights}, scenes={"dusk": Scene("Dusk", {"a": PAINTED})})
    assert sentences[0] == f'!The scene "Dusk" can no longer show {loss} "Window".'


def test_an_upload_goes_by_the_order_of_slots_and_a_recording_by_their_addresses():
    shorter = {"lights": [A | {"count": 3}, B | {"output": 4}]}
    upload, _ = told(shorter, shows=[made_for(A, B), RECORDING])
    assert upload == (
        '!The show "Carol" will look wrong on "Shelf", which this change gives other channels. '
        "Change the sequence to match, and then upload it again."
    )
    assert 'may look wrong on "Shelf"' in told(shorter, shows=[UPLOAD])[0]
    moved = {"lights": [A, B | {"dmx": {"universe": 1, "address": 21}}]}
    recording, address = told(moved, shows=[UPLOAD, RECORDING])
    assert recording.startswith('!The show "Take"') and '"Shelf"' in recording
    assert address == '"Shelf" gets address 21 of universe 1 in place of address 11 of universe 1.'


def test_addresses_that_depend_on_the_rest_of_the_file_are_told():
    (port,) = told({"artnet": {"first_port_address": 1}})
    assert port == '!"Window" and "Shelf" get Port-Address 1 in place of 0.'
    ddp = told({"lights": [A | {"count": 3}, B | {"output": 4}]}, {"ddp": True})[0]
    assert ddp == '!"Shelf" starts 1 channel earlier in what a DDP sender sends.'


def test_an_address_that_a_console_has_set_is_said_to_stay():
    moved = {"lights": [A, B | {"dmx": {"universe": 1, "address": 21}}]}
    (sentence,) = told(moved, overrides=Overrides().with_light("b", address=100))
    assert sentence.startswith('!"Shelf" keeps address 100') and "RDM" in sentence


def test_settings_that_stop_fitting_are_told():
    assert '"gone", which is not stored' in told({"player": {"on_start": ["gone"]}})[0]
    before = {"palettes": {"brand": ["#ff0000", "#0000ff"]}, "lights": [A | {"type": "rgb"}]}
    homes = {"a": HomeState((1.0,) * 3, palette="brand")}
    assert told({"palettes": {}}, before, homes=homes) == [
        '!The palette "brand" is removed, and is in use on "Window".'
    ]


def part(address, **keys):
    return {"id": "part", "count": 2, "dmx": {"universe": 1, "address": address}} | keys


SPLIT_AT_END = [A | {"count": 2}, part(3), B]
SPLIT_AT_START = [part(1), A | {"count": 2, "dmx": {"universe": 1, "address": 3}}, B]


@pytest.mark.parametrize("lights", [SPLIT_AT_END, SPLIT_AT_START, [A, B, part(21)]])
def test_a_change_that_moves_no_channel_and_its_undoing_ask_no_question(lights):
    there = told({"lights": lights}, shows=[made_for(A, B)])
    back = told({"lights": [A, B]}, {"lights": lights}, shows=[made_for(*lights)])
    assert [sentence for sentence in there + back if sentence.startswith("!")] == []


def test_an_undo_that_repairs_a_show_does_not_warn_of_it():
    shorter = {"lights": [A | {"count": 3}, B | {"output": 4}]}
    assert told({"lights": [A, B]}, shorter, shows=[made_for(A, B)]) == [
        '"Window" grows from 3 to 4 pixels, on outputs 0 to 3.'
    ]


def test_a_part_that_is_split_off_is_new_to_home_assistant_and_may_lose_its_channels():
    sentences = told({"lights": [A | {"count": 2}, part(21), B]}, shows=[made_for(A, B)])
    assert 'will look wrong on "part" and "Shelf"' in sentences[0]
    assert '"part" takes pixels from "Window". To Home Assistant' in sentences[2]


def test_a_scene_loses_a_joined_light_only_if_it_lacks_the_one_that_grows():
    scenes = {
        "both": Scene("Both", {"a": PAINTED, "part": PAINTED}),
        "one": Scene("One", {"part": PAINTED}),
    }
    sentences = told({"lights": [A, B]}, {"lights": SPLIT_AT_END}, scenes)
    assert sentences[:2] == [
        '!The scene "One" can no longer show the light "part".',
        '"part" leaves the rig.',
    ]


@pytest.mark.parametrize(
    ("lights", "sentence"),
    [
        ([A, B | {"count": 1}], '"Shelf" shrinks from 2 to 1 pixel, on output 4.'),
        ([A, B | {"type": "cct", "count": 1}], '"Shelf" gets the type cct in place of dimmer.'),
        (
            [A, {"id": "b", "name": "Shelf", "count": 2}],
            '"Shelf" loses address 11 of universe 1, so no console or show controls it.',
        ),
        (
            [A, B, part(4)],
            '"part" shares DMX slots with "Window", so a console moves them together.',
        ),
    ],
)
def test_a_sentence_says_what_the_light_gets(lights, sentence):
    assert told({"lights": lights})[-1] == sentence
