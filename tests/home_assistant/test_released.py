"""The integration and the bridge are upgraded apart, so each works with the other's release."""

import os
import sys
from pathlib import Path

import pytest
from homeassistant.config_entries import HANDLERS
from homeassistant.exceptions import ServiceValidationError

import custom_components.dm16x.config_flow
from custom_components.dm16x.const import NEW_OPTIONS
from tests.support.home_assistant import (
    WASH,
    act,
    add_entry,
    becomes,
    restart_bridge,
    send_artnet,
    state,
    until,
)
from tests.support.process import BAR, WIRED, linear
from tests.support.sequences import version_2

PLAYER = "media_player.stage_show"
RELEASED = Path(os.environ.get("DM16X_RELEASED", "Run this through scripts/test"))


async def use(hass, bridge, options=None):
    entry = await add_entry(hass, bridge.status()["id"], options)
    await act(hass, "light.turn_on", "light.wash", brightness=255, rgb_color=(255, 0, 3))
    assert bridge.levels()[:3] == [65535, 0, 771]
    bridge.simulate(open=[0])
    await becomes(hass, "binary_sensor.wash_leds", "on")
    await act(hass, "dm16x.set_pixels", "light.wash", colors=[[1, 2, 3]])
    await act(hass, "light.turn_on", "light.wash", effect="wave")
    await act(hass, "button.press", "button.wash_identify")
    await act(hass, "light.turn_off", "light.wash")
    (result,) = (await act(hass, "dm16x.self_test", "button.bar_self_test")).values()
    assert [fault["output"] for fault in result["faults"]] == [0]
    send_artnet(9, 9)
    await until(lambda: hass.states.get("light.wash").attributes["source"], "console")
    return entry


def released_bridge(make_bridge, release, *arguments):
    env = os.environ | {"PYTHONPATH": str(RELEASED / release / "bridge")}
    return make_bridge(*arguments, env=env).start()


@pytest.mark.newest_home_assistant
async def test_this_integration_with_the_first_bridge(hass, make_bridge):
    bridge = released_bridge(make_bridge, "b10c205")
    assert "features" not in bridge.status()
    entry = await use(hass, bridge)
    await act(hass, "switch.turn_on", "switch.stage_blackout")
    await becomes(hass, "switch.stage_blackout", "on")
    assert (
        state(hass, "switch.stage_ignore_consoles")
        is state(hass, "number.wash_effect_speed")
        is None
    )
    with pytest.raises(ServiceValidationError, match="too old for scenes"):
        data = {"config_entry_id": entry.entry_id, "name": "A"}
        await hass.services.async_call("dm16x", "store_scene", data, blocking=True)


@pytest.mark.newest_home_assistant
async def test_this_integration_with_the_second_bridge(hass, make_bridge, snapshot):
    chains = [BAR | {"name": "Bar"}, WIRED | {"id": "cove", "spi": "/dev/spidev99.0"}]
    lights = [WASH | {"chain": "bar"}, linear("lost", 1, 2, chain="cove")]
    bridge = released_bridge(make_bridge, "f160340", chains, lights)
    assert "start_failed" not in bridge.status()
    bridge.ask("PUT", "scenes/one")
    bridge.entry = await use(hass, bridge)
    assert state(hass, "light.lost") == "unavailable"
    await act(hass, "scene.turn_on", "scene.stage_one")
    assert state(hass, "scene.stage_one") != "unknown"
    await restart_bridge(hass, bridge)
    await act(hass, "dm16x.set_pixels", "light.wash", colors=[[1, 2, 3]])
    recall = await snapshot("pixels")
    await act(hass, "light.turn_on", "light.wash", rgb_color=(9, 0, 0), effect="None")
    await act(hass, "light.turn_off", "light.wash")
    await restart_bridge(hass, bridge)  # This bridge forgets the pixels.
    await recall()
    assert bridge.levels()[:6] == [65535] * 6


@pytest.mark.newest_home_assistant
async def test_this_integration_with_the_third_bridge(hass, make_bridge, snapshot):
    bridge = released_bridge(make_bridge, "d52616c")
    bridge.ask("PUT", "shows/a?name=Act%201", version_2([bytes(6)] * 4000, compression="none"))
    entry = await use(hass, bridge, NEW_OPTIONS)
    data = {"config_entry_id": entry.entry_id, "name": "Late supper"}
    await hass.services.async_call("dm16x", "store_scene", data, blocking=True)
    assert [scene["name"] for scene in bridge.status()["scenes"].values()] == ["Late supper"]
    await act(hass, "media_player.select_source", PLAYER, source="Act 1")
    assert bridge.status()["player"]["show"] == "a"
    await act(hass, "media_player.repeat_set", PLAYER, repeat="all")
    recall = await snapshot("loop", PLAYER)
    await act(hass, "media_player.repeat_set", PLAYER, repeat="off")
    await act(hass, "media_player.toggle", PLAYER)
    assert state(hass, PLAYER) == "idle"
    await recall()
    assert bridge.status()["player"]["loop"]
    await act(hass, "media_player.media_stop", PLAYER)
    await act(hass, "media_player.turn_on", PLAYER)
    assert bridge.status()["player"]["loop"]
    await act(hass, "light.turn_on", "light.wash", brightness=9)
    await act(hass, "select.select_option", "select.wash_palette", option="ocean")
    assert bridge.status()["lights"]["wash"].get("home", {"palette": None})["palette"] == "ocean"
    await act(hass, "number.set_value", "number.stage_master", value=50)
    assert bridge.status()["master"] == 0.5


@pytest.mark.newest_home_assistant
@pytest.mark.parametrize("release", ["b10c205", "f160340", "d52616c"])
async def test_a_released_integration_with_this_bridge(hass, make_bridge, monkeypatch, release):
    ours = {
        name: module
        for name, module in sys.modules.items()
        if name.startswith("custom_components.")
    }
    monkeypatch.setattr(
        custom_components, "__path__", [str(RELEASED / release / "custom_components")]
    )
    monkeypatch.setattr(custom_components, "dm16x", custom_components.dm16x)
    # The released flow registers itself in place of ours, and later tests must get ours back.
    monkeypatch.delitem(HANDLERS, "dm16x")
    for name in ours:
        monkeypatch.delitem(sys.modules, name)
    playlists = {"day": {"items": [{"scene": "one", "seconds": 60}]}}
    bridge = make_bridge(playlists=playlists, schedule=[{"at": "03:00", "selftest": True}]).start()
    bridge.ask("PUT", "scenes/one")
    entry = await use(hass, bridge)
    bridge.ask("PUT", "consoles", {"ignored": True})
    bridge.ask("PUT", "player", {"playlist": "day"})
    await until(lambda: hass.states.get("light.wash").attributes["source"], "show")
    assert entry.runtime_data.last_update_success
    assert state(hass, PLAYER) == ("playing" if release == "d52616c" else None)
    assert sys.modules["custom_components.dm16x"].__file__.startswith(str(RELEASED))
    for name in [name for name in sys.modules if name.startswith("custom_components.")]:
        del sys.modules[name]
