import pytest

import dm16x_bridge
from dm16x_bridge import BridgeError, open_chain
from tests.support.process import eventually


@pytest.fixture
def file(tmp_path):
    (tmp_path / "rig.yaml").write_text("chains: [{id: bar, chip: dm633, spi: simulated}]")
    return tmp_path / "rig.yaml"


def test_the_public_names():
    assert dm16x_bridge.__all__ == ["BridgeError", "LedChain", "__version__", "open_chain"]
    public = [name for name in vars(dm16x_bridge.LedChain) if not name.startswith("_")]
    assert public == ["outputs", "top", "link", "faults", "thermal", "show", "levels"]


def test_a_script_drives_and_watches_a_chain(file):
    with open_chain(file, "bar") as chain:
        chain.show(range(16))
        assert (chain.levels(), chain.outputs, chain.top) == (list(range(16)), 16, 4095)
        eventually(lambda: (chain.link, chain.thermal, chain.faults), ("ok", ["ok"], []))
        for wrong in ([1], [4096] * 16, [-1] * 16, [0.5] * 16):
            with pytest.raises(BridgeError):
                chain.show(wrong)


def test_an_unknown_chain_is_named(file):
    with pytest.raises(BridgeError, match='Use "bar"'), open_chain(file, "baz"):
        pass
