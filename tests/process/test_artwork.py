"""Text, pictures and palettes in a running bridge, through its API and its page."""

import base64
import json
import signal
from pathlib import Path

import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.support.browser import PHONE, chromium_page
from tests.support.grids import HI_F, drawn, placed, plain, saved
from tests.support.process import BAR, TOKEN, eventually

CHAIN = BAR | {"chip": "dm163", "count": 24, "pwm_clock": "20 MHz"}
SIGN = {"id": "sign", "type": "rgb", "count": 192, "curve": "linear", "grid": {"width": 24}}
BRAND = {"brand": ["#ff0000", "#0000ff"]}
RED, BLUE = plain("red"), plain("blue")
DROP = """(card, [name, bytes]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([Uint8Array.from(bytes)], name));
  card.dispatchEvent(new DragEvent("drop", { dataTransfer }));
}"""
CLICK = """(card, names) => {
  const tiles = [...card.querySelectorAll(".tile")];
  for (const name of names) tiles.find((tile) => tile.textContent === name).click();
}"""
FIRST_PIXEL = "canvas => [...canvas.getContext('2d').getImageData(0, 0, 1, 1).data.slice(0, 3)]"


@pytest.fixture
def bridge(start_bridge):
    return start_bridge([CHAIN], [SIGN], palettes=BRAND)


def square(color, left=8, columns=24):
    """Returns the chain's levels with a square of 8 by 8 pixels on the grid."""
    row = [0] * 3 * left + color * 8 + [0] * 3 * (columns - left - 8)
    return (row * 8 + [0] * 576)[:576]


def reload(bridge, **changes):
    bridge.write(**changes)
    bridge.ask("POST", "reload")


def test_a_picture_outlasts_a_restart_a_resize_and_its_replacement_but_not_its_deletion(bridge):
    assert bridge.ask("PUT", "pictures/logo?name=Our%20logo", RED)["name"] == "Our logo"
    assert bridge.ask("GET", "pictures/logo") == RED
    assert bridge.light("sign", picture="logo")["picture"] == "logo"
    eventually(bridge.levels, square([255, 0, 0]))
    assert "_imaging" not in Path(f"/proc/{bridge.process.pid}/maps").read_text()
    bridge.ask("PUT", "scenes/look", {})
    bridge.stop()
    eventually(bridge.start().levels, square([255, 0, 0]))

    reload(bridge, lights=[SIGN | {"count": 96, "grid": {"width": 12}}])
    eventually(bridge.levels, square([255, 0, 0], 2, 12))
    reload(bridge, lights=[SIGN | {"grid": None}])
    assert "lacks the grid for its picture" in str(bridge.status()["problems"])
    reload(bridge, lights=[SIGN])
    assert bridge.request("PUT", "pictures/logo", RED[:50])[0] == 400
    eventually(bridge.levels, square([255, 0, 0]))
    assert bridge.ask("PUT", "pictures/logo", BLUE)["name"] == "Our logo"
    eventually(bridge.levels, square([0, 0, 255]))

    assert bridge.ask("GET", "pictures")["pictures"]["logo"]["used_by"] == ['the scene "look"']
    answer = bridge.ask("DELETE", "pictures/logo")
    assert (answer["lights"], answer["scenes"]) == (["sign"], ["look"])
    eventually(bridge.levels, [0] * 576)
    assert bridge.request("DELETE", "pictures/logo")[0] == 404
    assert bridge.request("PUT", "lights/sign", {"picture": "logo"})[0] == 400
    assert bridge.ask("POST", "scenes/look/recall")["changed"] == ["sign"]
    assert 'there is no picture "logo"' in str(bridge.status()["problems"])
    assert not any(bridge.levels())
    assert bridge.ask("PUT", "pictures/logo", RED)["warnings"] == []
    eventually(bridge.levels, square([255, 0, 0]))
    assert bridge.status()["problems"] == []


def test_a_backup_brings_scenes_back_with_their_pictures_text_and_palettes(bridge, start_bridge):
    bridge.ask("PUT", "pictures/logo", RED)
    bridge.light("sign", picture="logo")
    bridge.ask("PUT", "scenes/logo", {})
    assert "palette" not in bridge.light("sign", palette="None")
    answer = bridge.light("sign", text="☃", palette="Brand")
    assert (answer["missing_characters"], answer["palette"]) == (["☃"], "brand")
    bridge.light("sign", text="Hi F")
    lettered = eventually(
        lambda: drawn(levels := bridge.levels(), 24) == placed(HI_F, 3, 24) and levels
    )
    assert not any(lettered[1::3])
    bridge.ask("PUT", "scenes/hello", {})
    backup = bridge.ask("GET", "backup")

    reload(bridge, palettes={})
    assert 'none called "brand"' in str(bridge.status()["problems"])
    eventually(lambda: set(bridge.levels()), {0, 255})
    assert bridge.request("PUT", "lights/sign", {"palette": "brand"})[0] == 400
    bridge.stop(signal.SIGKILL)

    new = start_bridge([BAR])
    broken = backup | {
        "pictures": {"logo": {"name": "Logo", "base64": base64.b64encode(b"?").decode()}}
    }
    code, answer = new.request("PUT", "backup", json.dumps(broken).encode())
    assert code == 400 and 'picture "logo" is wrong' in answer["error"]
    for _ in range(2):
        new.ask("PUT", "backup", json.dumps(backup).encode())
        for scene, levels in (("logo", square([255, 0, 0])), ("hello", lettered)):
            assert new.ask("POST", f"scenes/{scene}/recall")["changed"] == []
            eventually(new.levels, levels)


@pytest.mark.peer
def test_the_page_takes_text_and_a_dropped_picture_and_offers_moving_previews(bridge):
    def state(*keys):
        return [bridge.status()["lights"]["sign"].get(key) for key in keys]

    with chromium_page(viewport=PHONE) as (page, errors):
        page.goto(f"{bridge.url}/#token={TOKEN}")
        card = page.get_by_role("article", name="sign")
        card.get_by_role("button", name="Palette").click()
        card.get_by_role("button", name="Brand").click()
        card.get_by_role("button", name="Effect").click()
        chase = card.get_by_role("button", name="Chase")
        chase.click()
        eventually(lambda: state("effect", "palette"), ["chase", "brand"])
        expect(chase).to_have_attribute("aria-pressed", "true")
        pictures = set()
        take = "tile => tile.firstChild.toDataURL()"
        eventually(lambda: len(pictures) > 2, meanwhile=lambda: pictures.add(chase.evaluate(take)))

        card.get_by_label("Text").fill("Hi ☃")
        page.keyboard.press("Enter")
        expect(card).to_contain_text("since the font lacks it: ☃")
        card.get_by_role("button", name="Once").click()
        card.get_by_role("button", name="Stop").click()
        eventually(lambda: state("effect", "text", "messages"), [None, "Hi ☃", None])

        # Two files of one name and size are both kept, and one that comes again is kept once.
        for name, color in (("red", [255, 0, 0]), ("blue", [0, 0, 255])) * 2:
            card.evaluate(DROP, ["My Image.png", list(plain(name).ljust(200, b"\0"))])
            eventually(bridge.levels, square(color))
        names = {key: picture["name"] for key, picture in bridge.status()["pictures"].items()}
        assert names == {"my-image": "My Image", "my-image-2": "My Image 2"}
        card.get_by_role("button", name="Picture", exact=True).click()
        page.on("dialog", lambda dialog: dialog.accept())
        card.get_by_role("button", name="Delete").click()
        card.get_by_role("button", name="My Image", pressed=False).click()
        eventually(bridge.levels, square([255, 0, 0]))
        bridge.ask("PUT", "scenes/look", {})
        bridge.ask("DELETE", "pictures/my-image")
        speck = Image.new("RGB", (1200, 400))
        speck.putpixel((0, 0), (40, 40, 40))
        card.evaluate(DROP, ["My Image.png", list(saved(speck))])
        expect(card).to_contain_text('is dark with this picture in the scene "look"')
        bridge.ask("PUT", "pictures/my-image", RED)
        assert errors == [] and page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        card.evaluate(DROP, ["notes.txt", list(b"notes")])
        refusal = page.get_by_role("alert").filter(has_text="is not a PNG")
        expect(refusal).to_be_visible()

        # The next upload clears that error at once. Files of one name that overlap are both kept.
        files = [["Twin.png", list(content)] for content in (RED, BLUE)]
        card.evaluate(f"(card, files) => files.forEach((file) => ({DROP})(card, file))", files)
        assert refusal.count() == 0
        eventually(lambda: sorted(bridge.status()["pictures"]), ["my-image", "twin", "twin-2"])
        eventually(bridge.levels, square([0, 0, 255]))

        # Clicks that come while a command is on its way keep their order, so the last one wins.
        card.get_by_role("button", name="Effect").click()
        bridge.light("sign", color=[0, 1, 0])
        card.evaluate(CLICK, ["Ocean", "My Image", "Chase"])
        eventually(lambda: state("palette", "picture", "effect"), ["ocean", None, "chase"])

        # A "None" tile shows the light as it would be after a click on it.
        none = card.get_by_role("button", name="None").locator("canvas")
        eventually(lambda: none.evaluate(FIRST_PIXEL), [0, 0, 0xB0])  # Ocean's first colour.
        card.get_by_role("button", name="Palette").click()
        eventually(lambda: none.evaluate(FIRST_PIXEL), [0, 255, 0])
