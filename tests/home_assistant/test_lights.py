import asyncio
import re
from itertools import pairwise

import pytest
import yaml
from homeassistant.core import Context
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.script import Script
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_capture_events

from tests.support.home_assistant import act, becomes, send_artnet, state, until
from tests.support.process import BAR, ROOT, linear
from tests.support.sequences import version_2

TYPES = [linear(kind, 1, type=kind) for kind in ("dimmer", "cct", "rgb", "rgbw", "rgbww")]


async def test_each_type_has_its_colour_mode_and_reads_back_what_was_set(hass, connect):
    bridge = await connect([BAR], TYPES)
    for name, mode, asked in [
        ("dimmer", "brightness", {"brightness": 1}),
        ("cct", "color_temp", {"brightness": 255, "color_temp_kelvin": 2700}),
        ("rgb", "rgb", {"brightness": 255, "rgb_color": (255, 3, 0)}),
        ("rgbw", "rgbw", {"brightness": 85, "rgbw_color": (3, 6, 9, 255)}),
        ("rgbww", "color_temp", {"brightness": 7, "color_temp_kelvin": 4321}),
        ("rgbww", "rgbww", {"brightness": 255, "rgbww_color": (1, 2, 3, 4, 5)}),
    ]:
        await act(hass, "light.turn_on", f"light.{name}", **asked)
        assert (
            hass.states.get(f"light.{name}").attributes.items()
            >= (asked | {"color_mode": mode}).items()
        )
    assert bridge.levels()[:15] == [
        257 * n for n in (1, 0, 255, 255, 3, 0, 1, 2, 3, 85, 1, 2, 3, 4, 5)
    ]


async def test_steps_of_brightness_do_not_drift(hass, connect):
    await connect()
    await act(hass, "light.turn_on", "light.wash", brightness=100, rgb_color=(255, 77, 13))
    for step in (37, -37, 1, -1) * 2:
        await act(hass, "light.turn_on", "light.wash", brightness_step=step)
    attributes = hass.states.get("light.wash").attributes
    assert (attributes["brightness"], attributes["rgb_color"]) == (100, (255, 77, 13))


async def test_a_transition_runs_in_the_bridge(hass, connect):
    bridge = await connect()
    await act(hass, "light.turn_on", "light.wash", brightness=200)
    await act(hass, "light.turn_off", "light.wash", transition=600)
    await until(lambda: 0 < bridge.levels()[0] < 200 * 257)
    assert state(hass, "light.wash") == "off"
    await act(hass, "light.turn_on", "light.wash")
    assert bridge.levels()[0] == 200 * 257


async def test_effects_flash_identify_and_pixels(hass, connect):
    bridge = await connect()
    for action, entity, data, levels in (
        ("light.turn_on", "light.wash", {"flash": "long", "rgb_color": (0, 0, 255)}, [0, 0, 65535]),
        ("button.press", "button.wash_identify", {}, [32767] * 3),
    ):
        await act(hass, action, entity, **data)
        await until(lambda: bridge.levels()[:3], levels)
        assert state(hass, "light.wash") == "off"
        await act(hass, "light.turn_off", "light.wash")
        await until(lambda: bridge.status()["lights"]["wash"]["flashing"], False)
        assert state(hass, "light.wash") == "off"
    for data, effect in (
        ({"effect": "wave"}, "wave"),
        ({"effect": "off"}, "off"),
        ({"effect": "rainbow"}, "rainbow"),
        ({"rgb_color": (0, 255, 0)}, "off"),
    ):
        await act(hass, "light.turn_on", "light.wash", **data)
        assert hass.states.get("light.wash").attributes["effect"] == effect
    assert len(hass.states.get("light.wash").attributes["effect_list"]) > 6
    await act(hass, "dm16x.set_pixels", "light.wash", colors=[[1, 2, 3]], first_pixel=1)
    assert bridge.levels()[:6] == [0, 65535, 0, 257, 514, 771]
    with pytest.raises(ServiceValidationError, match="ends at pixel 1"):
        await act(hass, "dm16x.set_pixels", "light.wash", colors=[[1, 2, 3]] * 3)


async def test_a_scene_is_one_command_and_commands_keep_their_order(hass, connect):
    bridge = await connect([BAR], [linear(f"l{n}", 1) for n in range(16)])
    assert await async_setup_component(hass, "homeassistant", {})
    assert await async_setup_component(hass, "scene", {})
    await hass.async_block_till_done()
    wanted = {f"light.l{n}": {"state": "on", "brightness": n + 1} for n in range(16)}
    await hass.services.async_call("scene", "apply", {"entities": wanted}, blocking=True)
    assert (bridge.levels(), bridge.status()["commands"]) == ([257 * (n + 1) for n in range(16)], 1)
    await asyncio.gather(
        *(act(hass, "light.turn_on", "light.l0", brightness=n) for n in (50, 60, 70))
    )
    assert bridge.levels()[0] == 257 * 70


async def test_a_chase_is_written_at_the_chosen_interval_and_its_last_value_arrives(hass, connect):
    await connect(options={"console_interval": 1})
    changes = async_capture_events(hass, "state_changed")
    for level in range(1, 133):
        send_artnet(level, 0)
        await asyncio.sleep(1 / 44)
    await until(lambda: hass.states.get("light.wash").attributes["brightness"], 132)
    times = [
        event.time_fired_timestamp for event in changes if event.data["entity_id"] == "light.wash"
    ]
    assert len(times) >= 3 and min(later - earlier for earlier, later in pairwise(times)) > 0.98
    assert hass.states.get("light.wash").attributes["source"] == "console"
    assert state(hass, "binary_sensor.stage_console") == "on"


async def test_the_select_takes_a_light_from_the_console(hass, connect):
    bridge = await connect([BAR], [linear("wash", 1, type="cct")])
    send_artnet(255, 0)
    assert (await becomes(hass, "light.wash", "on"))["color_temp_kelvin"] == 6500
    await act(hass, "select.select_option", "select.wash_control", option="home")
    assert (state(hass, "select.wash_control"), state(hass, "light.wash"), bridge.levels()[0]) == (
        "home",
        "off",
        0,
    )


async def test_a_command_to_a_bridge_that_has_just_gone_says_so(hass, connect):
    bridge = await connect()
    bridge.stop()
    with pytest.raises(HomeAssistantError, match="Cannot reach the bridge"):
        await act(hass, "light.turn_on", "light.wash")


async def test_the_manuals_examples_run(hass, connect):
    bridge = await connect()
    bridge.ask("PUT", "shows/a?name=Evening", version_2([bytes(6)] * 400, compression="none"))
    bridge.ask("PUT", "shows/b?name=Doorbell", version_2([bytes(6)] * 2, compression="none"))
    await becomes(hass, "binary_sensor.bar_link", "off")
    await until(lambda: len(bridge.entry.runtime_data.data.shows), 2)
    texts = re.findall(r"(?s)```yaml\n(.*?)```", (ROOT / "docs/home-assistant.md").read_text())
    for text in texts:
        script = Script(hass, cv.SCRIPT_SCHEMA(yaml.safe_load(text)), "example", "script")
        run = await script.async_run(context=Context())
    await until(lambda: bridge.status()["player"]["loop"])
    assert run.variables["results"]["button.bar_self_test"]["passed"]
    assert bridge.levels()[:6] == [65535, 0, 0, 0, 0, 65535]
