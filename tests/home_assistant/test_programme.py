"""The lights return to what they should be doing, after announcements, snapshots and restarts."""

import asyncio
from datetime import UTC, datetime, timedelta

import pytest
from homeassistant.components.homeassistant.exposed_entities import async_should_expose
from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from custom_components.dm16x.const import NEW_OPTIONS
from tests.support.grids import plain
from tests.support.home_assistant import WASH, act, add_entry, becomes, send_artnet, state, until
from tests.support.process import BAR
from tests.support.sequences import version_2

PLAYER = "media_player.stage_show"
SIGN = {"id": "sign", "name": "Sign", "type": "rgb", "count": 64, "grid": {"width": 8}}
DAY = {"name": "Day", "items": [{"scene": "warm", "seconds": 60}, {"show": "a"}]}
EARLIER_OPTIONS = {"shows": "output", "console_interval": 15}
for_every_entry = pytest.mark.parametrize(
    "options", [NEW_OPTIONS, EARLIER_OPTIONS], ids=["new", "earlier"]
)


@pytest.fixture
def window(connect, hass):
    """Adds a bridge whose shows A, B and Bell hold every LED at 200, 100 and 50."""

    async def start(options=NEW_OPTIONS):
        bridge = await connect(options=options, playlists={"day": DAY})
        bridge.ask("PUT", "scenes/warm", {"name": "Warm"})
        for name, level, frames in (("A", 200, 240), ("B", 100, 240), ("Bell", 50, 8)):
            show = version_2([bytes([level] * 6)] * frames, 250, "none")
            bridge.ask("PUT", f"shows/{name.lower()}?name={name}", show)
        await until(lambda: attributes(hass)["source_list"], ["Day", "A", "B", "Bell"])
        await act(hass, "media_player.repeat_set", PLAYER, repeat="all")
        return bridge

    return start


def attributes(hass, entity_id=PLAYER):
    return hass.states.get(entity_id).attributes


async def play(hass, media_id, media_type="show", **more):
    media = {"media_content_id": media_id, "media_content_type": media_type}
    await act(hass, "media_player.play_media", PLAYER, **media, **more)


def playing(bridge):
    player = bridge.status()["player"]
    return player.get("playlist") or player.get("list"), player.get("loop")


async def shows(bridge, level):
    await until(lambda: round(bridge.levels()[1] / 257), level)


async def test_the_loop_returns_after_an_announcement_and_outlasts_a_restart(
    hass, window, snapshot
):
    bridge = await window()
    await play(hass, "A, B")
    await act(hass, "media_player.media_seek", PLAYER, seek_position=30)
    await play(hass, "Bell", announce=True)
    assert (attributes(hass)["media_title"], attributes(hass)["repeat"]) == ("Bell", "all")
    recall = await snapshot("during", PLAYER)
    await until(lambda: attributes(hass)["media_title"], "A")
    assert attributes(hass)["media_position"] >= 30

    await act(hass, "media_player.toggle", PLAYER)
    await hass.config_entries.async_reload(bridge.entry.entry_id)
    assert (state(hass, PLAYER), attributes(hass)["repeat"]) == ("idle", "all")
    await act(hass, "media_player.toggle", PLAYER)
    assert playing(bridge) == (["a", "b"], True)
    await play(hass, "B")
    await recall()
    assert playing(bridge) == (["a", "b"], True)

    await act(hass, "media_player.turn_off", PLAYER)
    await play(hass, "B", announce=True)
    await (await snapshot("only_an_announcement", PLAYER))()
    assert playing(bridge) != (["a", "b"], True)

    await act(hass, "media_player.turn_off", PLAYER)
    (stored,) = bridge.state_dir.glob("shows/b.*")
    stored.write_bytes(stored.read_bytes()[:20])
    await play(hass, "B, A")
    await shows(bridge, 200)
    health = await becomes(hass, "binary_sensor.stage_health", "on")
    assert 'Show "b" cannot be read' in health["causes"][0]


@for_every_entry
async def test_a_snapshot_gives_a_light_back_to_the_show(hass, window, snapshot, options):
    bridge = await window(options)
    await play(hass, "A, B")
    light = await becomes(hass, "light.wash", "on")
    assert (light["effect"], light["brightness"]) == ("show", 255)
    assert "show" in light["effect_list"]
    recall = await snapshot("before")
    await act(hass, "light.turn_on", "light.wash", rgb_color=(255, 0, 0))
    await shows(bridge, 0)
    await act(hass, "media_player.media_next_track", PLAYER)
    await recall()
    await shows(bridge, 100)

    await act(hass, "light.turn_off", "light.wash")
    assert state(hass, "light.wash") == "off"
    await act(hass, "light.turn_on", "light.wash", effect="Show")
    await shows(bridge, 100)

    await act(hass, "light.turn_on", "light.wash", rgb_color=(255, 0, 0))
    await act(hass, "media_player.media_stop", PLAYER)
    await recall()
    assert state(hass, "light.wash") == "off"
    await act(hass, "light.turn_on", "light.wash")
    assert attributes(hass, "light.wash")["rgb_color"] == (255, 255, 255)


@for_every_entry
async def test_dimming_plays_on_unless_the_entry_is_an_earlier_one(hass, window, options):
    bridge = await window(options)
    await play(hass, "A")
    await act(hass, "light.turn_on", "light.wash", brightness=51)
    if options is EARLIER_OPTIONS:
        await shows(bridge, 51)
        assert attributes(hass, "light.wash")["effect"] == "off"
        return
    await shows(bridge, 40)
    steps = [act(hass, "light.turn_on", "light.wash", brightness_step=17) for _ in range(3)]
    await asyncio.gather(*steps)
    await act(hass, "light.turn_on", "light.wash")
    await shows(bridge, 80)
    light = attributes(hass, "light.wash")
    assert (light["effect"], light["brightness"]) == ("show", 102)


async def test_a_snapshot_of_the_player_restores_its_list_and_restarts_nothing(
    hass, window, snapshot
):
    bridge = await window(EARLIER_OPTIONS)
    recall_idle = await snapshot("idle", PLAYER)
    commands = bridge.status()["commands"]
    await recall_idle()
    assert (state(hass, PLAYER), bridge.status()["commands"]) == ("idle", commands + 1)

    for media, expected in (("A, B", ["a", "b"]), ("A", ["a"]), ("day", "day")):
        await play(hass, media)
        await act(hass, "media_player.media_seek", PLAYER, seek_position=30)
        await act(hass, "light.turn_off", "light.wash")
        recall = await snapshot("playing", PLAYER, "light.wash")
        await act(hass, "media_player.repeat_set", PLAYER, repeat="off")
        await recall()
        assert playing(bridge) == (expected, True)
        assert bridge.status()["player"]["position_s"] >= 30
        await act(hass, "media_player.repeat_set", PLAYER, repeat="off")
        await play(hass, "B")
        await recall()
        assert playing(bridge) == (expected, True)
        assert state(hass, "light.wash") == "off"
    player = attributes(hass)
    assert (player["source"], player["media_title"]) == ("Day", "Warm")

    await recall_idle()
    assert state(hass, PLAYER) == "idle"
    listing = await hass.data["media_player"].get_entity(PLAYER).async_browse_media()
    first = listing.children[0]
    bridge.ask("PUT", "shows/day?name=Day", version_2([bytes(6)] * 240, 250, "none"))
    await until(lambda: attributes(hass)["source_list"][0], "Day (playlist)")
    await play(hass, first.media_content_id, first.media_content_type)
    assert playing(bridge)[0] == "day"
    await act(hass, "media_player.select_source", PLAYER, source="Day")
    assert playing(bridge)[0] == ["day"]


async def test_a_room_does_not_switch_the_player(hass, window, snapshot):
    bridge = await window()
    registry = er.async_get(hass)
    entity = registry.async_get(PLAYER)
    assert entity.entity_category is entity.hidden_by is None  # The dashboard asks for both.
    hall = ar.async_get(hass).async_create("Hall")
    dr.async_get(hass).async_update_device(entity.device_id, area_id=hall.id)
    script = Context()

    async def switch(action, **target):
        await hass.services.async_call("homeassistant", action, target, True, script)
        return state(hass, PLAYER)

    assert await switch("turn_on", area_id=hall.id) == "idle"
    assert await switch("turn_on", entity_id=PLAYER) == "playing"
    assert await switch("turn_off", area_id=hall.id) == "playing"
    assert await switch("toggle", device_id=entity.device_id) == "playing"
    assert await switch("toggle", area_id=hall.id, entity_id=PLAYER) == "idle"

    registry.async_update_entity_options(PLAYER, "conversation", None)
    await hass.config_entries.async_reload(bridge.entry.entry_id)
    assert not async_should_expose(hass, "conversation", PLAYER)


@for_every_entry
async def test_a_sign_is_switched_only_by_its_light(hass, connect, snapshot, options):
    bridge = await connect([BAR | {"count": 12}], [SIGN], options=options)
    entities = ["light.sign", "text.sign_text", "select.sign_palette"]

    async def write(text):
        await act(hass, "text.set_value", "text.sign_text", value=text)

    recall_plain = await snapshot("plain", *entities)
    for order in (1, -1):
        for is_on in (True, False):
            await act(hass, "light.turn_on", "light.sign", effect="palette ocean, text H")
            if not is_on:
                await act(hass, "light.turn_off", "light.sign")
            held = dict(list(zip(entities, ["off", "E", "ember"], strict=True))[::order])
            await hass.services.async_call("scene", "apply", {"entities": held}, blocking=True)
            assert [state(hass, entity) for entity in entities] == ["off", "E", "ember"]
    await recall_plain()
    await act(hass, "light.turn_on", "light.sign")
    await until(lambda: all(bridge.levels()))

    await write("H")
    await act(hass, "light.turn_off", "light.sign")
    await write("E")
    if options is EARLIER_OPTIONS:
        assert state(hass, "light.sign") == "on"
        return
    await act(hass, "select.select_option", "select.sign_palette", option="ocean")
    assert [state(hass, entity) for entity in entities] == ["off", "E", "ocean"]
    await act(hass, "light.turn_on", "light.sign")
    await until(lambda: any(bridge.levels()))
    await write("")
    await until(lambda: any(bridge.levels()), False)
    assert [state(hass, entity) for entity in entities] == ["on", "", "ocean"]
    recall_blank = await snapshot("blank", *entities)
    await write("H")
    await until(lambda: any(bridge.levels()))
    await recall_blank()
    await until(lambda: any(bridge.levels()), False)

    bridge.ask("PUT", "pictures/logo", plain("red", (900, 900)))
    await until(lambda: "picture logo" in attributes(hass, "light.sign")["effect_list"])
    await asyncio.gather(
        act(hass, "light.turn_on", "light.sign", effect="picture logo"),
        act(hass, "light.turn_off", "light.sign"),
    )
    sign = bridge.status()["lights"]["sign"]
    assert (sign["picture"], sign["on"]) == ("logo", False)


async def test_the_master_fades_and_the_schedule_comes_and_goes_with_its_rules(
    hass, connect, snapshot
):
    bridge = await connect(
        lights=[WASH], location={"latitude": 0, "longitude": 0, "time_zone": "UTC"}
    )
    await act(hass, "light.turn_on", "light.wash")
    await act(hass, "dm16x.fade_master", "number.stage_master", level=0, transition=60)
    await until(lambda: 50_000 < bridge.levels()[0] < 64_500)
    assert state(hass, "number.stage_master") == "0.0"
    with pytest.raises(ServiceValidationError, match="is not a Master"):
        await act(hass, "dm16x.fade_master", "number.wash_effect_speed", level=1, transition=1)

    assert state(hass, "switch.stage_schedule") is None
    bridge.ask("PUT", "scenes/warm", {"name": "Warm"})
    now = datetime.now(UTC).replace(second=0, microsecond=0)
    start, end = now - timedelta(hours=1), now + timedelta(hours=1)
    bridge.write(schedule=[{"from": f"{start:%H:%M}", "to": f"{end:%H:%M}", "scene": "warm"}])
    bridge.ask("POST", "reload")
    await becomes(hass, "switch.stage_schedule", "on")
    assert (await becomes(hass, "sensor.stage_next_change", end.isoformat()))["change"] == "Stops"
    assert (await becomes(hass, PLAYER, "playing"))["media_title"] == "Warm"
    recall = await snapshot("scheduled", PLAYER)
    await act(hass, "media_player.media_stop", PLAYER)
    assert attributes(hass, "sensor.stage_next_change")["held"]
    await recall()
    await becomes(hass, PLAYER, "playing")

    await act(hass, "switch.turn_off", "switch.stage_schedule")
    assert not bridge.status()["schedule"]["enabled"]
    await becomes(hass, "sensor.stage_next_change", "unknown")
    bridge.write(schedule=[])
    bridge.ask("POST", "reload")
    for entity_id in ("switch.stage_schedule", "sensor.stage_next_change"):
        await becomes(hass, entity_id, None)


@pytest.mark.parametrize(("is_set", "problem"), [(True, "off"), (False, "on")])
async def test_a_clock_that_is_not_set_is_a_problem(hass, scripted, is_set, problem):
    scripted.frame["schedule"] = {"enabled": True, "clock_is_set": is_set, "held": False}
    await add_entry(hass, scripted.frame["id"])
    assert state(hass, "binary_sensor.stage_clock") == problem


async def test_a_snapshot_under_a_console_keeps_the_light_in_the_show(hass, window, snapshot):
    bridge = await window()
    await play(hass, "A")
    send_artnet(9, 0)
    await until(lambda: attributes(hass, "light.wash")["source"], "console")
    recall = await snapshot("under_a_console", "light.wash")
    await act(hass, "light.turn_on", "light.wash", rgb_color=(255, 0, 0))
    assert bridge.status()["player"]["left_out"] == ["wash"]
    await recall()
    assert bridge.status()["player"]["left_out"] == []


async def test_a_snapshot_during_an_announcement_leaves_a_light_off(hass, window, snapshot):
    bridge = await window()
    await play(hass, "A")
    await act(hass, "light.turn_off", "light.wash")
    await play(hass, "B", announce=True)
    await until(lambda: attributes(hass, "light.wash")["source"], "show")
    recall = await snapshot("announcing", "light.wash")
    bridge.ask("DELETE", "player/interruption")
    await until(lambda: attributes(hass)["media_title"], "A")
    await recall()
    assert bridge.status()["player"]["left_out"] == ["wash"]


async def test_the_effect_show_with_a_brightness_leaves_the_home_state_alone(hass, window):
    bridge = await window()
    await play(hass, "A")
    await becomes(hass, "light.wash", "on")
    await act(hass, "light.turn_on", "light.wash", rgb_color=(0, 0, 255))
    await act(hass, "light.turn_on", "light.wash", effect="Show", brightness=128)
    home = bridge.status()["lights"]["wash"]["home"]
    assert (home["on"], home["color"]) == (True, [0, 0, 1])


async def test_a_light_that_a_holiday_keeps_dark_reads_off_and_can_be_turned_on(hass, connect):
    bridge = await connect(options=NEW_OPTIONS, schedule=[{"scene": "closed"}])
    bridge.ask("PUT", "scenes/closed", {})
    await act(hass, "light.turn_on", "light.wash")
    bridge.ask("PUT", "schedule", {"resume": True})
    await until(lambda: attributes(hass, "light.wash")["source"], "show")
    assert state(hass, "light.wash") == "off"
    await act(hass, "light.turn_on", "light.wash")
    await shows(bridge, 255)
