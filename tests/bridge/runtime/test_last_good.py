"""The last file that worked runs in place of one that is refused at the start."""

import json
from ipaddress import ip_network

import pytest
import yaml

from dm16x_bridge.config.load import parse_config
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
