"""The web page, in Chromium. DM16X_SCREENSHOTS names a folder in which to keep pictures of it."""

import os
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
MARKUP = '<img src=x onerror="document.title=1">'


def open_tab(page, name):
    page.get_by_role("navigation").get_by_role("link", name=name).click()


def inspect(page, name):
    violations = Axe().run(page).response["violations"]
    assert [
        (own["id"], own["nodes"][0]["html"])
        for own in violations
        if own["impact"] in ("serious", "critical")
    ] == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    if folder := os.environ.get("DM16X_SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{name}-{page.viewport_size['width']}.png")


@pytest.mark.parametrize("viewport", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_the_demo_tells_the_whole_story(tmp_path, viewport):
    with (
        running_demo(tmp_path) as (_, link),
        chromium_page(viewport=viewport) as (page, errors),
        udp() as console,
    ):
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(link)
        wash = page.get_by_role("article", name="Wash")
        expect(wash).to_contain_text("Home")
        assert "token" not in page.url

        open_tab(page, "Chains")
        bar = page.get_by_role("article", name="Bar")
        bar.get_by_role("button", name="Output 0", exact=True).focus()
        for key in ("ArrowRight", "ArrowRight", "ArrowRight", "Enter"):
            page.keyboard.press(key)
        expect(bar).to_contain_text("Output 3 (red of pixel 1) is open")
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
        expect(page.get_by_role("button", name="Error on line 11")).to_be_visible()
        inspect(page, "config")
        editor.fill(text.replace("name: Demo", "name: Edited"))
        page.get_by_role("button", name="Apply").click()
        expect(page.get_by_role("heading", level=1)).to_have_text("Edited")
        assert errors == [] and all(url.startswith("http://127.0.0.1:8163/") for url in requests)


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
        assert page.locator("*").count() < 7000 and errors == []
