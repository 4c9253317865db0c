import pytest
from playwright.sync_api import expect

from tests.support import packets
from tests.support.browser import chromium_page
from tests.support.network import SACN
from tests.support.process import BAR, TOKEN, eventually, linear
from tests.support.sequences import version_2

pytestmark = pytest.mark.peer


def test_the_page_uploads_plays_records_and_dims(start_bridge, console):
    bridge = start_bridge([BAR], [linear("wash", 2, name="Wash")])
    frames = [bytes([0, 0, 1 + second, 9]) for second in range(100) for _ in range(4)]
    sequence = version_2(frames, step_ms=250, ranges=[(90, 2), (102, 2)])
    file = {"name": "<b>Carol.fseq", "mimeType": "application/octet-stream", "buffer": sequence}
    with chromium_page() as (page, errors):
        page.goto(f"{bridge.url}/#token={TOKEN}")
        page.get_by_role("link", name="Shows").click()
        page.get_by_label("FSEQ file").set_input_files(file)
        expect(page.get_by_text("The file has channels 91 to 92")).to_be_visible()
        page.get_by_label("First channel").fill("103")
        page.get_by_label("FSEQ file").set_input_files(file)
        expect(page.get_by_text('Stored "<b>Carol", 1:40')).to_be_visible()

        questions = []
        answers = [True, False, True, "Bells", False]

        def answer(dialog):
            questions.append(dialog.message)
            given = answers.pop(0)
            dialog.accept(str(given)) if given else dialog.dismiss()

        page.on("dialog", answer)
        page.get_by_label("First channel").fill("")
        page.get_by_label("FSEQ file").set_input_files(file)
        expect(page.get_by_text("Its first channel was 103")).to_be_visible()
        page.get_by_label("FSEQ file").set_input_files(file)
        eventually(lambda: page.get_by_label("FSEQ file").is_enabled() and len(questions), 2)
        stored = bridge.ask("GET", "shows/b-carol")
        page.get_by_label("FSEQ file").set_input_files(
            file | {"name": "b-carol (1).fseq", "buffer": stored}
        )
        expect(page.get_by_text('Stored "<b>Carol", 1:40')).to_be_visible()
        assert questions == ['Replace the show "<b>Carol"?'] * 3
        assert bridge.ask("GET", "shows/b-carol") == stored

        page.get_by_role("button", name="Loop").click()
        expect(page.get_by_role("button", name="Loop", pressed=True)).to_be_visible()
        page.get_by_role("button", name="Play <b>Carol").click()
        page.get_by_role("button", name="Pause").click()
        expect(page.get_by_role("button", name="Resume")).to_be_visible()
        page.get_by_label("Position").fill("49")
        page.get_by_label("Master", exact=True).fill("0.5")
        eventually(lambda: bridge.levels()[:2], [6425, 1157])
        assert bridge.status()["player"]["loop"]
        page.get_by_role("button", name="Rename <b>Carol").click()
        page.get_by_role("button", name="Delete Bells").click()
        assert "missing from: the loop that is playing" in questions[-1]
        assert bridge.status()["player"]["position_s"] == 49

        page.get_by_role("link", name="Lights").click()
        card = page.get_by_role("article", name="Wash")
        expect(card).to_contain_text("A show has this light")
        card.get_by_role("button", name="Turn off").click()
        eventually(lambda: bridge.status()["player"].get("left_out"), ["wash"])
        expect(card.get_by_role("button", name="Turn on")).to_be_visible()
        page.get_by_role("link", name="Shows").click()

        page.get_by_label("Name of the recording").fill("Act 1")
        page.get_by_role("button", name="Record").click()
        expect(page.get_by_text("Waiting for the first change")).to_be_visible()
        console.sendto(packets.sacn_data(1, [7, 8]), SACN)
        expect(page.get_by_text("A console has “Wash”")).to_be_visible()
        page.get_by_role("button", name="Stop and keep").click()
        with page.expect_download() as download:
            page.get_by_role("button", name="Download Act 1").click()
        assert download.value.path().read_bytes() == bridge.ask("GET", "shows/act-1")

        page.get_by_role("link", name="Lights").click()
        page.get_by_role("button", name="Set it to full").click()
        page.get_by_role("button", name="Stop the loop").click()
        eventually(
            lambda: (bridge.status()["master"], bridge.status()["player"]["state"]), (1, "idle")
        )
    conflicts = [error for error in errors if "409" in error]
    assert len(conflicts) == 4  # Three questions, and the first channel.
    assert [error for error in errors if "400" not in error] == conflicts
