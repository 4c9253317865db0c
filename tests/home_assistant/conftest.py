import itertools
import os
import signal

import pytest
from homeassistant.setup import async_setup_component

from custom_components.dm16x import coordinator
from tests.support.home_assistant import WASH, ScriptedBridge, act, add_entry
from tests.support.process import BAR, BridgeProcess


@pytest.fixture(autouse=True)
def _private(enable_custom_integrations, socket_enabled, monkeypatch):
    assert "WIRETAP_SHIM" in os.environ, (
        "Run this through scripts/test, which makes a private network."
    )
    monkeypatch.setattr(coordinator, "RETRY_S", (0.05,))


@pytest.fixture(autouse=True)
def _nothing_deprecated(caplog):
    """Home Assistant logs it when an integration uses what it plans to remove."""
    yield
    logged = [record.getMessage() for record in caplog.get_records("call")]
    signs = ("Detected that custom integration", "deprecated")
    assert [line for line in logged if "dm16x" in line and any(s in line for s in signs)] == []


@pytest.fixture
def make_bridge(tmp_path):
    made = []
    numbers = itertools.count()

    def make(chains=(BAR | {"name": "Bar"},), lights=(WASH,), **top):
        made.append(
            BridgeProcess(tmp_path / str(next(numbers)), chains, lights, **{"name": "Stage"} | top)
        )
        return made[-1]

    yield make
    for bridge in made:
        bridge.stop(signal.SIGKILL)


@pytest.fixture
async def connect(hass, make_bridge):
    """Starts a real bridge process, and adds it. Its entry is `entry`."""

    async def start(*arguments, options=None, **top):
        bridge = make_bridge(*arguments, **top).start()
        bridge.entry = await add_entry(
            hass, bridge.status()["id"], options, port=int(bridge.url.rpartition(":")[2])
        )
        return bridge

    return start


@pytest.fixture
async def snapshot(hass):
    """Take a snapshot of entities, or of the wash, and return the function that recalls it."""
    assert await async_setup_component(hass, "homeassistant", {})
    assert await async_setup_component(hass, "scene", {})

    async def take(name, *entity_ids):
        data = {"scene_id": name, "snapshot_entities": list(entity_ids) or ["light.wash"]}
        await hass.services.async_call("scene", "create", data, blocking=True)
        return lambda: act(hass, "scene.turn_on", f"scene.{name}")

    return take


@pytest.fixture
async def scripted(make_bridge, aiohttp_server):
    real = make_bridge().start()
    bridge = ScriptedBridge(real.status())
    real.stop()
    await aiohttp_server(bridge.app, port=8163)
    yield bridge
    bridge.is_closed = True
    for link in bridge.links:  # The server would wait for them.
        await link.close()
