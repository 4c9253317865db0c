"""Runs the guided set-up in Chromium, with an owner who answers from the light of the chips."""

import numpy as np
import pytest
from playwright.sync_api import expect

from dm16x_bridge.hardware.simulator.dm63x import SimulatedDm634
from tests.process.test_page import SCHEMES, inspect, open_tab
from tests.support.browser import DESKTOP, PHONE, chromium_page
from tests.support.owner import Eyes
from tests.support.process import BAR, eventually, linear

pytestmark = pytest.mark.peer
BOARD = "brg" * 5 + "."


def guide_of(page):
    return page.get_by_role("group", name="Find a chain")


def press(page, name):
    guide_of(page).get_by_role("button", name=name, exact=True).click()


def wire_up(boards, chips):
    board = boards.add(0, SimulatedDm634(chips), {"latch": 25})
    board.open[:, 15] = True
    return board, Eyes(BOARD * chips, 16, lambda: np.array(boards.levels()))


def next_step(bridge, after=None):
    def probe():
        step = bridge.ask("GET", "setup/guide")
        return step if step.get("step") not in (None, after) else None

    return eventually(probe, seconds=60)


def answer(page, bridge, eyes, most=99):
    """Press what the eyes see, for up to `most` questions."""
    step = next_step(bridge)
    for _ in range(most):
        if step["state"] != "question":
            assert step["state"] == "review", step["problem"]
            return
        seen = eyes.answer(step["question"]["kind"])
        press(page, next(a["label"] for a in step["question"]["answers"] if a["value"] == seen))
        step = next_step(bridge, after=step["step"])


@pytest.mark.parametrize("viewport", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_an_owner_sets_up_adds_a_chip_and_splits_a_light_and_loses_nothing(
    make_bridge, boards, viewport
):
    chips, eyes = wire_up(boards, 2)
    chips.cut = True
    bridge = make_bridge(env=boards.env).start_empty()
    link = bridge.cli("token", "--link").stdout.strip()
    with chromium_page(viewport=viewport, color_scheme=SCHEMES[viewport["width"]]) as (
        page,
        errors,
    ):
        guide = guide_of(page)
        editor = page.get_by_role("group", name="Chains and lights")
        page.goto(link)
        guide.get_by_label("Chip or board").select_option(label="Colors Shield")
        expect(page.get_by_role("img", name="pin 40 (GPIO 21) to D4 (row 8)")).to_be_visible()
        inspect(page, "shield")
        guide.get_by_label("Chip or board").select_option("dm634")
        expect(page.get_by_role("img", name="pin 22 (GPIO 25) to LAT (4)")).to_be_visible()
        inspect(page, "wiring")
        press(page, "Detect")
        expect(guide.locator(".notice.bad", has_text="Nothing comes back")).to_be_visible()
        inspect(page, "failure")
        chips.cut = False
        with page.expect_response("**/setup/guide"), page.expect_request("**/setup"):
            press(page, "Try again")

        # A slip is taken back, and a reload loses no answer.
        expect(guide.get_by_text("Which output is it wired to?")).to_be_visible()
        inspect(page, "which")
        answer(page, bridge, eyes, most=2)
        press(page, "White")
        eventually(lambda: np.flatnonzero(boards.levels()).tolist(), [1])
        press(page, "Back")
        eventually(lambda: np.flatnonzero(boards.levels()).tolist(), [0])
        page.reload()
        expect(guide.get_by_text("What colour is it?")).to_be_visible()
        expect(page.locator(".bad:visible")).to_have_count(0)
        inspect(page, "colour")
        answer(page, bridge, eyes)
        expect(guide.get_by_text("Adds a light of 10 RGB pixels")).to_be_visible()
        guide.get_by_label("Name of the light").fill("Cove")
        press(page, "Save and light")
        page.get_by_role("article", name="Cove").get_by_role("button", name="Red").click()
        eventually(lambda: eyes.answer("color"), "red")
        assert bridge.ask("GET", "config/values")["values"]["ddp"] == "true"

        # The owner trims the current, keeps a scene, and adds a chip.
        settings = bridge.ask("GET", "config/values")
        settings["values"]["chains"][0] |= {"rext_ohms": "1k", "current_ma": "15"}
        bridge.ask("PUT", "config/values", settings)
        bridge.ask("PUT", "scenes/evening", {})
        before = bridge.file.read_text()
        chips, eyes = wire_up(boards, 3)
        open_tab(page, "Set up")
        expect(guide.get_by_text("Detect keeps this chain's settings")).to_be_visible()
        press(page, "Detect")
        answer(page, bridge, eyes)
        expect(guide.get_by_text("Changes the number of chips from 2 to 3.")).to_be_visible()
        expect(guide.get_by_text("These lights stay as they are: Cove.")).to_be_visible()
        guide.get_by_text("What was checked").click()
        inspect(page, "review")
        assert bridge.file.read_text() == before
        guide.get_by_label("Name of the light").fill("Shelf")
        press(page, "Save and light")
        expect(page.get_by_role("article", name="Shelf")).to_be_visible()
        assert bridge.file.read_text().startswith(before.replace("count: 2\n", "count: 3\n"))

        open_tab(page, "Set up")
        editor.get_by_label("Selected outputs").fill("16-30")
        editor.get_by_role("button", name="Split off").click()
        editor.get_by_label("Name", exact=True).fill("Pantry")
        page.get_by_role("button", name="Save settings").click()
        expect(page.get_by_text("✓ Saved.")).to_be_visible()
        lights = bridge.status()["lights"]
        assert {key: light["count"] for key, light in lights.items()} == dict.fromkeys(
            ("cove", "pantry", "shelf"), 5
        )
        for light in lights:
            bridge.light(light, on=False, transition=0)
        bridge.ask("POST", "scenes/evening/recall", {})
        eventually(lambda: eyes.answer("color"), "red")
        for light in lights:
            bridge.light(light, on=True, color=[0, 1, 0], transition=0)
        eventually(lambda: (eyes.answer("color"), np.count_nonzero(boards.levels())), ("green", 15))
        assert chips.global_brightness == [34] * 3  # 35 / 96 of 41.3 mA is 15 mA.
        assert errors == []


def test_it_waits_for_unsaved_settings_and_says_why_it_has_ended(start_bridge):
    bridge = start_bridge([BAR], [linear("cove", 4)])
    with chromium_page() as (page, errors):
        guide = guide_of(page)
        question = guide.get_by_text("What should its outputs drive?")
        refusal = guide.get_by_text("Press Save settings or Discard changes first.")
        page.goto(f"{bridge.url}/#token={bridge.token}")
        open_tab(page, "Set up")

        def save_settings():
            page.get_by_role("button", name="Save settings").click()
            expect(page.get_by_text("✓ Saved.")).to_be_visible()

        page.get_by_label("Bridge's name").fill("Kitchen")
        press(page, "Detect")
        expect(refusal).to_be_visible()
        assert bridge.ask("GET", "setup/guide") == {"state": "idle"}
        save_settings()
        press(page, "Detect")
        press(page, "RGB pixels")
        page.get_by_label("Bridge's name").fill("Pantry")
        press(page, "Save and light")
        expect(refusal).to_be_visible()
        save_settings()

        bridge.ask("DELETE", "setup")
        expect(guide.get_by_text("perhaps in another tab")).to_be_visible()
        press(page, "Detect")
        expect(question).to_be_visible()
        assert bridge.status()["name"] == "Pantry"
        assert errors == []
        bridge.stop()
        bridge.start()
        expect(guide.get_by_text("The bridge has restarted")).to_be_visible()


def test_with_spi_off_it_says_how_to_turn_it_on_and_simulates_only_if_asked(make_bridge):
    # A private /dev, which has no SPI device.
    no_spi = 'mount -t tmpfs none /dev && touch /dev/null && exec "$@"'
    prefix = ["unshare", "--mount", "sh", "-c", no_spi, "-"]
    bridge = make_bridge(prefix=prefix).start_empty()
    with chromium_page(viewport=PHONE) as (page, errors):
        guide = guide_of(page)
        page.goto(f"{bridge.url}/#token={bridge.token}")
        expect(guide.get_by_text("To turn SPI on")).to_be_visible()
        expect(guide.get_by_label("Bus")).to_have_value("")
        press(page, "Detect")
        assert bridge.ask("GET", "setup/guide") == {"state": "idle"}
        guide.get_by_label("Bus").select_option("simulated")
        guide.get_by_label("Number of chips").fill("3")
        press(page, "Detect")
        press(page, "Back")
        expect(guide.get_by_label("Number of chips")).to_have_value("3")
        press(page, "Detect")
        press(page, "RGBW pixels")
        press(page, "Save and light")
        expect(page.get_by_role("article", name="Light")).to_be_visible()
        assert bridge.status()["lights"]["light"]["count"] == 12
        assert errors == []
