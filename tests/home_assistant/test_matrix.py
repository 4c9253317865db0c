"""Messages, text, pictures and palettes, from Home Assistant."""

from itertools import groupby

import pytest
from homeassistant.exceptions import ServiceValidationError

from tests.support.grids import HI_F, drawn, placed, plain
from tests.support.home_assistant import act, add_entry, becomes, state, until
from tests.support.process import BAR, WIRED
from tests.wiretap import wiretap

ROWS = [5, 6, 12, 13, 16, 19, 20, 21]
LATCH, SELECT = 25, 24
THREE_MATRICES = WIRED | {
    "chip": "dm163",
    "count": 3,
    "readback": False,
    "pwm_clock": "20 MHz",
    "pins": {"latch": LATCH, "select": SELECT, "reset": 23},
    "matrix": {"rows": ROWS, "refresh_hz": 100},
}
SIGN = {"id": "sign", "name": "Sign", "type": "rgb", "count": 192, "grid": {"width": 24}}


def scans_on_the_pins(log):
    """Returns the levels of each scan of all rows, by the DM163's datasheet alone.

    With SELBK high, bytes shift through bank 1, so the last one sent is the first chip's output 0.
    """
    scans = []
    rows = []
    is_bank_1 = False
    shifted = latched = b""
    for event in wiretap.events(log.read_bytes()):
        if event.kind == wiretap.SPI and is_bank_1:
            shifted = (shifted + event.data)[-72:]
        elif event.kind != wiretap.SET:
            continue
        elif event.device == SELECT:
            is_bank_1 = bool(event.value)
        elif event.device == LATCH and event.value:
            latched = shifted
        elif event.value and event.device == ROWS[len(rows)]:
            rows.append(latched[::-1])
            if len(rows) == len(ROWS):
                scans.append(b"".join(rows))
                rows = []
    return scans


async def test_a_message_crosses_three_chained_matrices_the_right_way_round(
    hass, connect, tmp_path
):
    log = tmp_path / "wire"
    bridge = await connect([THREE_MATRICES], [SIGN], env=wiretap.tapped(log=log))
    await act(hass, "notify.send_message", "notify.sign_message", message="Hi F")
    await until(lambda: "messages" in bridge.status()["lights"]["sign"], False)
    await until(lambda: any(scans_on_the_pins(log)[-1]), False)
    bridge.stop()

    seen = [rows for rows, _ in groupby(drawn(scan, 24) for scan in scans_on_the_pins(log))]
    way = [placed(HI_F, left, 24) for left in range(23, -17, -1)]
    steps = [way.index(rows) for rows in seen if rows != placed([""] * 8, 0, 24)]
    assert steps == sorted(set(steps))
    # A busy machine may skip a step, but the text has to show on each of the three matrices.
    assert {step // 8 for step in steps} == {0, 1, 2, 3, 4}


async def test_text_palette_and_picture_are_set_and_come_back_with_a_snapshot(
    hass, connect, snapshot, caplog
):
    bridge = await connect([BAR | {"count": 36}], [SIGN], palettes={"Brand": ["#ff0000"]})

    def content():
        light = bridge.status()["lights"]["sign"]
        return {key: light[key] for key in ("effect", "palette", "picture", "text") if key in light}

    await act(hass, "light.turn_on", "light.sign")
    looks = [({}, await snapshot("plain", "light.sign"))]
    await act(hass, "select.select_option", "select.sign_palette", option="Brand")
    await act(hass, "text.set_value", "text.sign_text", value="21°C, palette ☃")
    assert "shows a box for ['☃']" in caplog.text
    looks.append(
        ({"palette": "Brand", "text": "21°C, palette ☃"}, await snapshot("text", "light.sign"))
    )
    await act(hass, "light.turn_on", "light.sign", effect="noise")
    assert state(hass, "text.sign_text") == ""
    looks.append(({"effect": "noise", "palette": "Brand"}, await snapshot("noise", "light.sign")))
    bridge.ask("PUT", "pictures/Logo", plain("red"))
    await until(lambda: "picture Logo" in hass.states.get("light.sign").attributes["effect_list"])
    await act(hass, "light.turn_on", "light.sign", effect="picture Logo", rgb_color=(0, 255, 0))
    looks.append(({"picture": "Logo"}, await snapshot("logo", "light.sign")))
    for expected, recall in (*looks, *reversed(looks)):
        await recall()
        assert content() == expected

    bridge.ask("DELETE", "pictures/Logo")
    await until(lambda: bridge.entry.runtime_data.data.pictures, ())
    await looks[-1][1]()
    assert content() == {} and "cannot have the picture Logo back" in caplog.text

    message = {"message": "Doorbell", "rgb_color": [0, 0, 255], "repeat": 100, "speed": 2}
    await act(hass, "dm16x.scroll_message", "notify.sign_message", **message)
    await until(lambda: [any(bridge.levels()[at::3]) for at in range(3)], [False, False, True])
    with pytest.raises(ServiceValidationError, match="at most 255 characters"):
        await act(hass, "notify.send_message", "notify.sign_message", message="x" * 256)

    bridge.write(lights=[SIGN | {"grid": None}])
    bridge.ask("POST", "reload")
    await becomes(hass, "notify.sign_message", None)


async def test_an_older_bridge_gets_none_of_these_entities(hass, scripted):
    scripted.frame["features"] = ["scenes", "speed"]
    scripted.frame["lights"]["wash"]["grid"] = {"width": 2}
    await add_entry(hass, scripted.frame["id"])
    assert state(hass, "light.wash") == "off" and state(hass, "select.wash_palette") is None
    assert hass.states.async_entity_ids(["notify", "text"]) == []
