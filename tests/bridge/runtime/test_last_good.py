"""The last file that worked runs in place of one that is refused at the start."""

import pytest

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
