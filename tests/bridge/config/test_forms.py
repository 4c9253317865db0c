import json

import pytest

from dm16x_bridge.config import forms, schema
from dm16x_bridge.config.form_fields import fields_of
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.hardware.chips.catalog import CHIPS

BAR = {"id": "bar", "name": "Top bar", "chip": "dm634", "spi": "simulated"}
WASH = {"id": "wash", "name": "Kitchen", "type": "rgb"}
REAL = {"spi": "/dev/spidev0.0", "pins": {"latch": 25}}


def problems(chain=None, light=None, more_lights=(), **top):
    values = {"chains": [BAR | (chain or {})], "lights": [WASH | (light or {}), *more_lights]}
    raw = forms.with_a_line_for_each_key(values | top)
    try:
        found = parse_config(raw).warnings
    except ConfigError as error:
        found = error.problems
    return [(".".join(map(str, one["field"])), one["text"]) for one in forms.locate(raw, found)]


def by_key(fields):
    found = {field["key"]: field for field in fields}
    for field in fields:
        found |= by_key(field.get("fields", []))
    return found


@pytest.mark.parametrize(
    ("changes", "field", "text"),
    [
        (
            {"light": {"dmx": {"address": 600}}},
            "lights.0.dmx.address",
            '“Address” must be a whole number from 1 to 512, not "600".',
        ),
        (
            {"light": {"dmx": {"address": "count"}}},
            "lights.0.dmx.address",
            '“Address” must be a whole number from 1 to 512, not "count".',
        ),
        (
            {"light": {"output": 0, "count": 6}},
            "lights.0.output",
            "Light “Kitchen” needs outputs 0 to 17, but chain “Top bar” ends at 15. "
            "Raise the chain's “Chips” to 2, or lower the light's “Pixels” to 5.",
        ),
        ({"light": {"grid": {}}}, "lights.0.grid.width", "“Grid width” is missing."),
        (
            {"light": {"control": "console"}},
            "lights.0.control",
            "“Who controls it: Console only” needs “DMX control”.",
        ),
        ({"chain": {"spi": "/dev/spidev0.0"}}, "chains.0.pins.latch", "“Latch GPIO” is missing."),
        ({"chain": {"current_ma": 5}}, "chains.0.current_ma", "“LED current” needs “Rext”."),
        (
            {"chain": {"power": {"budget_ma": 100}}},
            "chains.0.rext_ohms",
            "“Rext” is needed to know the currents.",
        ),
        (
            {"chain": REAL | {"heat": {"dim_to": 0.5}}},
            "chains.0.heat",
            "“Dim when hot” needs the chips' status. Turn on “Readback”.",
        ),
        (
            {"chain": REAL | {"pwm_clock": {"hz": "10 MHz", "gpio": 18, "channel": 1}}},
            "chains.0.pwm_clock",
            "Give “PWM GPIO”, or “PWM chip” and “PWM channel”, but not both.",
        ),
        (
            {"chain": REAL | {"pins": {"latch": 25, "somode": 25}}},
            "chains.0.pins.somode",
            "GPIO line 25 is already “Latch GPIO” of chain “Top bar”.",
        ),
        ({"on_loss": {"then": "scene"}}, "on_loss.scene", "“Scene” is missing. Choose one."),
    ],
)
def test_a_problem_is_at_its_field_and_in_the_words_of_the_form(changes, field, text):
    assert problems(**changes) == [(field, text)]


def test_a_warning_calls_lights_by_their_names():
    hall = {"id": "hall", "name": "Hall", "dmx": {"address": 2}}
    ((field, text),) = problems(light={"dmx": {}}, more_lights=[hall])
    assert field == "lights.1.dmx"
    assert "“Kitchen” and “Hall” overlap" in text


@pytest.mark.parametrize("lights", ["wash", ["wash"], [{"id": [], "name": {"a": "b"}}]])
def test_values_of_any_shape_get_an_error(lights):
    assert problems(lights=lights)


def test_every_key_has_a_label_in_the_json_schema_too():
    definitions = schema.File.model_json_schema()["$defs"]
    serpentine = by_key(fields_of("lights"))["grid.serpentine"]
    assert definitions["Grid"]["properties"]["serpentine"]["description"] == serpentine["help"]
    for form in ("bridge", "chains", "lights"):
        assert all(field["label"] for field in by_key(fields_of(form)).values())


@pytest.mark.parametrize("chip", CHIPS)
def test_a_chip_is_offered_just_the_pins_that_its_file_takes(chip):
    for key, field in by_key(fields_of("chains")).items():
        if key.startswith("pins.") and "chip" in field["only"]:
            found = problems({"chip": chip, "pins": {key.removeprefix("pins."): 5}})
            assert (found == []) == (chip in field["only"]["chip"]), key


def test_the_form_has_the_outputs_of_lights_that_only_imply_them():
    lights = [WASH | {"order": "grb"}, {"id": "rest", "outputs": [5], "count": 2}]
    raw = json.dumps({"chains": [BAR], "lights": lights}).encode()
    assert forms.read_form(raw, "bridge.yaml")["outputs"] == [[1, 0, 2], [5, 6]]


def test_new_chains_and_lights_get_ids_that_the_file_has_never_used():
    in_file = {"chains": [{"id": "bar"}], "lights": [{"id": "cafe-bar"}]}
    sent = {
        "chains": [{"id": "bar"}, {"name": "Bar"}],
        "lights": [
            {"name": "Café Bar", "chain": {"index": 1}},
            {"id": "", "name": "Café bar", "chain": "bar"},
            {"name": "Set up"},
            {"name": "!"},
            {"id": "light"},
        ],
    }
    filled = forms.with_ids(sent, in_file)
    assert [chain["id"] for chain in filled["chains"]] == ["bar", "bar-2"]
    ids = [light["id"] for light in filled["lights"]]
    assert ids == ["cafe-bar-2", "cafe-bar-3", "set-up-2", "light-2", "light"]
    assert filled["lights"][0] == {"id": "cafe-bar-2", "name": "Café Bar", "chain": "bar-2"}
    assert "id" not in sent["chains"][1]


@pytest.mark.parametrize(
    "values",
    [
        {"chains": "bar", "lights": [3, {"id": "a", "chain": {"index": 0}}]},
        {"chains": [None], "lights": [{"id": [1], "chain": {"index": 0}}]},
        {"chains": [], "lights": [{"id": "a", "chain": {"index": -1}}]},
    ],
)
def test_values_of_a_wrong_shape_are_left_for_the_check_to_refuse(values):
    assert forms.with_ids(values, values) == values
