import itertools
import signal

import pytest

from tests.support import network
from tests.support.boards import Boards
from tests.support.process import BridgeProcess

# A shell starts background jobs with SIGINT ignored, and the bridges would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    """Each test has a network of its own: it runs on 10.0.0.1, and this host is 10.0.0.2."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "user-state"))
    with network.two_hosts() as other:
        yield other


@pytest.fixture
def make_bridge(tmp_path, desk):
    made, numbers = [], itertools.count()

    def make(*arguments, **settings):
        made.append(BridgeProcess(tmp_path / f"bridge{next(numbers)}", *arguments, **settings))
        return made[-1]

    yield make
    for bridge in made:
        bridge.stop(signal.SIGKILL)
    for bridge in made:
        if bridge.process and not bridge.has_planted_bug:
            assert "Traceback" not in bridge.log, bridge.log


@pytest.fixture
def start_bridge(make_bridge):
    return lambda *arguments, **settings: make_bridge(*arguments, **settings).start()


@pytest.fixture
def console(desk):
    with desk.inside():
        sender = network.udp(port=6454)
    with sender:
        yield sender


@pytest.fixture
def boards(tmp_path_factory):
    return Boards(tmp_path_factory.mktemp("tap"))
