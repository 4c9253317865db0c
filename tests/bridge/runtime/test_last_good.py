"""The last file that worked runs in place of one that is refused at the start."""

import json
import random
import re
from ipaddress import ip_network

import pytest
import yaml

from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.runtime import last_good
from dm16x_bridge.runtime.startup import read_startup

GOOD = """\
api: {token: a-token-for-the-tests}
lights:
  - {id: a, chain: bar}
  - {id: b, chain: cove}
chains:
  - id: bar
    chip: dm634
    spi: simulated
    rext_ohms: &rext 1000

  - id: cove
    chip: dm634
    spi: simulated
"""


def start_with(tmp_path, refused, good=GOOD):
    if good:
        last_good.keep(tmp_path, good.encode())
    if refused is not None:
        (tmp_path / "bridge.yaml").write_bytes(refused.encode())
    return read_startup(
        tmp_path / "bridge.yaml", tmp_path, may_be_new=False, tolerates_failures=True
    )


@pytest.mark.parametrize(
    ("refused", "running"),
    [
        (GOOD.replace("id: a,", "id: a, tpye: rgb,"), ["bar", "cove"]),
        (("nmae: x\n" + GOOD).replace("\n", "\r\n"), ["bar", "cove"]),
        (GOOD.replace("1000", "22OO"), ["cove"]),
        (GOOD.replace("1000\n\n", "1000\n\n    curent_ma: 5\n"), ["cove"]),
        (GOOD + "    curent_ma: 5\n", ["bar"]),
        (GOOD[:-20], ["bar"]),
        ("", []),
        (None, []),
    ],
)
def test_only_chains_whose_lines_are_unchanged_run(tmp_path, refused, running):
    startup = start_with(tmp_path, refused)
    assert list(startup.config.chains) == running
    assert [light.chain for light in startup.config.lights.values()] == running
    assert startup.config.api.token == "a-token-for-the-tests"
    assert "bridge.yaml:" in startup.refusal


def test_a_chain_with_an_alias_counts_as_edited_when_another_is(tmp_path):
    good = GOOD + "    rext_ohms: *rext\n"
    assert start_with(tmp_path, good.replace("1000", "22OO"), good).config.chains == {}


def test_with_no_good_file_the_page_keeps_the_address_and_token_that_can_be_read(tmp_path):
    refused = "name: [1]\ndiscovery: no\napi: {host: 127.0.0.1, token: only-for-the-owner}\n"
    config = start_with(tmp_path, refused, good=None).config
    assert (config.api.host, config.api.token) == ("127.0.0.1", "only-for-the-owner")
    assert (config.discovery, config.chains) == (False, {})


CLOSED = """\
discovery: false
api:
  host: 10.0.0.1  # Not 0.0.0.0.
  token: the-new-token
  tls: {certificate: /etc/a.pem, key: /etc/b.pem}
artnet: false
sacn:
  host: 10.0.0.1
  multicast: no
  allow:
    - 10.0.0.0/24
    - 192.168.0.0/16
"""
AS_JSON = json.dumps(yaml.safe_load(CLOSED))


@pytest.mark.parametrize("good", [None, "ddp: true\n" + GOOD])
@pytest.mark.parametrize(
    "refused",
    [
        CLOSED + "nmae: x\n",
        CLOSED + "chains: [\n",
        "chains: [{id: bar\n" + CLOSED.replace("\n", "\r\n"),
        CLOSED.replace("  ", "\t"),
        CLOSED.replace("artnet:", "artnett:").replace("allow", "alow").replace("host", "Host"),
        CLOSED.replace("artnet:", "  artnet:").replace("  host", "host"),
        CLOSED.replace("artnet: ", "artnet ").replace("  host: ", "  host:"),
        CLOSED.replace("  multicast", "  port: 99999\n  multicast"),
        CLOSED + "artnet: true\ndiscovery: true\n",
        CLOSED.replace("host: 1", "host: &here 1", 1).replace("host: 10.0.0.1\n", "host: *here\n"),
        "name: \x07\n" + CLOSED,
        AS_JSON,
        AS_JSON[:-1],
    ],
)
def test_a_refused_file_opens_no_more_than_it_allows_however_it_is_broken(tmp_path, refused, good):
    config = start_with(tmp_path, refused, good).config
    assert (config.discovery, list(config.inputs)) == (False, ["sacn"])
    assert (config.sacn.host, config.sacn.multicast) == ("10.0.0.1", False)
    assert config.sacn.allow == (ip_network("10.0.0.0/24"), ip_network("192.168.0.0/16"))
    api = config.api
    assert (api.host, api.token, api.tls.key) == ("10.0.0.1", "the-new-token", "/etc/b.pem")


@pytest.mark.parametrize("good", [None, GOOD])
@pytest.mark.parametrize(
    "section",
    ["flase", "{host: 10.0.0.300}", "{allow: [10.0.0.0/8}", "{only: 10.0.0.2}", "{locked: ja}"],
)
def test_a_protocol_is_off_if_what_guards_it_cannot_be_read(tmp_path, section, good):
    startup = start_with(tmp_path, f"artnet: {section}\n{GOOD}", good)
    assert list(startup.config.inputs) == ["sacn"]
    assert "Art-Net is off." in startup.refusal


@pytest.mark.parametrize("good", [None, GOOD])
@pytest.mark.parametrize(
    ("section", "host"),
    [
        ("{host: 10.0.0.300}", "127.0.0.1"),
        ("{bind: 10.0.0.1}", "127.0.0.1"),
        ("{tls: {certificate: /etc/a.pem}}", "127.0.0.1"),
        ("{tls: true}", "127.0.0.1"),
        ("{token: two words}", "127.0.0.1"),
        ("{host: 10.0.0.1, port: http}", "10.0.0.1"),
        ("{port: http}", "0.0.0.0"),
    ],
)
def test_the_page_serves_only_this_machine_if_its_guards_are_in_doubt(
    tmp_path, section, host, good
):
    api = start_with(tmp_path, f"api: {section}\n", good).config.api
    assert (api.host, api.port) == (host, 8163)
    assert "token" not in section or api.token is None


def test_a_refused_file_does_not_open_what_the_last_good_one_had_closed(tmp_path):
    good = "sacn: false\nartnet: {host: 10.0.0.1, allow: [10.0.0.0/24, 172.16.0.0/12]}\n" + GOOD
    refused = "sacn: true\nddp: true\nartnet: {host: 0.0.0.0, allow: [10.0.0.0/8], oem: x}\n" + GOOD
    config = start_with(tmp_path, refused, good).config
    assert (list(config.inputs), config.artnet.host) == (["artnet"], "10.0.0.1")
    assert config.artnet.allow == (ip_network("10.0.0.0/24"),)
    elsewhere = refused.replace("10.0.0.0/8", "192.168.0.0/16")
    assert start_with(tmp_path, elsewhere, good).config.inputs == {}


def test_a_slip_elsewhere_closes_nothing(tmp_path):
    good = "ddp: true\nartnet: {}\nsacn:\n  port: 5569\n" + GOOD
    for slip in ("colour: red\n", "name: [\n"):
        config = start_with(tmp_path, good.replace("lights:", slip + "lights:"), good).config
        assert (config.ports, config.discovery) == (parse_config(good.encode()).ports, True)


@pytest.mark.parametrize("good", [None, GOOD])
@pytest.mark.parametrize("ending", ["", "chains: [\n"])
@pytest.mark.parametrize(
    "line", ["name: Stage", "version: 1", "discovery: false", "on_loss: {hold_s: 3}", "sacn: false"]
)
def test_a_top_level_key_inside_a_section_drops_no_guard(tmp_path, line, ending, good):
    refused = (
        f"artnet:\n  {line}\n  host: 10.0.0.1\n  allow: [10.0.0.0/24]\n"
        f"api:\n  {line}\n  host: 127.0.0.1\n  token: the-new-token\n{ending}"
    )
    config = start_with(tmp_path, refused, good).config
    assert (config.api.host, config.api.token) == ("127.0.0.1", "the-new-token")
    guards = config.artnet and (config.artnet.host, config.artnet.allow)
    assert guards == (("10.0.0.1", (ip_network("10.0.0.0/24"),)) if "false" in line else None)


@pytest.mark.parametrize(
    "refused",
    [
        "artnet:\nfalse\n",
        "artnet:\nname: Stage\n  host: 10.0.0.1\n",
        "artnet:\n  priority: 5\n  - allow: [10.0.0.0/8]\n",
        "artnet:\n  sacn:\n  host: 10.0.0.1\n",
        "artnet:\n  priority: 5\n" + GOOD + "artnet: flase\n",
    ],
)
def test_a_guard_that_has_slipped_from_its_place_puts_its_section_in_doubt(tmp_path, refused):
    assert start_with(tmp_path, refused, "artnet:\n  priority: 5\n" + GOOD).config.artnet is None


def test_a_line_added_to_a_section_counts_even_if_the_next_section_has_it_too(tmp_path):
    good = "sacn:\n  port: 5569\nartnet:\n  host: 10.0.0.1\n" + GOOD
    refused = good.replace("5569\n", "5569\n  host: 10.0.0.1\n") + "nmae: x\n"
    assert start_with(tmp_path, refused, good).config.sacn.host == "10.0.0.1"


SECTIONS = {
    "discovery": "discovery: false\n",
    "api": "api:\n  port: 8164\n  host: 10.0.0.1\n  token: my-own-token\n",
    "artnet": "artnet:\n  priority: 90\n  allow:\n    - 10.0.0.0/24\n  host: 10.0.0.1\n",
    "sacn": "sacn:\n  host: 10.0.0.1\n  multicast: false\n",
    "ddp": "ddp: {host: 10.0.0.1}\n",
    "name": "name: Stage\n",
    "chains": "chains:\n  - id: bar\n    chip: dm634\n    spi: simulated\n",
    "lights": "lights:\n  - id: a\n    type: rgb\n",
}
NETWORK = ("discovery", "api", "artnet", "sacn", "ddp")


def guards_of(protocol):
    return protocol.host, set(protocol.allow), getattr(protocol, "multicast", None)


def damaged_forms(line):
    """Returns what slips make of a line. In each, a reader can still tell what was meant."""
    forms = [line.replace(":", "", 1), line.replace(": ", ":"), "  " + line, line.lstrip()]
    forms += ["\t" + line, line + line, re.sub(r"(\w)(:)", r"\1\1\2", line, count=1)]
    return [form for form in dict.fromkeys(forms) if form != line]


@pytest.mark.parametrize("has_worked", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_slip_in_any_line_opens_nothing_and_closes_no_other_section(tmp_path, seed, has_worked):
    order = random.Random(seed).sample(list(SECTIONS), len(SECTIONS))
    lines = [(key, line) for key in order for line in SECTIONS[key].splitlines(keepends=True)]
    texts = [line for _, line in lines]
    good = "".join(texts)
    meant = parse_config(good.encode())
    if has_worked:
        last_good.keep(tmp_path, good.encode())
    for index, (damaged, line) in enumerate(lines):
        for form in damaged_forms(line) + [""] * has_worked:
            refused = "".join([*texts[:index], form, *texts[index + 1 :]])
            (tmp_path / "bridge.yaml").write_text(refused)
            config, _ = last_good.substitute_for(
                tmp_path / "bridge.yaml", tmp_path, ConfigError("bridge.yaml", [])
            )
            api = config.api
            assert api.host == "127.0.0.1" or api == meant.api, refused
            assert not config.discovery, refused
            for key, running in config.inputs.items():
                assert guards_of(running) == guards_of(meant.inputs[key]), refused
            if has_worked:
                others = [key for key in NETWORK if key != damaged]
                assert all(getattr(config, key) == getattr(meant, key) for key in others), refused


@pytest.mark.parametrize("section", ["api", "artnet"])
def test_a_key_that_lacks_its_colon_ends_the_section_before_it(tmp_path, section):
    good = SECTIONS["chains"] + SECTIONS[section] + SECTIONS["lights"]
    config = start_with(tmp_path, good.replace("lights:", "lights"), good=None).config
    assert getattr(config, section).host == "10.0.0.1"
    assert section != "api" or config.api.token == "my-own-token"
