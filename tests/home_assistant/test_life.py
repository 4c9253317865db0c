"""Setting up, restarts, changes to the bridge's file, and bridges that misbehave."""

import json
import logging
import shutil

import pytest
from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.dm16x.diagnostics import async_get_config_entry_diagnostics
from tests.support.home_assistant import WASH, act, add_entry, becomes, notices, state, until
from tests.support.process import BAR, ROOT, TOKEN, linear


def logged(caplog):
    return [
        r.levelname
        for r in caplog.records
        if r.name.startswith("custom_components.dm16x") and r.levelno > logging.DEBUG
    ]


async def test_neither_sides_restart_changes_the_light_and_an_outage_is_logged_once(
    hass, connect, caplog
):
    bridge = await connect()
    await act(hass, "light.turn_on", "light.wash", brightness=9)
    assert await hass.config_entries.async_reload(bridge.entry.entry_id)
    assert bridge.levels()[0] == 9 * 257
    bridge.stop()
    await until(lambda: {entity.state for entity in hass.states.async_all()}, {"unavailable"})
    await hass.async_add_executor_job(bridge.start)
    assert (await becomes(hass, "light.wash", "on"))["brightness"] == 9
    assert (bridge.levels()[0], logged(caplog)) == (9 * 257, ["WARNING", "INFO"])
    assert await async_setup_component(hass, "homeassistant", {})
    await act(hass, "homeassistant.update_entity", "light.wash")
    assert state(hass, "light.wash") == "on"


async def test_lights_and_chains_come_and_go_with_the_file(hass, connect):
    bridge = await connect()
    bridge.write(
        chains=[BAR | {"id": "cove", "chip": "dm163"}],
        lights=[WASH | {"type": "rgbw", "dmx": None}, linear("new", 1)],
    )
    bridge.ask("POST", "reload")
    await becomes(hass, "light.new", "off")
    assert hass.states.get("light.wash").attributes["supported_color_modes"] == [
        "color_temp",
        "rgbw",
    ]
    for gone in ("binary_sensor.bar_link", "binary_sensor.wash_leds", "select.wash_control"):
        await becomes(hass, gone, None)
    for lights, expected in (([WASH], None), ([WASH, linear("new", 1)], "off")):
        bridge.write(lights=lights)
        bridge.ask("POST", "reload")
        await becomes(hass, "light.new", expected)
    devices = dr.async_entries_for_config_entry(dr.async_get(hass), bridge.entry.entry_id)
    assert {device.name for device in devices} == {"Stage", "cove", "Wash", "new"}
    names = {device.id: device.name for device in devices}
    parents = {device.name: names.get(device.via_device_id) for device in devices}
    assert parents == {"Stage": None, "cove": "Stage", "Wash": "cove", "new": "cove"}


async def test_two_bridges_with_the_same_ids_stay_apart(hass, connect):
    first = await connect()
    second = await connect(api={"token": TOKEN, "port": 8164}, artnet=False, sacn=False)
    await act(hass, "light.turn_on", "light.wash_2")
    assert (first.levels()[0], second.levels()[0]) == (0, 65535)
    await hass.config_entries.async_remove(second.entry.entry_id)
    assert hass.states.async_entity_ids("light") == ["light.wash"]


async def test_diagnostics_hold_the_frame_and_no_token(hass, connect):
    bridge = await connect()
    found = await async_get_config_entry_diagnostics(hass, bridge.entry)
    assert (
        found["connected"] and "wash" in found["frame"]["lights"] and TOKEN not in json.dumps(found)
    )


@pytest.mark.parametrize(
    "sample",
    sorted(path.parent for path in ROOT.glob("tests/samples/*/home_assistant.json")),
    ids=lambda path: path.name,
)
async def test_an_entry_and_entity_ids_of_an_earlier_release_open_whole(hass, make_bridge, sample):
    stored, bridge = json.loads((sample / "home_assistant.json").read_text()), make_bridge()
    shutil.copytree(sample, bridge.file.parent, dirs_exist_ok=True)
    bridge.start()
    entry = MockConfigEntry(domain="dm16x", **stored["entry"])
    entry.add_to_hass(hass)
    for unique_id, entity_id in stored["entities"].items():
        domain, name = entity_id.split(".")
        er.async_get(hass).async_get_or_create(
            domain, "dm16x", unique_id, config_entry=entry, suggested_object_id=name
        )
    assert await hass.config_entries.async_setup(entry.entry_id)
    await hass.async_block_till_done()
    assert [
        name for name in stored["entities"].values() if state(hass, name) in (None, "unavailable")
    ] == []
    entities = er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id)
    assert {e.unique_id: e.entity_id for e in entities}.items() >= stored["entities"].items()
    options = stored["entry"].get("options", {})
    assert (entry.data, entry.options) == (stored["entry"]["data"], options)
    assert entry.runtime_data.options.items() >= options.items()


async def test_an_entry_of_a_later_release_is_left_untouched(hass):
    entry = MockConfigEntry(domain="dm16x", version=2, data={"future": True})
    entry.add_to_hass(hass)
    await hass.config_entries.async_setup(entry.entry_id)
    assert (entry.state, entry.data) == (ConfigEntryState.MIGRATION_ERROR, {"future": True})


@pytest.mark.parametrize("trouble", ["down", "slow", "another", "broken frame"])
async def test_a_bridge_that_cannot_be_used_is_tried_again_later(
    hass, scripted, monkeypatch, trouble
):
    monkeypatch.setattr("custom_components.dm16x.client.TIMEOUT_S", 0.5)
    scripted.stalls = trouble == "slow"
    if trouble == "broken frame":
        del scripted.frame["lights"]
    unique_id = "other" if trouble == "another" else scripted.info["id"]
    entry = await add_entry(hass, unique_id, port=9 if trouble == "down" else 8163)
    scripted.stalls = False
    assert entry.state is ConfigEntryState.SETUP_RETRY
    assert not (await async_get_config_entry_diagnostics(hass, entry))["connected"]


@pytest.mark.parametrize(("api", "key"), [(2, "bridge_too_new"), (0, "bridge_too_old")])
async def test_another_api_version_gets_a_repair_notice_until_it_matches(hass, scripted, api, key):
    scripted.info["api"] = api
    entry = await add_entry(hass, scripted.info["id"])
    assert [notice.translation_key for notice in notices(hass)] == [key]
    scripted.info["api"] = 1
    await hass.config_entries.async_reload(entry.entry_id)
    assert (entry.state, notices(hass)) == (ConfigEntryState.LOADED, [])


async def test_frames_that_are_not_understood_are_one_outage(hass, scripted, caplog):
    await add_entry(hass, scripted.info["id"])
    changes = [{"brightness": 7}, {"color": [1]}, {"chain": "gone"}, {"effects": 3}]
    junk = [
        "{",
        "[]",
        "[" * 100_000,
        *(json.dumps({"type": "patch", "lights": {"wash": c}}) for c in changes),
    ]
    for count, text in enumerate([*junk, b"binary"], 2):
        await (scripted.links[-1].send_bytes if text == b"binary" else scripted.links[-1].send_str)(
            text
        )
        await until(lambda: len(scripted.links), count)
        await becomes(hass, "light.wash", "off")
    assert logged(caplog) == ["WARNING", "INFO"]


async def test_what_a_later_bridge_adds_is_passed_over(hass, scripted, caplog):
    await add_entry(hass, scripted.info["id"])
    await scripted.links[0].send_json({"type": "greeting"})
    lights = {"laser": {"type": "laser"}, "wash": {"on": True, "novelty": 1}}
    await scripted.links[0].send_json(
        {"type": "patch", "lights": lights, "chains": {"bar": {"link": "weak"}}}
    )
    await becomes(hass, "light.wash", "on")
    assert (state(hass, "binary_sensor.bar_link"), logged(caplog)) == ("unknown", [])
