"""The show player and the master."""

import pytest
from homeassistant.exceptions import HomeAssistantError

from tests.support.home_assistant import act, becomes, state, until
from tests.support.process import linear
from tests.support.sequences import version_2

PLAYER = "media_player.stage_show"


def steady(level, seconds=60):
    return version_2([bytes([level] * 2)] * (4 * seconds), 250, "none")


async def test_the_player_plays_its_sources_and_a_light_can_leave_the_show(hass, connect):
    bridge = await connect(lights=[linear("left", 1), linear("right", 1, 1, 2)])

    def attributes():
        return hass.states.get(PLAYER).attributes

    with pytest.raises(HomeAssistantError, match="no shows yet"):
        await act(hass, "media_player.media_play", PLAYER)
    await act(hass, "media_player.media_pause", PLAYER)
    for show_id, name, level in (("a", "Carol", 1), ("b", "Twin", 2), ("c", "Twin", 3)):
        bridge.ask("PUT", f"shows/{show_id}?name={name}", steady(level))
    await until(lambda: attributes().get("source_list") == ["Carol", "Twin (b)", "Twin (c)"])

    await act(hass, "media_player.repeat_set", PLAYER, repeat="all")
    await act(hass, "media_player.select_source", PLAYER, source="Twin (c)")
    assert (state(hass, PLAYER), attributes()["media_title"]) == ("playing", "Twin (c)")
    assert bridge.status()["player"]["loop"] and bridge.levels()[:2] == [771, 771]
    assert hass.states.get("light.left").attributes["source"] == "show"
    await act(hass, "light.turn_off", "light.left")
    await until(lambda: bridge.levels()[:2] == [0, 771])

    media = {"media_content_id": "carol, b", "media_content_type": "show"}
    await act(hass, "media_player.play_media", PLAYER, **media)
    await act(hass, "media_player.media_pause", PLAYER)
    await act(hass, "media_player.media_next_track", PLAYER)
    await act(hass, "media_player.media_seek", PLAYER, seek_position=30)
    assert state(hass, PLAYER) == "paused" and bridge.levels()[:2] == [514, 514]
    assert (attributes()["media_position"], attributes()["media_duration"]) == (30, 60)
    await act(hass, "media_player.media_previous_track", PLAYER)
    await act(hass, "media_player.repeat_set", PLAYER, repeat="off")
    await act(hass, "media_player.media_play", PLAYER)
    with pytest.raises(HomeAssistantError, match='no show "Carl"'):
        await act(hass, "media_player.select_source", PLAYER, source="Carl")

    written = hass.states.get(PLAYER).last_reported
    await until(lambda: bridge.entry.runtime_data.data.player.position_s > 0.7)
    assert hass.states.get(PLAYER).last_reported == written

    await act(hass, "media_player.turn_off", PLAYER)
    assert state(hass, PLAYER) == "idle"
    await act(hass, "media_player.media_play", PLAYER)
    assert (bridge.status()["player"]["list"], attributes()["repeat"]) == (["a", "b"], "off")
    listing = await hass.data["media_player"].get_entity(PLAYER).async_browse_media()
    assert [child.media_content_id for child in listing.children] == ["a", "b", "c"]

    await act(hass, "number.set_value", "number.stage_master", value=50)
    await until(lambda: bridge.levels()[:2] == [129, 129])
    bridge.ask("PUT", "master", {"level": 0.25})
    await becomes(hass, "number.stage_master", "25.0")

    bridge.ask("PATCH", "shows/a", {"name": "Café"})
    await until(lambda: attributes()["media_title"], "Café")
    for source, show_id in (("TWIN (C)", "c"), ("cafe\u0301", "a"), ("b", "b")):
        await act(hass, "media_player.select_source", PLAYER, source=source)
        assert attributes()["media_content_id"] == show_id
