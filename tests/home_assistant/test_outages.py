"""Entities while a part of the rig is missing, and scenes that are recalled elsewhere."""

import os
import subprocess
import sys

import pytest
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import async_capture_events

from tests.support.home_assistant import (
    WASH,
    act,
    add_entry,
    becomes,
    notices,
    restart_bridge,
    state,
    until,
)
from tests.support.process import BAR, ROOT, WIRED, eventually, linear
from tests.wiretap import wiretap

AS_A_SERVICE = {"NOTIFY_SOCKET": "/nonexistent", "STATE_DIRECTORY": "/nonexistent"}


def registered(hass, bridge):
    """The ids that Home Assistant gave the entities and devices. A new one would have another."""
    entry_id = bridge.entry.entry_id
    entities = er.async_entries_for_config_entry(er.async_get(hass), entry_id)
    devices = dr.async_entries_for_config_entry(dr.async_get(hass), entry_id)
    return {entry.id for entry in [*entities, *devices]}


async def test_a_missing_device_takes_its_lights_and_a_cut_miso_wire_does_not(hass, connect):
    chains = [BAR, WIRED | {"id": "cove", "spi": "/dev/spidev99.0"}]
    bridge = await connect(chains, [WASH | {"chain": "bar"}, linear("lost", 1, 2, chain="cove")])
    assert (state(hass, "light.lost"), state(hass, "button.lost_identify")) == ("unavailable",) * 2
    assert "/dev/spidev99.0" in (await becomes(hass, "binary_sensor.cove_link", "on"))["cause"]
    bridge.simulate(cut=True, cut_reads=1)
    await becomes(hass, "binary_sensor.bar_link", "on")
    await act(hass, "light.turn_on", "light.wash")
    assert (state(hass, "light.wash"), bridge.levels()[0]) == ("on", 65535)


@pytest.fixture
def failing_device(tmp_path_factory):
    """Return a bridge's environment, and the file that makes its SPI and GPIO calls fail."""
    folder = tmp_path_factory.mktemp("tap")
    socket, failure = folder / "model", folder / "failure"
    command = [sys.executable, "-m", "tests.support.failing_device", socket, failure]
    with subprocess.Popen(command, cwd=ROOT) as model:
        eventually(socket.exists)
        yield wiretap.tapped(socket=socket), failure
        model.kill()


@pytest.mark.newest_home_assistant
async def test_a_light_is_unavailable_while_its_device_fails(hass, connect, failing_device):
    env, failure = failing_device
    await connect([WIRED | {"readback": False}], env=env)
    await act(hass, "light.turn_on", "light.wash", effect="wave")
    for _ in range(2):
        failure.touch()
        await becomes(hass, "light.wash", "unavailable")
        failure.unlink()
        await becomes(hass, "light.wash", "on")


@pytest.mark.parametrize("home_assistant_restarts", [False, True])
async def test_nothing_is_removed_after_a_failed_start(hass, connect, home_assistant_restarts):
    bridge = await connect(env=os.environ | AS_A_SERVICE)
    before = registered(hass, bridge)
    removals = async_capture_events(hass, er.EVENT_ENTITY_REGISTRY_UPDATED)

    def spoil_the_file():
        bridge.write(chains="a slip", lights=[])
        (bridge.state_dir / "last-good.yaml").unlink()

    await restart_bridge(hass, bridge, spoil_the_file)
    assert bridge.status()["start_failed"] and not bridge.status()["lights"]
    if home_assistant_restarts:
        await hass.config_entries.async_reload(bridge.entry.entry_id)
    await becomes(hass, "binary_sensor.stage_health", "on")
    (notice,) = notices(hass)
    assert notice.translation_key == "start_failed"
    assert "chains" in notice.translation_placeholders["problems"]
    for missing in ("light.wash", "event.bar_fault", "binary_sensor.stage_console"):
        assert state(hass, missing) == "unavailable"
    bridge.write(chains=[BAR | {"name": "Bar"}], lights=[WASH])
    await act(hass, "button.press", "button.stage_reload_file")
    await becomes(hass, "light.wash", "off")
    await becomes(hass, "binary_sensor.stage_console", "off")
    assert notices(hass) == []
    assert registered(hass, bridge) == before
    assert [event for event in removals if event.data["action"] == "remove"] == []


@pytest.mark.parametrize("reason", ["start_failed", "setting_up"])
async def test_what_a_partial_frame_lacks_is_kept_until_a_whole_frame_lacks_it(
    hass, scripted, reason
):
    scripted.frame["chains"]["bar"]["link"] = "broken"
    scripted.entry = await add_entry(hass, scripted.info["id"])
    before = registered(hass, scripted)
    emptied = {"chains": {"bar": None}, "lights": {"wash": None}}
    await scripted.links[0].send_json({"type": "patch", reason: True} | emptied)
    await becomes(hass, "light.wash", "unavailable")
    assert registered(hass, scripted) == before
    expected = ["link_broken", "start_failed"] if reason == "start_failed" else ["link_broken"]
    assert sorted(notice.translation_key for notice in notices(hass)) == expected
    await scripted.links[0].send_json({"type": "patch", reason: False})
    await becomes(hass, "light.wash", None)
    assert notices(hass) == []


async def test_nothing_is_added_or_removed_during_a_set_up(hass, connect):
    bridge = await connect()
    before = registered(hass, bridge)
    changes = async_capture_events(hass, er.EVENT_ENTITY_REGISTRY_UPDATED)
    for _ in range(2):  # A trial chain takes the place of "bar".
        body = {"chip": "dm634", "spi": "simulated", "chain": "bar"}
        await hass.async_add_executor_job(bridge.ask, "POST", "setup/detect", body)
        await becomes(hass, "light.wash", "unavailable")
        await hass.async_add_executor_job(bridge.ask, "DELETE", "setup")
        await becomes(hass, "light.wash", "off")
    assert [event for event in changes if event.data["action"] != "update"] == []
    assert registered(hass, bridge) == before


async def test_a_scene_notices_each_recall_once(hass, connect):
    bridge = await connect()
    bridge.ask("PUT", "scenes/one")
    await becomes(hass, "scene.stage_one", "unknown")
    changes = async_capture_events(hass, "state_changed")

    def recalls():
        scenes = [event for event in changes if event.data["entity_id"] == "scene.stage_one"]
        return len({event.data["new_state"].state for event in scenes} - {"unavailable"})

    for count in (1, 2):
        bridge.ask("POST", "scenes/one/recall")
        await until(recalls, count)
    await act(hass, "scene.turn_on", "scene.stage_one")
    assert recalls() == 3
    await hass.config_entries.async_reload(bridge.entry.entry_id)
    await restart_bridge(hass, bridge)
    assert recalls() == 3
    bridge.ask("POST", "scenes/one/recall")
    await until(recalls, 4)
