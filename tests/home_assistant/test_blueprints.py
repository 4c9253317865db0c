import shutil
from datetime import timedelta

import pytest
from homeassistant.components import persistent_notification
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from homeassistant.util import dt
from homeassistant.util.yaml import load_yaml

from tests.support.home_assistant import WASH, act, becomes, send_artnet, until
from tests.support.process import ROOT


@pytest.fixture
async def automate(hass, tmp_path):
    """Sets up a blueprint, and returns the list in which notifications collect."""
    hass.config.config_dir = str(tmp_path)
    shutil.copytree(ROOT / "blueprints", tmp_path / "blueprints")
    told = []
    persistent_notification.async_register_callback(
        hass, lambda _, new: told.extend(own["message"] for own in new.values())
    )
    assert await async_setup_component(hass, "persistent_notification", {})

    async def set_up(name, **inputs):
        automation = {
            "alias": "it",
            "use_blueprint": {"path": f"dm16x/{name}.yaml", "input": inputs},
        }
        assert await async_setup_component(hass, "automation", {"automation": automation})
        await becomes(hass, "automation.it", "on")
        return told

    yield set_up
    await act(hass, "automation.turn_off", "automation.it")


async def test_tell_me_when_an_led_fails_and_only_once(hass, connect, automate):
    bridge = await connect()
    told = await automate("led_failed", faults=["event.bar_fault"])
    bridge.simulate(open=[4])
    bridge.light("wash", on=True)
    await until(lambda: told, ["The green LED of pixel 1 of Wash (output 4) is open."])
    await hass.config_entries.async_reload(bridge.entry.entry_id)
    await hass.async_block_till_done()
    assert len(told) == 1


async def test_test_every_night(hass, connect, automate):
    bridge = await connect()
    bridge.simulate(short=[2])
    await becomes(hass, "binary_sensor.bar_link", "off")
    soon = (dt.now() + timedelta(seconds=4)).strftime("%H:%M:%S")
    told = await automate(
        "nightly_test",
        self_test="button.bar_self_test",
        console="binary_sensor.stage_console",
        at=soon,
    )
    await until(lambda: [text[:31] for text in told], ["Faulty outputs: 2. Untested: 0."], 30)


async def test_house_lights_when_the_show_ends(hass, connect, automate):
    bridge = await connect(lights=[WASH, {"id": "house", "curve": "linear"}])
    lights = {"entity_id": "light.house"}
    await automate(
        "house_lights", console="binary_sensor.stage_console", lights=lights, silence={"seconds": 1}
    )
    send_artnet(9, 9)
    await becomes(hass, "binary_sensor.stage_console", "on")
    assert bridge.levels()[6] == 0
    await until(lambda: bridge.levels()[6], 204 * 257, 30)


async def test_each_picker_offers_only_entities_that_fit(hass, connect):
    bridge, devices = await connect(), dr.async_get(hass)
    entities = er.async_entries_for_config_entry(er.async_get(hass), bridge.entry.entry_id)

    def offered(blueprint, key):
        inputs = load_yaml(ROOT / f"blueprints/automation/dm16x/{blueprint}.yaml")["blueprint"][
            "input"
        ]
        wanted = inputs[key]["selector"]["entity"]["filter"]
        maker = wanted.get("device", {}).get("manufacturer")
        return [
            own.entity_id
            for own in entities
            if own.domain == wanted["domain"]
            and wanted.get("device_class") in (None, own.original_device_class)
            and maker in (None, devices.async_get(own.device_id).manufacturer)
        ]

    assert offered("nightly_test", "self_test") == ["button.bar_self_test"]
    for blueprint in ("nightly_test", "house_lights"):
        assert offered(blueprint, "console") == ["binary_sensor.stage_console"]
    assert offered("led_failed", "faults") == ["event.bar_fault"]
