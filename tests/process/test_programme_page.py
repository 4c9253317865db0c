"""Plays over the schedule, dims lights in a show, and uploads, with a thumb."""

import pytest
from playwright.sync_api import expect

from tests.process.test_schedule_page import SMALL_PHONE, inspect
from tests.support.browser import chromium_page
from tests.support.process import BAR, TOKEN, eventually, linear
from tests.support.sequences import version_2

pytestmark = pytest.mark.peer
DAY = {"name": "<i>Day", "items": [{"scene": "warm", "seconds": 900}, {"show": "carol"}]}


def test_a_thumb_plays_over_the_schedule_and_dims_a_light_in_it(make_bridge):
    bridge = make_bridge(
        [BAR],
        [linear("wash", 2, name="Wash")],
        playlists={"day": DAY},
        schedule=[{"playlist": "day"}],
    )
    (bridge.state_dir / "shows").mkdir(parents=True)
    (bridge.state_dir / "shows/rotten.fseq").write_bytes(b"rot")
    bridge.start()
    bridge.ask("PUT", "scenes/warm", {"name": "Warm"})
    bridge.ask("PUT", "shows/carol?name=Carol", version_2([b"\x09\x09"] * 2000, step_ms=250))
    eventually(lambda: player(bridge).get("playlist"), "day")
    bridge.ask("PUT", "player", {"index": 0})
    with chromium_page(**SMALL_PHONE) as (page, errors):
        card = page.locator(".player")
        light = page.get_by_role("article", name="Wash")

        def button(name, **state):
            return page.get_by_role("button", name=name, exact=True, **state)

        page.on("dialog", lambda question: question.accept())
        page.goto(f"{bridge.url}/#token={TOKEN}")
        expect(page.get_by_text("“Warm” is playing.")).to_be_visible()
        expect(button("Stop the scheduled loop")).to_be_visible()
        light.get_by_label("In the show").fill("0.4")
        eventually(lambda: bridge.status()["lights"]["wash"].get("show_level"), 0.4)
        assert player(bridge)["left_out"] == []
        expect(button("Give back to the show")).to_be_hidden()
        button("Turn off").tap()
        expect(button("Give back to the show")).to_be_visible()
        inspect(page, "light-out-of-show")
        button("Give back to the show").tap()
        expect(light).to_contain_text("A show has this light")
        button("Turn off").tap()

        page.get_by_role("link", name="Shows").tap()
        expect(card).to_contain_text("Warm (1 of 2)")
        expect(card).to_contain_text("A scene of the playlist “<i>Day”. Started by the schedule.")
        button("Play once: Carol").tap()
        expect(card).to_contain_text("then returns to the playlist “<i>Day”")
        expect(button("Stop the show and the loop")).to_be_visible()
        expect(card).to_contain_text("Out of the show: “Wash”")
        expect(page.locator(".show", has=button("Delete rotten"))).to_contain_text("cannot be read")
        inspect(page, "interruption")
        button("Give all back to the show").tap()
        eventually(lambda: player(bridge)["programme"]["left_out"], [])
        button("Delete rotten").tap()
        eventually(lambda: bridge.status()["damaged_shows"], {})

        # With no schedule, only the page's own request keeps the loop.
        bridge.ask("PUT", "schedule", {"enabled": False})
        bridge.ask("PUT", "player", {"show": "carol", "position_s": 100})
        button("Loop", pressed=False).tap()
        button("Play once: <i>Day").tap()
        expect(card).to_contain_text("then returns to “Carol”")
        below = player(bridge)["programme"]
        assert below["loop"] and below["position_s"] >= 100
        button("Back to the loop").tap()
        eventually(
            lambda: (player(bridge).get("show"), "programme" in player(bridge)), ("carol", False)
        )
        button("Loop instead: <i>Day").tap()
        button("Stop the loop").tap()
        expect(card).to_contain_text("No show is playing")
        page.reload()
        button("Loop", pressed=True).tap()
        expect(button("Loop", pressed=False)).to_be_visible()
        button("Play <i>Day").tap()
        expect(button("Stop the playlist")).to_be_visible()
    assert errors == []


def test_a_thumb_has_a_sequence_read_the_other_way(start_bridge):
    bridge = start_bridge([BAR], [linear("left", 1), linear("right", 1, universe=2)])
    frame = bytearray(1020)
    frame[1], frame[300], frame[510] = 1, 2, 3
    sequence = version_2([bytes(frame)] * 400, step_ms=250)
    file = {"name": "Carol.fseq", "mimeType": "application/octet-stream", "buffer": sequence}

    def expect_right_at(level):
        bridge.ask("PUT", "player", {"show": "carol"})
        eventually(lambda: bridge.levels()[1], level * 257)

    with chromium_page(**SMALL_PHONE) as (page, errors):
        page.on("dialog", lambda question: question.accept())
        page.goto(f"{bridge.url}/#token={TOKEN}")
        page.get_by_role("link", name="Shows").tap()
        page.get_by_label("FSEQ file").set_input_files(file)
        expect(page.get_by_text("uploaded · universes of 510")).to_be_visible()
        expect_right_at(3)
        inspect(page, "other-reading")
        page.get_by_role("button", name="Read it with no gaps").tap()
        back = page.get_by_role("button", name="Read it with universes of 510")
        expect(back).to_be_visible()
        expect_right_at(1)

        page.get_by_label("Universe size").select_option(label="Another number")
        page.get_by_label("FSEQ file").set_input_files(file)
        expect(page.get_by_text("A universe has 1 to 512 channels")).to_be_visible()
        page.get_by_label("Channels in each universe").fill("300")
        page.get_by_label("FSEQ file").set_input_files(file)
        expect(page.get_by_text("uploaded · universes of 300")).to_be_visible()
        expect_right_at(2)
    assert [show["name"] for show in bridge.status()["shows"].values()] == ["Carol"]
    assert [error for error in errors if "409" not in error] == []  # It asked before replacing.


def player(bridge):
    return bridge.status()["player"]
