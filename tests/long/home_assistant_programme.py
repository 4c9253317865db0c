"""A shop window in the real Home Assistant: its lights return to what they should be doing."""

import json

from playwright.sync_api import expect

from tests.support.grids import plain
from tests.support.process import BAR, TOKEN, BridgeProcess, eventually, linear
from tests.support.sequences import version_2

HASS = "document.querySelector('home-assistant').hass"
PLAYER = "media_player.window_show"
SIGN = {"id": "sign", "name": "Sign", "type": "rgb", "count": 64, "grid": {"width": 8}}


def make_bridge(folder):
    return BridgeProcess(
        folder,
        [BAR | {"count": 13}],
        [linear("star", 1, type="rgb", name="Star"), SIGN],
        name="Window",
        api={"token": TOKEN, "port": 8165},
        artnet=False,
        sacn=False,
        playlists={"day": {"name": "Day", "items": [{"show": "a"}, {"show": "b"}]}},
        schedule=[{"at": "03:00", "selftest": True}],
    )


class Window:
    """Acts through the browser's connection to Home Assistant, and looks at the bridge's LEDs."""

    def __init__(self, page, bridge):
        self.page = page
        self.bridge = bridge

    def ask(self, method, *arguments):
        return self.page.evaluate(f"{HASS}.{method}(...{json.dumps(arguments)})")

    def act(self, action, entity_id=None, **data):
        target = {"entity_id": entity_id} if entity_id else {}
        self.ask("callService", *action.split("."), data | target)

    def state(self, entity_id):
        return self.ask("callApi", "GET", f"states/{entity_id}")

    def play(self, media_id, **more):
        media = {"media_content_id": media_id, "media_content_type": "show"}
        self.act("media_player.play_media", PLAYER, **media, **more)

    def player(self):
        return self.bridge.status()["player"]

    def star_shows(self, level):
        eventually(lambda: round(self.bridge.levels()[1] / 257), level)

    def sign_is_lit(self):
        return any(self.bridge.levels()[3:])


def check(page, bridge):
    window = Window(page, bridge)
    for name, level, frames in (("A", 200, 240), ("B", 100, 240), ("Bell", 50, 8)):
        show = version_2([bytes([level] * 3)] * frames, 250, "none")
        bridge.ask("PUT", f"shows/{name.lower()}?name={name}&first_channel=1", show)
    bridge.ask("PUT", "pictures/logo", plain("red", (900, 900)))
    flow = window.ask("callApi", "POST", "config/config_entries/flow", {"handler": "dm16x"})
    host, port = bridge.url.removeprefix("http://").split(":")
    answers = {"host": host, "port": int(port), "token": TOKEN}
    path = f"config/config_entries/flow/{flow['flow_id']}"
    window.ask("callApi", "POST", path, answers)
    return_to_the_show(window)
    keep_the_list(window)
    keep_the_sign_off(window)
    keep_the_player_out_of_the_room(window)


def check_after_a_restart(page, url, headers, bridge):
    player = page.request.get(f"{url}/api/states/{PLAYER}", headers=headers).json()
    assert (player["state"], player["attributes"]["repeat"]) == ("idle", "all")
    turn_on = f"{url}/api/services/media_player/turn_on"
    page.request.post(turn_on, data={"entity_id": PLAYER}, headers=headers)
    player = bridge.status()["player"]
    assert (player["list"], player["loop"]) == (["b", "a"], True)
    print("Home Assistant restarted, and the player still had its list and its repeat.")


def return_to_the_show(window):
    window.act("media_player.select_source", PLAYER, source="Day")
    window.act("media_player.repeat_set", PLAYER, repeat="all")
    window.act("media_player.media_seek", PLAYER, seek_position=20)
    window.play("Bell", announce=True)
    window.star_shows(50)
    window.star_shows(200)
    assert window.player()["position_s"] >= 20
    print("An announcement played, and the loop went on where it was.")

    star = window.state("light.star")
    assert (star["state"], star["attributes"]["effect"]) == ("on", "show")
    window.act("scene.create", scene_id="star", snapshot_entities=["light.star"])
    window.act("light.turn_on", "light.star", rgb_color=[255, 0, 0])
    window.star_shows(0)
    window.act("media_player.media_next_track", PLAYER)
    window.act("scene.turn_on", "scene.star")
    window.star_shows(100)
    window.act("light.turn_on", "light.star", brightness=51)
    window.star_shows(20)
    window.act("media_player.media_next_track", PLAYER)
    window.star_shows(40)
    window.act("light.turn_on", "light.star", brightness=255)
    print("A snapshot gave a light back to the show, and it played on when it was dimmed.")


def keep_the_list(window):
    window.play("B, A")
    window.act("scene.create", scene_id="player", snapshot_entities=[PLAYER])
    window.act("media_player.repeat_set", PLAYER, repeat="off")
    window.play("A")
    window.act("scene.turn_on", "scene.player")
    assert (window.player()["list"], window.player()["loop"]) == (["b", "a"], True)
    window.act("media_player.media_seek", PLAYER, seek_position=20)
    window.act("scene.turn_on", "scene.player")
    assert window.player()["position_s"] >= 20

    window.act("media_player.toggle", PLAYER)
    (stored,) = window.bridge.state_dir.glob("shows/b.*")
    stored.write_bytes(stored.read_bytes()[:20])
    window.act("media_player.toggle", PLAYER)
    assert (window.player()["list"], window.player()["loop"]) == (["b", "a"], True)
    window.star_shows(200)
    eventually(lambda: '"b" cannot be read' in str(window.state("binary_sensor.window_health")))
    window.act("media_player.turn_off", PLAYER)
    print("The list came back after a snapshot, and its damaged show was skipped.")


def keep_the_sign_off(window):
    held = [("light.sign", "off"), ("text.sign_text", "E"), ("select.sign_palette", "ember")]
    for order in (1, -1):
        window.act("light.turn_on", "light.sign", effect="palette ocean, text H")
        eventually(window.sign_is_lit)
        window.act("scene.apply", entities=dict(held[::order]))
        assert [(key, window.state(key)["state"]) for key, _ in held] == held
    window.act("text.set_value", "text.sign_text", value="H")
    assert window.state("light.sign")["state"] == "off"
    window.act("light.turn_on", "light.sign")
    eventually(window.sign_is_lit)
    window.act("text.set_value", "text.sign_text", value="")
    eventually(window.sign_is_lit, False)
    window.page.evaluate(f"""Promise.all([
        {HASS}.callService('light', 'turn_on', {{entity_id: 'light.sign', effect: 'picture logo'}}),
        {HASS}.callService('light', 'turn_off', {{entity_id: 'light.sign'}}),
    ])""")
    sign = window.bridge.status()["lights"]["sign"]
    assert (sign["picture"], sign["on"]) == ("logo", False)
    print("A sign stayed off through a scene, a text and a picture. An empty text was dark.")


def keep_the_player_out_of_the_room(window):
    area_id = window.ask("callWS", {"type": "config/area_registry/create", "name": "Shop"})[
        "area_id"
    ]
    for entity_id in (PLAYER, "light.star"):
        device_id = window.page.evaluate(f"{HASS}.entities['{entity_id}'].device_id")
        update = {"type": "config/device_registry/update", "device_id": device_id}
        window.ask("callWS", update | {"area_id": area_id})
    window.act("homeassistant.turn_on", area_id=area_id)
    assert (window.state("light.star")["state"], window.player()["state"]) == ("on", "idle")
    exposed = window.ask("callWS", {"type": "homeassistant/expose_entity/list"})["exposed_entities"]
    assert not any(exposed.get(PLAYER, {}).values())
    assert window.state("sensor.window_next_change")["attributes"]["change"] == "Runs the self-test"
    origin = window.page.evaluate("location.origin")
    window.page.goto(f"{origin}/home/areas-{area_id}")
    expect(window.page.get_by_text("Idle").first).to_be_visible(timeout=30_000)
    print("The player is on its room's dashboard, and turning the room on left it alone.")
