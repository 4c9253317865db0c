"""A configuration file is read as it was meant, or each of its mistakes is named at its line."""

import codecs
import json
import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dm16x_bridge.config import schema
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.lights.light import Dmx
from tests.support.configs import config

CLEAN = """\
version: 1
name: Bühne links
chains:
  - id: bar
    chip: dm634
    count: 3
    spi: /dev/spidev0.0
    speed_hz: 8000000
    pins: {latch: 25}
    readback: true
    rext_ohms: 2200
lights:
  - id: wash
    type: rgb
    count: 16
    dmx: {universe: 1, address: 10}
"""
REAL = {"spi": "/dev/spidev0.0", "pins": {"latch": 25}}


def errors(text):
    with pytest.raises(ConfigError) as caught:
        parse_config(text if isinstance(text, bytes) else text.encode(), "rig.yaml")
    return str(caught.value)


def lines_of(message):
    return [int(line) for line in re.findall(r"(?m)^rig\.yaml:(\d+): ", message)]


def test_defaults():
    loaded = config()
    assert (loaded.api.port, loaded.artnet.port, loaded.sacn.port, loaded.api.host) == (
        8163,
        6454,
        5568,
        "0.0.0.0",
    )
    assert (loaded.on_loss.hold_s, loaded.on_loss.blackout, loaded.on_loss.fade_s) == (10, False, 2)
    assert loaded.discovery and loaded.chains["bar"].settings.readback
    assert not config(REAL).chains["bar"].settings.readback
    assert config(artnet=False, sacn=True).artnet is None


def test_with_no_lights_each_chain_is_a_dimmer_patched_in_order():
    chains = [{"id": name, "chip": "dm163", "count": 22, "spi": "simulated"} for name in "ab"]
    lights = parse_config(json.dumps({"chains": chains}).encode()).lights
    assert [(light.type, light.count, light.dmx) for light in lights.values()] == [
        ("dimmer", 528, Dmx(1, 1)),
        ("dimmer", 528, Dmx(2, 17)),
    ]


def test_all_mistakes_come_at_once_each_at_its_line_and_nothing_follows_from_them():
    message = errors("""\
nmae: Stage
api: {port: 99999}
chains:
  - id: bar
    chip: dm634
    cuont: 3
    spi: simulated
    speed_hz: 40 MHz
    rext_ohms: lots
    current_ma: 10
  - id: odd
    chip: dm999
    spi: simulated
lights:
  - {id: wash, chain: bar, type: rgb, output: 40, count: 4, curve: bent}
  - {id: wash, chain: odd}
  - id: lost
    chain: bra
    dmx:
      adress: 513
""")
    assert lines_of(message) == [1, 2, 6, 8, 9, 12, 15, 15, 16, 18, 20, 20]
    assert 'rig.yaml:6: unknown key "cuont". Did you mean "count"?' in message
    assert (
        'rig.yaml:15: light "wash" needs outputs 40 to 51, but chain "bar" ends at 47.\n'
        "Raise the chain's count to 4, or lower the light's count to 2."
    ) in message


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        *(CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        *(
            CLEAN.replace(old, new).encode()
            for old, new in [
                ("\n", "\r\n"),
                ("\n", "\r"),
                ("\n", "  \n\t\n"),
                ("  ", "\xa0\xa0"),
                ("dm634", "DM634"),
                ("rgb", "RGB"),
                ("true", "Yes"),
                ("count: 3", 'count: "3"'),
                ("address: 10", "address: 010"),
                ("version: 1", "---\nversion: 1.0"),
                *(
                    ("2200", ohms)
                    for ohms in ("2k2", "2K2", "2.2k", "2.2 kΩ", "2200R", "2200 ohms")
                ),
                *(
                    ("8000000", hz)
                    for hz in ("8 MHz", "8mhz", "8e6", "8_000_000", "8000 kHz", "8M")
                ),
            ]
        ),
    ],
    ids=lambda _: "",
)
def test_an_ordinary_file_reads_like_a_clean_one(saved):
    found = parse_config(saved)
    clean = parse_config(CLEAN.encode())
    assert (found.name, found.chains, found.lights) == (clean.name, clean.chains, clean.lights)


def test_a_guessed_code_page_is_said():
    (warning,) = parse_config(CLEAN.encode("cp1252")).warnings
    assert warning.line == 2 and "Windows-1252" in warning.message


@pytest.mark.parametrize("name", ["no", "1", "007", "1.10", "on", "küche"])
def test_an_id_is_text_whatever_it_looks_like(name):
    assert list(parse_config(CLEAN.replace("wash", name).encode()).lights) == [name]


def test_a_name_may_hold_any_script_and_joined_emoji():
    name = "舞台 \U0001f468\u200d\U0001f527"
    assert parse_config(CLEAN.replace("Bühne links", name).encode()).name == name


def test_anchors_and_merges():
    text = "chains:\n- &a {id: a, chip: dm633, count: 2, spi: simulated}\n- {<<: *a, id: b}\n"
    assert parse_config(text.encode()).chains["b"].settings.outputs == 32


@pytest.mark.parametrize(
    ("chain", "cause"),
    [
        ({"global_brightness": 128}, "0 to 127"),
        ({"global_brightness": [1, 2], "count": 3}, "one value or 3"),
        ({"chip": "dm163", "dot_correction": 64}, "0 to 63"),
        ({"chip": "dm164", "global_brightness": 256}, "0 to 255"),
        ({"chip": "dm163", "global_brightness": 1}, 'DM163 has no "global_brightness"'),
        ({"dot_correction": 1}, 'DM634 has no "dot_correction"'),
        ({"white_balance": [1, 1, 0.5]}, "on the light instead"),
        ({"chip": "dm163", "speed_hz": "21 MHz"}, "at most 20 MHz"),
        ({"chip": "dm164", "speed_hz": "31 MHz", "power": {"supply_v": "3v3"}}, "at most 30 MHz"),
        ({"chip": "dm163", "pwm_clock": "500 kHz"}, "at least 1 MHz"),
        ({"pwm_clock": {"hz": 26e6}}, "at most 25 MHz"),
        ({"pwm_clock": 8e6, "somode": "high"}, "share a pin"),
        ({"rext_ohms": 300}, "rated for 90 mA"),
        ({"rext_ohms": "2,2k"}, "must be a number"),
        ({"rext_ohms": [2200] * 3}, "takes one value"),
        ({"rext_ohms": 2200, "current_ma": 40}, "0.21 to 27.4 mA"),
        ({"current_ma": 10}, 'needs "rext_ohms"'),
        ({"rext_ohms": 2200, "current_ma": 10, "global_brightness": 3}, "same trim"),
        ({"power": {"budget_ma": 100}}, 'needs "rext_ohms"'),
        ({"power": {"package": "qfn48"}}, "comes as"),
        ({"heat": {"dim_to": 0.5}, "readback": False}, "readback"),
        ({"chip": "dm163", "bank0": "image", "dot_correction": 3}, "bank 0"),
        ({"chip": "dm164", "one_shot": True}, "pwm_clock"),
        ({"chip": "dm164", "layout": {"t130": 5}}, "overlap"),
        ({"chip": "dm163", "matrix": {"rows": [1, 2]}, "on_stop": "hold"}, "cannot hold"),
        ({"spi": "/dev/spidev0.0"}, 'needs pin "latch"'),
        (REAL | {"spi": "bitbang"}, 'needs pin "clock"'),
        (REAL | {"pins": {"latch": 1, "reset": 2}}, 'no pin "reset"'),
        (REAL | {"chip": "dm164", "pins": {"latch": 1, "select": 1}}, "line 1 is already"),
        ({"spi": "simualted"}, "simulated, bitbang or"),
        ({"count": 0}, "from 1 to 4,096"),
        ({"count": "nan"}, "whole number"),
        ({"id": "a/b"}, "letters"),
        ({"name": "a\x1b[2Jb"}, "one line"),
    ],
)
def test_a_wrong_chain_names_its_cause(chain, cause):
    with pytest.raises(ConfigError, match=re.escape(cause)) as caught:
        config(chain)
    assert "\x1b" not in str(caught.value)


@pytest.mark.parametrize(
    ("lights", "cause"),
    [
        ([{"output": 3}, {"type": "rgb", "output": 2}], 'output 3, which belongs to light "0"'),
        ([{"outputs": [1, 1]}], "twice"),
        ([{"type": "rgb", "outputs": [1, 2]}], "3 outputs, but 2"),
        ([{"output": 1, "outputs": [1]}], "not both"),
        ([{"type": "rgb", "dmx": {"address": 511}}], "at most 510"),
        ([{"count": 2, "dmx": {"universe": 63_999, "address": 512}}], "past the last universe"),
        ([{"dmx": {"universe": 0}}], "from 1 to 63,999"),
        ([{"dmx": {"bits": 12}}], "8 or 16"),
        ([{"control": "console"}], "needs a"),
        ([{"type": "cct", "kelvin": {"cold": 2000}}], "more kelvin"),
        ([{"type": "rgbv"}], "Did you mean"),
    ],
)
def test_a_wrong_light_names_its_cause(lights, cause):
    with pytest.raises(ConfigError, match=re.escape(cause)):
        config(lights=[{"id": str(n)} | light for n, light in enumerate(lights)])


def test_two_chains_cannot_share_a_bus_or_a_pin():
    message = errors(
        "chains:\n- {id: a, chip: dm634, spi: /dev/spidev0.0, pins: {latch: 1}}\n"
        "- id: b\n  chip: dm634\n  spi: /dev/spidev0.1\n  pins: {latch: 1}\n"
    )
    assert lines_of(message) == [5, 6] and "no chip select" in message


HOT = {"supply_v": 5, "led_supply_v": 5, "led_forward_v": 2.5, "package": "ssop24"}


@pytest.mark.parametrize(
    ("chain", "warning"),
    [
        ({"chip": "dm164", "pwm_clock": "4 MHz"}, "flicker: 4 MHz gives a refresh rate of 61 Hz"),
        (
            {"chip": "dm163", "pwm_clock": 8e6, "matrix": {"rows": list(range(8))}},
            "less than one PWM",
        ),
        (REAL | {"chip": "dm163", "pins": {"latch": 1, "select": 2, "reset": 3}}, "clock on GCK"),
        ({"rext_ohms": 820, "power": HOT}, "above the power rating of 1.81 W"),
        ({"rext_ohms": 2200, "power": HOT | {"supply_v": 3.3}}, "will read as shorted"),
        ({"rext_ohms": 2200, "power": HOT | {"led_forward_v": 4.5}}, "can read as open"),
        ({"chip": "dm164", "pwm_bits": 14, "iwave": "high"}, "duty of 25.0%"),
        ({"rext_ohms": 2200, "power": HOT}, None),
        ({"rext_ohms": 2200, "power": HOT | {"led_forward_v": 2.2}}, "recommended 50%"),
        ({"rext_ohms": 2200, "power": HOT | {"led_forward_v": 2, "led_series_ohms": 47}}, None),
        ({"chip": "dm164", "pwm_clock": "8 MHz"}, None),
    ],
)
def test_warnings(chain, warning):
    assert [warning in problem.message for problem in config(chain).warnings] == [True] * bool(
        warning
    )


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, '"chains" is missing'),
        ("- a\n", 1, "mapping"),
        ("name: x\nchains: {id: a}\n", 2, "must be a list"),
        ("chains:\n  - a\n", 2, "each entry"),
        ("chains:\n\t- id: a\n", 2, "tab"),
        ('name: "x\nchains: []\n', 1, "not valid YAML"),
        (CLEAN + "name: again\n", 17, "already set on line 2"),
        (CLEAN + "---\nname: x\n", 17, "second document"),
        ("version: 2\nfuture: true\n", 1, "Upgrade the bridge"),
        ("a: &a [*a]\n", 1, "no anchor"),
        ("? [a]\n: b\n", 1, "plain word"),
        ("name: x\n\0", 2, "control character"),
        (b"\x89PNG\r\n\x81\x8d", 1, "Save it as UTF-8"),
        ("version: 1\nname: Сцена".encode("cp1251"), 2, "Save it as UTF-8"),
        ("name: Café\n#".encode() + b"\xe9", 2, "Save it as UTF-8"),
        (BOMB, 16, "200,000 values"),
        ("a: " + "[" * 500_000, 1, "16 levels"),
        ("#" * (3 << 20), 1, "2 MiB"),
    ],
    ids=lambda _: "",
)
def test_a_broken_or_oversized_file_is_refused_at_its_line(text, line, cause):
    message = errors(text)
    assert lines_of(message) == [line] and cause in message


def test_a_colon_with_no_space_in_braces_is_read_as_meant():
    text = CLEAN.replace("{universe: 1, address: 10}", "{universe:2,address:17}")
    found = parse_config(f"{text}api: {{token:hush-hush-hush}}".encode())
    assert (found.lights["wash"].dmx, found.api.token) == (Dmx(2, 17), "hush-hush-hush")
    assert [warning.line for warning in found.warnings] == [16, 16, 17] and "hush" not in str(
        found.warnings
    )


@pytest.mark.parametrize(
    ("line", "word"),
    [
        ("on_loss: {hold_s: 1,5}", "5"),
        ("artnet: {locked}", "locked"),
        ("api: {token hush}", "token"),
    ],
)
def test_a_word_with_no_value_in_braces_is_not_passed_over_in_silence(line, word):
    (warning,) = parse_config(f"{line}\n{CLEAN}".encode()).warnings
    assert warning.line == 1 and warning.message.startswith(f'"{word}" has no')


@pytest.mark.parametrize("api", ["\n  token:hush-hush", "\n  port:80\n  token=hush-hush"])
def test_a_token_that_lacks_its_space_is_not_echoed(api):
    said = errors(f"api:{api}\n{CLEAN}")
    assert "token" in said and "hush" not in said


def test_a_wrong_token_is_not_echoed():
    assert "hunter" not in errors(CLEAN + "api: {token: hunter two}\n")


WORDS = [
    "0",
    "1",
    "3",
    "24",
    "1e9",
    "-1",
    "true",
    "high",
    "dm163",
    "dm164",
    "rgb",
    "image",
    "50%",
    "bitbang",
]
KEYS = sorted({key for section in schema.Section.__subclasses__() for key in section.model_fields})
values = st.recursive(
    st.sampled_from(WORDS) | st.none(),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=3)
    ),
    max_leaves=4,
)


def entries(section):
    return st.dictionaries(st.sampled_from(sorted(section.model_fields)), values, max_size=3)


@given(entries(schema.Chain), entries(schema.Light))
def test_any_values_give_a_sound_configuration_or_errors(chain, light):
    with suppress(ConfigError):
        loaded = config(chain, [{"id": "a"} | light])
        for found in loaded.lights.values():
            assert max(found.outputs) < loaded.chains[found.chain].settings.outputs


HUGE = {"chip": "dm164", "count": 4096, "spi": "simulated", "rext_ohms": 2200}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"chains": [HUGE | {"id": f"c{n}"} for n in range(128)]}, "524,288 outputs"),
        (
            {"chains": [HUGE | {"id": "a", "chip": "dm163", "matrix": {"rows": [1] * 99_999}}]},
            "2 to 16",
        ),
        (
            {
                "chains": [HUGE | {"id": "a"}],
                "lights": [{"id": n, "output": 0, "count": 98_000} for n in range(4096)],
            },
            "and 101 more",
        ),
        (
            {"chains": [HUGE | {"id": "a"}], "lights": [{"id": n} for n in range(4097)]},
            "4,096 lights",
        ),
    ],
    ids=lambda _: "",
)
def test_a_small_file_cannot_ask_for_a_huge_rig(content, cause):
    assert cause in errors(json.dumps(content))


@pytest.mark.parametrize(
    ("chain", "said"),
    [
        # A turn of 1,042 µs holds a PWM period of 1,024, but not 336 bits at 8 MHz as well.
        ({"pwm_clock": 16e6}, 'Raise "pwm_clock" to 18.3 MHz, or lower "refresh_hz" to 107.'),
        ({"pwm_clock": 20e6, "count": 3}, "takes about 226 µs of its 1042 µs"),
        ({"count": 20}, 'more than three quarters.\nRaise "speed_hz".'),
        ({"pwm_clock": 18.3e6}, None),
        ({"pwm_clock": 16e6, "matrix": {"rows": list(range(8)), "refresh_hz": 107}}, None),
    ],
)
def test_a_rows_dark_time_counts_against_its_pwm_period(chain, said):
    warnings = config({"chip": "dm163", "matrix": {"rows": list(range(8))}} | chain).warnings
    assert [said in warning.message for warning in warnings] == ([True] if said else [])


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("chains:\n  - id: bar\n      chip: dm634\n", 3, "indented further than the one above"),
        ("chains:\n  - id: bar\n   chip: dm634\n", 3, "indentation does not fit"),
        ("chains:\n  - id: bar\n  chip: dm634\n", 3, "indentation does not fit"),
        ("chains:\n  - id: bar\n - id: two\n", 3, "indentation does not fit"),
        ("```yaml\nchains: []\n```\n", 1, "a ``` that was copied along"),
        ("name: @home\n", 1, "Put it in quotes"),
        ("  name: A\nchains: []\n", 2, "indented less than"),
        ("name: A\nversion 1\nchains: []\n", 3, 'on line 2 lacks its ": "'),
        ("api: {port: 1\nchains: []\n", 2, 'closing "}" is missing'),
        ('name: "A\nchains: []\n', 1, "never closed"),
    ],
)
def test_a_slip_in_the_yaml_is_explained_in_plain_words(text, line, cause):
    with pytest.raises(ConfigError, match=f":{line}: not valid YAML: .*{cause}"):
        parse_config(text.encode())
