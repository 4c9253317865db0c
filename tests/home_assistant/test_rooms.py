"""Our entities in areas, groups, snapshots and assistants."""

import pytest
from homeassistant.components.homeassistant.exposed_entities import (
    async_expose_entity,
    async_should_expose,
)
from homeassistant.components.intent import OnOffIntentHandler
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import floor_registry as fr
from homeassistant.helpers import intent
from homeassistant.setup import async_setup_component

from custom_components.dm16x.effects import BRIDGE_EFFECTS
from tests.support.home_assistant import WASH, act, becomes, restart_bridge, state, until
from tests.support.process import BAR, linear

ROW = linear("row", 3, 2)
TWIN = linear("twin", 2, 3, type="rgb")
COLORS = [[1, 2, 3], [4, 5, 6]]
WASH_LEVELS = [257 * level for level in range(1, 7)]


def effect(hass, light):
    return hass.states.get(f"light.{light}").attributes["effect"]


def put_in_the_hall(hass, bridge):
    """Return the hall as three targets: its area, its floor and its devices."""
    floor = fr.async_get(hass).async_create("Ground")
    area = ar.async_get(hass).async_create("Hall", floor_id=floor.floor_id)
    registry = dr.async_get(hass)
    devices = dr.async_entries_for_config_entry(registry, bridge.entry.entry_id)
    for device in devices:
        registry.async_update_device(device.id, area_id=area.id)
    device_ids = [device.id for device in devices]
    return [{"area_id": area.id}, {"floor_id": floor.floor_id}, {"device_id": device_ids}]


async def make_group(hass, *members):
    group = {"platform": "group", "name": "All", "entities": [f"light.{m}" for m in members]}
    assert await async_setup_component(hass, "light", {"light": [group]})
    await hass.async_block_till_done()


async def test_turning_a_room_on_reaches_only_its_lights(hass, connect, snapshot):
    bridge = await connect()
    bridge.ask("PUT", "scenes/dark")
    await becomes(hass, "scene.stage_dark", "unknown")
    targets = put_in_the_hall(hass, bridge)
    intent.async_register(hass, OnOffIntentHandler("HassTurnOn", "homeassistant", "turn_on"))
    for target in [*targets, "by voice"]:
        commands = bridge.status()["commands"]
        if target == "by voice":
            slots = {"area": {"value": "Hall"}}
            await intent.async_handle(hass, "test", "HassTurnOn", slots, assistant="conversation")
        else:
            await hass.services.async_call("homeassistant", "turn_on", target, blocking=True)
            await hass.services.async_call("button", "press", target, blocking=True)
        await becomes(hass, "light.wash", "on")
        assert (bridge.levels()[0], bridge.status()["commands"]) == (65535, commands + 1)
        await act(hass, "light.turn_off", "light.wash")
    entity_ids = hass.states.async_entity_ids()
    exposed = [name for name in entity_ids if async_should_expose(hass, "conversation", name)]
    assert exposed == ["light.wash"]


@pytest.mark.parametrize("in_a_room", [True, False])
async def test_what_an_earlier_release_exposed_is_withdrawn_once(
    hass, connect, snapshot, in_a_room
):
    bridge = await connect()
    bridge.ask("PUT", "scenes/dark")
    await becomes(hass, "scene.stage_dark", "unknown")
    if in_a_room:
        put_in_the_hall(hass, bridge)
    entity_ids = ["switch.stage_blackout", "scene.stage_dark", "light.wash"]

    async def exposed_after_a_reload():
        for entity_id in entity_ids:
            async_expose_entity(hass, "conversation", entity_id, True)
        await hass.config_entries.async_reload(bridge.entry.entry_id)
        return [async_should_expose(hass, "conversation", name) for name in entity_ids]

    for entity_id in entity_ids:
        er.async_get(hass).async_update_entity(entity_id, entity_category=None)
    assert await exposed_after_a_reload() == [False, not in_a_room, True]
    assert await exposed_after_a_reload() == [True, True, True]


async def test_effects_begin_and_end_in_any_case_and_end_with_the_light(hass, connect):
    await connect()
    for ending in ("none", "None", "NONE", "off", "Off"):
        await act(hass, "light.turn_on", "light.wash", effect="WAVE")
        assert effect(hass, "wash") == "wave"
        await act(hass, "light.turn_on", "light.wash", effect=ending)
        assert effect(hass, "wash") == "off"
    await act(hass, "light.turn_on", "light.wash", effect="Wave")
    await act(hass, "light.turn_off", "light.wash")
    await act(hass, "light.turn_on", "light.wash")
    assert effect(hass, "wash") == "off"
    with pytest.raises(ServiceValidationError, match="has no effect wvae"):
        await act(hass, "light.turn_on", "light.wash", effect="wvae")


async def test_members_come_on_without_an_effect_that_they_lack(hass, connect):
    hass.states.async_set("light.other_make", "off", {"effect_list": ["Prism"]})
    await make_group(hass, "dim", "wash", "other_make")
    bridge = await connect([BAR], [linear("dim", 1, 2), WASH | {"grid": {"width": 2}}])
    offered = bridge.status()["lights"]["wash"]["effects"]
    assert set(offered) == BRIDGE_EFFECTS
    await until(lambda: len(hass.states.get("light.all").attributes["effect_list"]), 17)
    for name in hass.states.get("light.all").attributes["effect_list"]:
        await act(hass, "light.turn_off", "light.all")
        await act(hass, "light.turn_on", "light.all", effect=name)
        assert (state(hass, "light.dim"), state(hass, "light.wash")) == ("on", "on")
        assert effect(hass, "dim") == (name if name in ("breathe", "candle") else "off")
        assert effect(hass, "wash") == (name if name in offered else "off")


@pytest.mark.newest_home_assistant
async def test_a_snapshots_pixels_outlast_restarts_or_the_light_comes_on_without(
    hass, connect, snapshot, caplog
):
    bridge = await connect()
    await act(hass, "dm16x.set_pixels", "light.wash", colors=COLORS)
    recall = await snapshot("pixels")

    async def go_dark_and_restart(while_down=lambda: None):
        await act(hass, "light.turn_on", "light.wash", rgb_color=(9, 0, 0))
        await act(hass, "light.turn_off", "light.wash")
        await restart_bridge(hass, bridge, while_down)

    for _ in range(2):
        await go_dark_and_restart()
        await recall()
        assert bridge.levels()[:6] == WASH_LEVELS
    assert "could not have the pixels" not in caplog.text
    await go_dark_and_restart((bridge.state_dir / "pixels.json").unlink)
    await recall()
    assert bridge.levels()[:6] == [65535] * 6
    assert "light.wash could not have the pixels" in caplog.text


async def test_a_snapshot_is_recalled_after_its_light_has_changed(hass, connect, snapshot):
    bridge = await connect()
    await act(hass, "dm16x.set_pixels", "light.wash", colors=COLORS)
    await act(hass, "light.turn_on", "light.wash", effect="wave")
    recall = await snapshot("pixels")
    await act(hass, "light.turn_on", "light.wash", rgb_color=(9, 0, 0))
    for change, levels in (({"count": 1}, WASH_LEVELS[:3]), ({"type": "dimmer"}, None)):
        await act(hass, "light.turn_off", "light.wash")
        bridge.write(lights=[WASH | change])
        layout = bridge.entry.runtime_data.layout
        bridge.ask("POST", "reload")
        await until(lambda before=layout: bridge.entry.runtime_data.layout != before)
        await recall()
        assert state(hass, "light.wash") == "on"
        assert levels is None or bridge.levels()[:3] == levels


async def test_a_groups_snapshot_gives_pixels_back_only_to_the_light_that_had_them(
    hass, connect, snapshot, caplog
):
    await make_group(hass, "wash", "twin", "row")
    bridge = await connect([BAR], [WASH, TWIN, ROW])
    await act(hass, "dm16x.set_pixels", "light.wash", colors=COLORS)
    await until(lambda: effect(hass, "all"), effect(hass, "wash"))
    recall = await snapshot("group", "light.all")
    await act(hass, "light.turn_on", "light.all", rgb_color=(9, 0, 0))
    await act(hass, "light.turn_off", "light.all")
    await becomes(hass, "light.all", "off")
    await recall()
    assert bridge.levels()[:15] == WASH_LEVELS + [65535] * 9
    assert "could not have the pixels" not in caplog.text


async def test_a_row_of_dimmers_can_be_made_even_again(hass, connect, snapshot):
    bridge = await connect([BAR], [ROW])

    async def make_uneven():
        await act(hass, "dm16x.set_pixels", "light.row", colors=[[255], [0], [51]])

    for name in ("candle", "off"):
        await act(hass, "light.turn_on", "light.row", brightness=255, effect=name)
        recall_even = await snapshot(name, "light.row")
        await make_uneven()
        await recall_even()
        assert effect(hass, "row") == name
    assert bridge.levels()[:3] == [65535] * 3
    await make_uneven()
    recall_uneven = await snapshot("uneven", "light.row")
    for keeps_pixels in ({"brightness": 9}, {"effect": "wave"}, {"effect": "off"}):
        await act(hass, "light.turn_on", "light.row", **keeps_pixels)
        assert "pixels" in effect(hass, "row")
    await act(hass, "light.turn_on", "light.row", effect="off")
    assert bridge.levels()[:3] == [9 * 257] * 3
    await recall_uneven()
    assert bridge.levels()[:3] == [65535, 0, 51 * 257]
