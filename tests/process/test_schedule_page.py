import os

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.browser import chromium_page
from tests.support.process import BAR, TOKEN, eventually, linear
from tests.support.sequences import version_2

pytestmark = pytest.mark.peer
expect.set_options(timeout=30_000)
SMALL_PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
FILE = f"""\
discovery: false
api: {{token: {TOKEN}}}
chains: [{{id: bar, chip: dm634, spi: simulated}}]
lights: [{{id: wash, count: 2, dmx: {{}}}}]
schedule:
  - {{from: 10pm, to: "6:00", days: mon-sun, master: 0.3}}  # For the neighbours.
"""


def inspect(page, name):
    violations = Axe().run(page).response["violations"]
    assert [each["id"] for each in violations if each["impact"] in ("serious", "critical")] == []
    fits = "part => part.scrollWidth <= part.clientWidth"
    assert all(part.evaluate(fits) for part in page.locator("html, nav, dialog").all())
    for scheme in ("dark", "light") if (folder := os.environ.get("DM16X_SCREENSHOTS")) else ():
        page.emulate_media(color_scheme=scheme)
        page.evaluate("scrollTo(0, 0)")
        is_whole = not page.get_by_role("dialog").count()
        page.screenshot(path=f"{folder}/{name}-{scheme}.png", full_page=is_whole)


def store_a_show_and_a_scene(bridge):
    bridge.ask("PUT", "shows/carol?name=Carol", version_2([bytes([9, 9])] * 40, step_ms=250))
    bridge.ask("PUT", "scenes/warm", {"name": "Warm"})


def test_a_thumb_makes_a_playlist_and_its_opening_hours(make_bridge):
    bridge = make_bridge()
    bridge.file.write_text(FILE)
    store_a_show_and_a_scene(bridge.start())
    with chromium_page(**SMALL_PHONE, timezone_id="Europe/Berlin") as (page, errors):
        dialog = page.get_by_role("dialog")

        def tap(name):
            page.get_by_role("button", name=name, exact=True).tap()

        def save():
            tap("Save")
            expect(dialog).to_have_count(0)

        def values(key):
            return bridge.ask("GET", "config/values")["values"].get(key)

        page.on("dialog", lambda question: question.accept())
        page.goto(f"{bridge.url}/#token={TOKEN}")
        page.get_by_role("link", name="Schedule").tap()
        tap("Add a playlist")
        dialog.get_by_label("Name").fill("<b>Day")
        tap("Save")
        expect(dialog).to_contain_text("A playlist needs at least one show or scene.")
        for label in ("Show: Carol", "Scene: Warm"):
            dialog.get_by_label("Add a show or a scene").select_option(label=label)
        tap("Move Warm up")
        dialog.get_by_label("Stays for").fill("long")
        tap("Save")
        expect(dialog.get_by_role("listitem").first).to_contain_text("“Stays for” must be")
        inspect(page, "playlist")
        dialog.get_by_label("Stays for").fill("45")
        save()
        items = [{"scene": "warm", "seconds": "45"}, {"show": "carol"}]
        assert values("playlists") == {"b-day": {"name": "<b>Day", "items": items}}

        tap("Add a rule")
        dialog.get_by_label("To", exact=True).select_option("sunset")
        dialog.get_by_label("Offset").last.select_option(label="30 min after")
        tap("Sat")
        tap("Sun")
        tap("Save")
        expect(dialog.get_by_label("To", exact=True)).to_have_attribute("aria-invalid", "true")
        expect(dialog).to_contain_text("Sunset needs the latitude and longitude")
        inspect(page, "rule")
        tap("Set the location")
        dialog.get_by_label("Latitude").fill("52.52")
        dialog.get_by_label("Longitude").fill("13.4 E")
        tap("Use Europe/Berlin")
        inspect(page, "location")
        dialog.last.get_by_role("button", name="Save").tap()
        expect(dialog).to_have_count(1)
        save()
        expect(page.get_by_text("08:00 to 30 min after sunset · Mon to Fri")).to_be_visible()
        assert bridge.ask("GET", "schedule?at=2027-06-21T21:50")["playlist"] == "b-day"

        tap("Move rule 1 down")
        expect(page.get_by_role("heading", name="2. Master at 30%")).to_be_visible()
        tap("Edit rule 2")
        dialog.get_by_label("Master", exact=True).fill("20")
        save()
        expect(page.get_by_role("button", name="Edit rule 2")).to_be_focused()
        kept = '{from: 10pm, to: "6:00", days: mon-sun, master: 20%}  # For the neighbours.'
        assert bridge.file.read_text().split("schedule:")[1].count(kept) == 1

        tap("Add a rule")
        dialog.get_by_label("What it does").select_option(label="Run the self-test")
        dialog.get_by_label("Only on some dates", exact=True).check()
        dialog.get_by_label("First day").fill("01-01")
        dialog.get_by_label("Last day").fill("31-12")
        tap("Save")
        expect(dialog).to_contain_text("“Last day” must be a month and a day")
        inspect(page, "selftest")
        dialog.get_by_label("Last day").fill("12-31")
        save()
        page.locator(".week summary").last.tap()
        expect(page.locator(".week details").last).to_contain_text("03:00: Self-test")
        expect(page.locator(".day-bar .plays")).to_have_text(["<b>Day"] * 5)
        inspect(page, "schedule")

        tap("Edit <b>Day")
        tap("Delete")
        expect(dialog).to_contain_text("“Rule 1” still uses it.")
        tap("Cancel")
        tap("Edit rule 3")
        tap("Delete")
        eventually(lambda: len(values("schedule")), 2)

        before = [values(key) for key in ("location", "playlists", "schedule")]
        page.get_by_role("link", name="Set up").tap()
        page.get_by_label("Then", exact=True).select_option(label="Loop a playlist")
        page.get_by_label("Playlist", exact=True).select_option(label="<b>Day")
        tap("Save settings")
        eventually(lambda: values("on_loss"), {"then": "playlist", "playlist": "b-day"})
        assert [values(key) for key in ("location", "playlists", "schedule")] == before
        assert errors == []


def test_the_page_says_what_is_next_and_gives_the_lights_back_to_the_schedule(start_bridge):
    bridge = start_bridge(
        [BAR],
        [linear("wash", 2)],
        playlists={"day": {"name": "Daytime", "items": ["carol"]}},
        schedule=[{"scene": "warm"}, {"at": "03:00", "selftest": True}],
    )
    store_a_show_and_a_scene(bridge)
    with chromium_page(**SMALL_PHONE) as (page, errors):
        page.goto(f"{bridge.url}/#token={TOKEN}")
        page.get_by_role("link", name="Schedule").tap()
        expect(page.get_by_text("Now: Warm.")).to_be_visible()
        expect(page.get_by_text("Next: Runs the self-test")).to_contain_text("at 03:00.")
        is_set = bridge.status()["schedule"]["clock_is_set"]
        expect(page.get_by_text("clock has not been set")).to_be_visible(visible=not is_set)
        page.get_by_role("button", name="Play Daytime").tap()
        back = page.get_by_role("button", name="Back to the schedule")
        expect(back).to_be_visible()
        inspect(page, "held")
        back.tap()
        eventually(lambda: bridge.status()["schedule"]["held"], False)
        page.get_by_role("switch", name="Schedule").tap()
        expect(page.get_by_text("The schedule is off")).to_be_visible()
        assert not bridge.status()["schedule"]["enabled"]
        assert errors == []
