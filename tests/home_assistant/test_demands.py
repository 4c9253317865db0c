"""What users of Hue and ESPHome lights expect."""

import asyncio

import pytest
from homeassistant.exceptions import ServiceValidationError
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.dm16x.const import NEW_OPTIONS
from tests.support.home_assistant import WASH, act, becomes, send_artnet, state, until
from tests.support.process import BAR, linear


def wash(hass):
    return hass.states.get("light.wash").attributes


async def test_dimming_keeps_the_colour_and_black_turns_the_light_off(hass, connect):
    bridge = await connect(lights=[WASH | {"curve": "cie"}])
    for wish in ({"rgb_color": (255, 128, 0)}, {"color_temp_kelvin": 3000}):
        shares = []
        for brightness in (255, 25):
            await act(hass, "light.turn_on", "light.wash", brightness=brightness, **wish)
            shares.append(bridge.levels()[1] / bridge.levels()[0])
        assert shares[1] == pytest.approx(shares[0], abs=0.002)
    assert (wash(hass)["color_mode"], wash(hass)["color_temp_kelvin"]) == ("color_temp", 3000)
    await act(hass, "light.turn_on", "light.wash", rgb_color=(0, 0, 0))
    assert state(hass, "light.wash") == "off"


async def test_a_sunrise_outlasts_adaptive_lighting_and_the_default_transition_applies(
    hass, connect
):
    bridge = await connect(lights=[WASH | {"transition_s": 600}])
    await act(hass, "light.turn_on", "light.wash", brightness=255)
    await act(hass, "light.turn_on", "light.wash", color_temp_kelvin=2700, transition=0)
    await act(hass, "light.turn_on", "light.wash", transition=0)
    await until(lambda: 0 < bridge.levels()[0] < 6000)


async def test_snapshots_bring_back_pixels_their_absence_and_no_effect(hass, connect, snapshot):
    bridge = await connect()
    off, restores, levels = await snapshot("off"), [], []
    for number, (action, data) in enumerate(
        [
            ("light.turn_on", {"rgb_color": (0, 0, 9)}),
            ("dm16x.set_pixels", {"colors": [[1, 2, 3], [4, 5, 6]]}),
            ("dm16x.set_pixels", {"colors": [[7, 8, 9]]}),
            ("light.turn_on", {"color_temp_kelvin": 4000}),
        ]
    ):
        await act(hass, action, "light.wash", **data)
        restores.append(await snapshot(f"s{number}"))
        levels.append(bridge.levels())
    for number in (1, 2, 0, 2, 3, 1, 0):
        await restores[number]()
        assert bridge.levels() == levels[number]
    await act(hass, "light.turn_on", "light.wash", effect="wave")
    await off()
    await act(hass, "light.turn_on", "light.wash")
    assert (wash(hass)["effect"], bridge.levels()) == ("off", levels[0])


async def test_under_a_console_scenes_and_steps_act_on_the_home_state(hass, connect, snapshot):
    bridge = await connect(options=NEW_OPTIONS)
    all_off = await snapshot("all_off")
    await act(hass, "light.turn_on", "light.wash", brightness=100)
    changes = async_capture_events(hass, "state_changed")
    for level in [*range(200, 120, -1), 0]:
        send_artnet(level, 0)
        await asyncio.sleep(1 / 44)
    assert sum(event.data["entity_id"] == "light.wash" for event in changes) == 1
    await act(hass, "light.turn_on", "light.wash", brightness_step=10)
    assert [wash(hass)[key] for key in ("brightness", "source", "console_brightness")] == [
        110,
        "console",
        0,
    ]
    await all_off()
    assert not bridge.status()["lights"]["wash"]["home"]["on"]


async def test_the_option_changes_what_the_state_means(hass, connect):
    bridge = await connect()
    send_artnet(255, 0)
    await becomes(hass, "light.wash", "on")
    flow = await hass.config_entries.options.async_init(bridge.entry.entry_id)
    await hass.config_entries.options.async_configure(flow["flow_id"], NEW_OPTIONS)
    assert (await becomes(hass, "light.wash", "off"))["console_brightness"] == 255


async def test_one_lights_refusal_fails_no_other(hass, connect):
    await connect([BAR], [linear("dim", 1), WASH, linear("more", 1, type="rgb")])
    with pytest.raises(ServiceValidationError, match="dim"):
        lights = ["light.dim", "light.wash", "light.more"]
        await act(hass, "dm16x.set_pixels", lights, colors=[[1, 2, 3]])
    assert [state(hass, f"light.{name}") for name in ("dim", "wash", "more")] == ["off", "on", "on"]


async def test_quick_steps_add_up_and_wait_for_no_frame(hass, connect, monkeypatch):
    bridge = await connect()
    await act(hass, "light.turn_on", "light.wash", brightness=10)
    released = asyncio.Event()
    coordinator = bridge.entry.runtime_data
    shown = coordinator._wait_until_shown

    async def late(number):
        await released.wait()
        await shown(number)

    monkeypatch.setattr(coordinator, "_wait_until_shown", late)
    steps = asyncio.gather(
        *(act(hass, "light.turn_on", "light.wash", brightness_step=5) for _ in range(20))
    )
    await until(lambda: bridge.levels()[0], 110 * 257)
    released.set()
    await steps
    assert wash(hass)["brightness"] == 110


async def test_a_consoles_levels_are_stored_recalled_renamed_and_deleted(hass, connect):
    bridge = await connect([BAR], [WASH, linear("house", 1, 2)])
    send_artnet(1, 2, 3, 4, 5, 6)
    await becomes(hass, "binary_sensor.stage_console", "on")
    data = {"config_entry_id": bridge.entry.entry_id, "name": "Act 1", "lights": ["light.wash"]}
    await hass.services.async_call("dm16x", "store_scene", data, blocking=True)
    with pytest.raises(ServiceValidationError, match="not a light of this bridge"):
        await hass.services.async_call(
            "dm16x", "store_scene", data | {"lights": ["light.x"]}, blocking=True
        )
    await act(hass, "switch.turn_on", "switch.stage_ignore_consoles")
    await act(hass, "light.turn_on", "light.house")
    assert bridge.levels()[:7] == [0] * 6 + [65535]
    await becomes(hass, "scene.stage_act_1", "unknown")
    await act(hass, "scene.turn_on", "scene.stage_act_1", transition=0.2)
    await until(lambda: bridge.levels()[:7], [257 * n for n in (1, 2, 3, 4, 5, 6, 255)])
    await act(hass, "dm16x.rename_scene", "scene.stage_act_1", name="Finale")
    assert hass.states.get("scene.stage_act_1").name == "Stage Finale"
    await act(hass, "dm16x.delete_scene", "scene.stage_act_1")
    await becomes(hass, "scene.stage_act_1", None)


async def test_a_scene_with_an_empty_list_of_lights_stores_them_all(hass, connect):
    bridge = await connect([BAR], [WASH, linear("house", 1, 2)])
    lights = ["light.wash", "light.house"]
    await act(hass, "light.turn_on", lights)
    data = {"config_entry_id": bridge.entry.entry_id, "name": "All", "lights": []}
    await hass.services.async_call("dm16x", "store_scene", data, blocking=True)
    await act(hass, "light.turn_off", lights)
    await becomes(hass, "scene.stage_all", "unknown")
    await act(hass, "scene.turn_on", "scene.stage_all")
    assert [state(hass, light) for light in lights] == ["on", "on"]


async def test_each_scene_has_one_name_that_no_other_has(hass, connect):
    bridge = await connect()

    async def store(name):
        data = {"config_entry_id": bridge.entry.entry_id, "name": name}
        await hass.services.async_call("dm16x", "store_scene", data, blocking=True)

    for name in ("Dawn", " dawn ", "Dusk"):
        await store(name)
    await becomes(hass, "scene.stage_dusk", "unknown")
    for blank in ("", "  "):
        with pytest.raises(ServiceValidationError, match="needs a name"):
            await store(blank)
    with pytest.raises(ServiceValidationError, match="already has a scene called DAWN"):
        await act(hass, "dm16x.rename_scene", "scene.stage_dusk", name="DAWN")
    for name in ("DUSK", "Night"):
        await act(hass, "dm16x.rename_scene", "scene.stage_dusk", name=name)
    await store("Dusk")
    names = {scene_id: scene["name"] for scene_id, scene in bridge.status()["scenes"].items()}
    assert names == {"dawn": "dawn", "dusk": "Night", "dusk-2": "Dusk"}


async def test_blackout_speed_and_reload(hass, connect):
    bridge = await connect(options=NEW_OPTIONS)
    await act(hass, "light.turn_on", "light.wash")
    await act(hass, "switch.turn_on", "switch.stage_blackout")
    assert (
        state(hass, "switch.stage_blackout"),
        state(hass, "light.wash"),
        bridge.levels()[0],
    ) == ("on", "on", 0)
    await act(hass, "switch.turn_off", "switch.stage_blackout")
    await act(hass, "number.set_value", "number.wash_effect_speed", value=2.5)
    assert (state(hass, "number.wash_effect_speed"), bridge.levels()[0]) == ("2.5", 65535)
    bridge.write(lights=[WASH, linear("new", 1, 2)])
    await act(hass, "button.press", "button.stage_reload_file")
    await becomes(hass, "light.new", "off")
