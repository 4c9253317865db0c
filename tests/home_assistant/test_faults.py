import asyncio

import pytest
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir
from pytest_homeassistant_custom_component.common import async_capture_events

from tests.support.home_assistant import WASH, act, becomes, notices, send_artnet, state, until
from tests.support.process import BAR, linear

OPEN, SHORT, LEDS = (
    f"binary_sensor.{name}" for name in ("bar_open_leds", "bar_shorted_leds", "wash_leds")
)
HEAT, LINK = "binary_sensor.bar_temperature", "binary_sensor.bar_link"


def fault_events(changes):
    news = [
        event.data["new_state"] for event in changes if event.data["entity_id"] == "event.bar_fault"
    ]
    return [(fired.attributes["event_type"], fired.attributes["output"]) for fired in news]


async def test_an_open_led_turns_its_sensors_on_and_a_repair_turns_them_off(hass, connect):
    bridge = await connect()
    changes = async_capture_events(hass, "state_changed")
    await becomes(hass, LINK, "off")
    assert [state(hass, name) for name in (OPEN, SHORT, LEDS, "sensor.bar_untested_outputs")] == [
        *["unknown"] * 3,
        "16",
    ]
    await act(hass, "light.turn_on", "light.wash")
    await becomes(hass, OPEN, "off")
    bridge.simulate(open=[4])
    (fault,) = (await becomes(hass, LEDS, "on"))["faults"]
    assert (fault["output"], fault["color"], fault["pixel"]) == (4, "green", 1)
    assert (state(hass, OPEN), state(hass, SHORT)) == ("on", "unknown")
    (notice,) = notices(hass)
    assert notice.translation_key == "led_open"
    assert (
        notice.translation_placeholders.items()
        >= {"light": "Wash", "led": "green LED of pixel 1", "output": "4"}.items()
    )
    bridge.simulate(open=[])
    await becomes(hass, OPEN, "off")
    await becomes(hass, "sensor.bar_untested_outputs", "0")
    assert (state(hass, LEDS), notices(hass)) == ("off", [])
    await until(lambda: fault_events(changes), [("led_open", 4), ("led_cleared", 4)])


async def test_heat_and_a_broken_link(hass, connect):
    bridge = await connect()
    changes = async_capture_events(hass, "state_changed")
    await act(hass, "light.turn_on", "light.wash")
    await becomes(hass, OPEN, "off")
    bridge.simulate(temperature_c={"0": 135})
    assert (await becomes(hass, HEAT, "on"))["hot_chips"] == [0]
    assert [notice.translation_key for notice in notices(hass)] == ["overheated"]
    bridge.simulate(temperature_c={}, cut=True, cut_reads=1)
    assert "MISO" in (await becomes(hass, LINK, "on"))["cause"]
    assert [notice.translation_key for notice in notices(hass)] == ["link_broken"]
    assert [state(hass, name) for name in (OPEN, SHORT, HEAT, LEDS)] == ["unknown"] * 4
    bridge.simulate(cut=False)
    await becomes(hass, HEAT, "off")
    await until(
        lambda: [kind for kind, _ in fault_events(changes)],
        ["overheated", "link_broken", "link_restored", "cooled"],
    )


async def test_the_self_test_returns_its_result_and_stands_back_from_a_console(hass, connect):
    bridge = await connect(lights=[WASH | {"name": "[Wash](x)"}])
    await becomes(hass, LINK, "off")
    await act(hass, "button.press", "button.bar_self_test")
    await becomes(hass, SHORT, "off")
    bridge.simulate(short=[0], open=[15])
    send_artnet(1, 1)
    await becomes(hass, "binary_sensor.stage_console", "on")
    with pytest.raises(ServiceValidationError, match="console"):
        await act(hass, "button.press", "button.bar_self_test")
    (result,) = (await act(hass, "dm16x.self_test", "button.bar_self_test", force=True)).values()
    assert [(fault["output"], fault["kind"], fault["color"]) for fault in result["faults"]] == [
        (0, "short", "red"),
    ]
    assert [fault["output"] for fault in result["unused"]] == [15]
    await becomes(hass, SHORT, "on")
    found = {notice.translation_key: notice.translation_placeholders for notice in notices(hass)}
    assert found.keys() == {"led_short"} and found["led_short"]["light"] == r"\[Wash\](x)"


@pytest.mark.parametrize("by_self_test", [False, True])
async def test_one_cause_gives_one_event_and_one_notice(hass, connect, by_self_test):
    bridge = await connect([BAR | {"count": 4}], [linear("all", 64)])
    await becomes(hass, LINK, "off")
    changes = async_capture_events(hass, "state_changed")
    bridge.simulate(open=list(range(64)))
    await act(
        hass,
        *(
            ["button.press", "button.bar_self_test"]
            if by_self_test
            else ["light.turn_on", "light.all"]
        ),
    )
    await until(lambda: hass.states.get("event.bar_fault").attributes.get("count"), 64)
    (notice,) = notices(hass)
    assert len(fault_events(changes)) == 1 and "supply" in notice.translation_placeholders["advice"]
    await hass.config_entries.async_remove(bridge.entry.entry_id)
    assert notices(hass) == []


async def test_a_fault_that_came_meanwhile_fires_and_an_ignored_notice_stays_ignored(hass, connect):
    bridge = await connect()
    await hass.config_entries.async_unload(bridge.entry.entry_id)
    bridge.simulate(open=[4])
    bridge.light("wash", on=True)
    await until(lambda: len(bridge.status()["events"]), 1)
    await hass.config_entries.async_setup(bridge.entry.entry_id)
    await until(lambda: hass.states.get("event.bar_fault").attributes["event_type"], "led_open")
    fired_at = state(hass, "event.bar_fault")
    ir.async_ignore_issue(hass, "dm16x", notices(hass)[0].issue_id, True)
    await hass.config_entries.async_reload(bridge.entry.entry_id)
    await asyncio.sleep(1.5)
    assert notices(hass)[0].dismissed_version and state(hass, "event.bar_fault") == fired_at
    await hass.config_entries.async_unload(bridge.entry.entry_id)
    bridge.simulate(open=[])
    await until(lambda: bridge.chain()["faults"], [])
    await hass.config_entries.async_setup(bridge.entry.entry_id)
    assert notices(hass) == []


async def test_no_sensor_exists_for_what_a_chip_cannot_report(hass, connect):
    chains = [BAR | {"id": chip, "chip": chip, "rext_ohms": 2200} for chip in ("dm163", "dm164")]
    bridge = await connect(chains, [linear("a", 1, chain="dm163")])
    entities = er.async_entries_for_config_entry(er.async_get(hass), bridge.entry.entry_id)

    def keys(part, disabled=False):
        return {
            e.unique_id.rpartition(":")[2]
            for e in entities
            if f":{part}:" in e.unique_id and e.disabled == disabled
        }

    assert (keys("dm163"), keys("a")) == (
        {"link", "fault"},
        {"light", "control", "identify", "speed"},
    )
    assert keys("dm164") == {"link", "fault", "open", "temperature", "untested", "self_test"}
    assert keys("dm164", disabled=True) | keys("bridge", disabled=True) == {
        "frame_rate",
        "current",
        "sources",
    }
