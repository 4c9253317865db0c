"""Uses the web page in Chromium. DM16X_SCREENSHOTS names a folder for pictures of it."""

import os
import re
import signal

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support import packets
from tests.support.browser import DESKTOP, PHONE, chromium_page
from tests.support.network import ARTNET, SACN, udp
from tests.support.process import BAR, TOKEN, eventually, linear, running_demo

pytestmark = pytest.mark.peer
expect.set_options(timeout=30_000)
FIRST_PIXEL = "canvas => [...canvas.getContext('2d').getImageData(20, 20, 1, 1).data]"
SCHEMES = {DESKTOP["width"]: "dark", PHONE["width"]: "light"}
MARKUP = '<img src=x onerror="document.title=1">'


def open_tab(page, name):
    page.get_by_role("navigation").get_by_role("link", name=name).click()


def inspect(page, name):
    violations = Axe().run(page).response["violations"]
    assert [
        (violation["id"], violation["nodes"][0]["html"])
        for violation in violations
        if violation["impact"] in ("serious", "critical")
    ] == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    if folder := os.environ.get("DM16X_SCREENSHOTS"):
        page.evaluate("scrollTo(0, 0)")
        page.screenshot(path=f"{folder}/{name}-{page.viewport_size['width']}.png", full_page=True)


@pytest.mark.parametrize("viewport", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_the_demo_tells_the_whole_story(tmp_path, viewport):
    with (
        running_demo(tmp_path) as (_, link),
        chromium_page(viewport=viewport, color_scheme=SCHEMES[viewport["width"]]) as (page, errors),
        udp() as console,
    ):
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(link)
        wash = page.get_by_role("article", name="Wash")
        expect(wash.locator(".badge")).to_have_text("Home")  # The demo's show has ended.
        assert "token" not in page.url

        open_tab(page, "Chains")
        bar = page.get_by_role("article", name="Bar")
        bar.get_by_role("button", name="Output 0", exact=True).focus()
        for key in ("ArrowRight", "ArrowRight", "ArrowRight", "Enter"):
            page.keyboard.press(key)
        expect(bar).to_contain_text("Output 3 (OUT3 of chip 0, red of pixel 1) is open")
        bar.get_by_role("button", name="Self-test").click()
        expect(bar).to_contain_text("Self-test: 1 fault, 0 untested")
        bar.get_by_role("button", name="Overheat").nth(2).click()
        expect(bar).to_contain_text("Too hot: chip 2")
        inspect(page, "chains")
        bar.get_by_role("button", name="Overheat").nth(2).click()
        expect(bar).not_to_contain_text("Too hot")
        open_tab(page, "History")
        expect(page.get_by_role("row").last).to_contain_text("Output 3 is open")
        inspect(page, "history")
        open_tab(page, "Lights")
        expect(wash).to_contain_text("Output 3")
        inspect(page, "lights")

        def send():
            console.sendto(packets.art_dmx(0, [255, 0, 0] * 16), ("127.0.0.1", 6454))
            console.sendto(packets.art_dmx(4, [1, 1]), ("127.0.0.1", 6454))

        def is_red():
            red, green, blue, _ = wash.get_by_role("img").evaluate(FIRST_PIXEL)
            return red == 255 and max(green, blue) < 30 and "● Console" in wash.inner_text()

        eventually(is_red, meanwhile=send)
        open_tab(page, "Universes")
        expect(page.get_by_role("listitem").first).to_have_text("1255")
        expect(page.get_by_text("Port-Address 4, which is not patched")).to_be_visible()
        expect(page.get_by_role("row").last).to_contain_text("wins")
        inspect(page, "universes")

        open_tab(page, "Config")
        editor = page.get_by_label("Configuration file")
        text = eventually(editor.input_value)
        editor.fill(text.replace("dm164", "dm165"))
        page.get_by_role("button", name="Apply").click()
        expect(page.get_by_role("button", name="Error on line 19")).to_be_visible()
        inspect(page, "config")
        editor.fill(text.replace("name: Demo", "name: Edited"))
        page.get_by_role("button", name="Apply").click()
        expect(page.get_by_role("heading", level=1)).to_have_text("Edited")
        assert errors == []
        assert all(url.startswith("http://127.0.0.1:8163/") for url in requests)


def test_token_controls_names_and_a_bridge_that_goes(start_bridge, console):
    bridge = start_bridge(
        [BAR | {"name": MARKUP}], [linear("__proto__", 1, type="rgb", name=MARKUP)], name=MARKUP
    )
    with chromium_page() as (page, _):
        page.goto(bridge.url)
        for token in ("wrong", TOKEN):
            expect(page.get_by_label("Token")).to_be_visible()
            inspect(page, "login")
            page.get_by_label("Token").fill(token)
            page.keyboard.press("Enter")
        card = page.get_by_role("article")
        expect(card.get_by_role("heading")).to_have_text(MARKUP)
        page.reload()
        card.get_by_label("Colour").fill("#ff0000")
        card.get_by_label("Brightness").fill("0.2")
        eventually(lambda: bridge.levels()[:3], [13107, 0, 0])
        console.sendto(packets.art_dmx(0, [0, 255]), ARTNET)
        for button, levels in (("Blackout", [0, 0, 0]), ("Release blackout", [0, 65535, 0])):
            page.get_by_role("button", name=button, exact=True).click()
            eventually(lambda: bridge.levels()[:3], levels)
        card.get_by_role("button", name="More").click()
        card.get_by_role("button", name="Identify").click()
        eventually(lambda: bridge.levels()[:3], [32767] * 3)
        open_tab(page, "Universes")
        console.sendto(packets.sacn_data(9, [1], MARKUP), SACN)
        expect(page.get_by_text(f"{MARKUP} sends")).to_be_visible()
        assert page.locator("img").count() == 1
        gone = page.get_by_text("does not answer, so")
        bridge.process.send_signal(signal.SIGSTOP)
        expect(gone).to_be_visible()
        bridge.process.send_signal(signal.SIGCONT)
        expect(gone).to_be_hidden()


@pytest.mark.parametrize("name", ["app.js", "scenes.js", "style.css", "settings.css"])
def test_the_page_starts_again_when_one_of_its_files_is_lost(start_bridge, name):
    bridge = start_bridge([BAR], [linear("wash", 1, type="rgb")])
    with chromium_page() as (page, errors):
        page.route(f"**/web/{name}", lambda route: route.abort(), times=1)
        page.goto(f"{bridge.url}/#token={TOKEN}")
        expect(page.get_by_role("article", name="wash")).to_be_visible()
        expect(page.get_by_text("Loading.")).to_be_hidden()
        expect(page.locator("body")).to_have_css("margin", "0px")
        assert len(errors) == 1
        assert "ERR_FAILED" in errors[0]


def test_a_page_that_cannot_start_says_what_to_do(start_bridge):
    bridge = start_bridge([BAR], [linear("wash", 1, type="rgb")])
    with chromium_page() as (page, _):
        page.route("**/web/start.js", lambda route: route.abort())
        page.goto(bridge.url)
        expect(page.get_by_text("reload the page")).to_be_visible()


def test_a_rig_of_64_universes_keeps_the_page_small(start_bridge):
    chains = [BAR | {"id": f"c{n}", "count": 255} for n in range(8)]
    lights = [linear(f"l{n}", 1360, 1 + 8 * n, chain=f"c{n}", type="rgb") for n in range(8)]
    bridge = start_bridge(chains, lights)
    bridge.simulate("c0", open=[4000])
    bridge.light("l0", on=True)
    with chromium_page() as (page, errors):
        page.goto(f"{bridge.url}/#token={TOKEN}")
        expect(page.get_by_role("article")).to_have_count(8)
        inspect(page, "large")
        open_tab(page, "Chains")
        page.get_by_role("button", name="Output 4000 (").click()
        expect(page.get_by_role("button", name="Output 4000, open")).to_be_visible()
        open_tab(page, "Universes")
        expect(page.get_by_role("row")).to_have_count(65)
        assert page.locator("*").count() < 7000
        assert errors == []


def test_forms_files_and_patterns(start_bridge, tmp_path):
    bridge = start_bridge([BAR | {"count": 2}], [linear("wash", 2, type="rgb")])
    bridge.light("wash", color=[0, 0, 1], brightness=1)
    with chromium_page() as (page, _):
        page.on("dialog", lambda dialog: dialog.accept())
        page.goto(f"{bridge.url}/#token={TOKEN}")
        open_tab(page, "Set up")
        page.get_by_role("button", name="Show the link").click()
        expect(
            page.get_by_role("link", name=f"http://10.0.0.1:8163/#token={TOKEN}")
        ).to_be_visible()
        for viewport in (PHONE, DESKTOP):
            page.set_viewport_size(viewport)
            inspect(page, "setup")
        page.get_by_label("DDP", exact=True).check()
        page.get_by_role("button", name="Save settings").click()
        expect(page.get_by_text("✓ Saved.")).to_be_visible()
        assert bridge.ask("GET", "config/values")["values"]["ddp"] == "true"
        for button, levels in (("All red", [32768, 0, 0]), ("Stop the pattern", [0, 0, 65535])):
            page.get_by_role("button", name=button).click()
            eventually(lambda: bridge.levels()[:3], pytest.approx(levels, abs=1))
        with page.expect_download() as backup:
            page.get_by_role("button", name="Download a backup").click()
        (tmp_path / "patch.csv").write_text("Name,Type,Address\nHouse,Dimmer,1/2\n")
        page.get_by_label("Import a patch").set_input_files(tmp_path / "patch.csv")
        page.get_by_role("button", name="Make this change").click()
        expect(page.locator("#notices")).to_contain_text('"wash" and "house" overlap')
        page.get_by_label("Restore a backup").set_input_files(backup.value.path())
        expect(page.get_by_text("✓ Restored.")).to_be_visible()
        eventually(lambda: list(bridge.status()["lights"]), ["wash"])


def test_scenes_a_grid_the_wheel_a_blackout_and_a_held_look(start_bridge, console):
    grid = linear("grid", 6, 1, 5, grid={"width": 3, "serpentine": True})
    bridge = start_bridge([BAR], [linear("lamp", 1, type="rgbw"), grid], on_loss={"hold_s": 500})
    with chromium_page() as (page, errors):
        page.on("dialog", lambda dialog: dialog.accept())
        page.goto(f"{bridge.url}/#token={TOKEN}")
        lamp = page.get_by_role("article", name="lamp")
        lamp.get_by_role("button", name="More").click()
        lamp.locator(".wheel").click(position={"x": 56, "y": 111})
        eventually(lambda: [round(level / 65535, 1) for level in bridge.levels()[:4]], [0, 1, 1, 0])
        lamp.get_by_role("button", name="Red").click()
        eventually(lambda: bridge.levels()[:4], [65535, 0, 0, 0])
        page.get_by_label("Name of a new scene").fill(MARKUP)
        page.keyboard.press("Enter")
        scene = page.get_by_role("button", name=MARKUP)
        expect(scene).to_be_visible()
        page.get_by_role("button", name="Blackout").click()
        lamp.get_by_role("button", name="Turn off").click()
        expect(lamp.get_by_role("button", name="Turn on")).to_be_visible()
        page.get_by_role("button", name="Release blackout").click()
        scene.click()
        eventually(lambda: bridge.levels()[:4], [65535, 0, 0, 0])
        page.get_by_role("button", name="Edit").click()
        page.get_by_label(f"Name of {MARKUP}").fill("Red")
        page.keyboard.press("Enter")
        page.get_by_role("button", name="Delete Red").click()
        eventually(lambda: bridge.status()["scenes"], {})
        bridge.simulate(open=[7])
        bridge.light("grid", on=True)
        expect(page.get_by_role("img", name="grid, 3 by 2")).to_be_visible()
        expect(page.get_by_text("white of row 1, column 2")).to_be_visible()
        console.sendto(packets.sacn_data(1, [9] * 10), SACN)
        expect(lamp).to_contain_text(re.compile(r"Holding, 4\d\d s left"))
        inspect(page, "holding")
        assert errors == []


def test_200_lights_are_a_short_table_with_search_and_commands_for_several(start_bridge):
    lights = [linear(f"l{n}", 1, 1 + n // 100, 1 + n % 100 * 3, type="rgb") for n in range(200)]
    bridge = start_bridge([BAR | {"count": 38}], lights)
    with chromium_page() as (page, errors):
        page.goto(f"{bridge.url}/#token={TOKEN}")
        expect(page.get_by_role("row")).to_have_count(201)
        assert page.evaluate("document.documentElement.scrollHeight") < 1200
        search = page.get_by_label("Find a light by name or address")
        search.fill("2/5")
        expect(page.get_by_role("row").last).to_contain_text("l101")
        search.fill("l19")
        page.get_by_label("Tick all").check()
        page.get_by_role("button", name="Blue").click()
        lit = [3 * n + 2 for n in (19, *range(190, 200))]
        eventually(lambda: [n for n, level in enumerate(bridge.levels()) if level], lit)
        for viewport in (PHONE, DESKTOP):
            page.set_viewport_size(viewport)
            inspect(page, "table")
        page.get_by_role("button", name="l190").click()
        expect(page.get_by_role("article", name="l190")).to_be_visible()
        assert errors == []
