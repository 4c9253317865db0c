"""The page applies what the status suggests, and asks what a sheet's columns mean."""

import pytest
from playwright.sync_api import expect

from tests.support import packets
from tests.support.browser import chromium_page
from tests.support.network import ARTNET
from tests.support.process import BAR, TOKEN, eventually, linear

pytestmark = pytest.mark.peer


def test_one_press_applies_a_suggestion_and_settles_a_column(start_bridge, console, tmp_path):
    bridge = start_bridge([BAR | {"count": 50}], [linear("strip", 200, type="rgb")])
    assert "DDP is off" in bridge.cli("status").stdout

    def press(label, *datagrams, to=ARTNET, asks=False):
        def send():
            for datagram in datagrams:
                console.sendto(datagram, to)

        button = page.get_by_role("button", name=label)
        eventually(button.is_visible, meanwhile=send, seconds=60)
        button.click()
        if asks:
            anyway = page.get_by_role("button", name="Save anyway")
            eventually(anyway.is_visible, meanwhile=send, seconds=60)
            anyway.click()
        eventually(button.is_visible, False, meanwhile=send, seconds=60)
        return send

    with chromium_page() as (page, errors):
        page.goto(f"{bridge.url}/#token={TOKEN}")
        page.get_by_role("navigation").get_by_role("link", name="Universes").click()
        press("Turn DDP on")
        shifted = packets.ddp([1] * 600, 512, kind=0)
        send = press("Set the first offset to 512", shifted, to=("10.0.0.1", 4048), asks=True)
        eventually(lambda: bridge.levels()[:600], [257] * 600, meanwhile=send)
        split = packets.art_dmx(0, [9] * 450), packets.art_dmx(1, [9] * 150)
        send = press("Set slots per universe to 450", *split)
        eventually(lambda: bridge.levels()[:600], [9 * 257] * 600, meanwhile=send)

        page.get_by_role("navigation").get_by_role("link", name="Set up").click()
        (tmp_path / "patch.csv").write_text("Name,Type,Address,Node Count\nArch,RGB,5/1,50\n")
        page.get_by_label("Import a patch").set_input_files(tmp_path / "patch.csv")
        expect(page.get_by_text('give the column meaning "Node')).to_be_visible(timeout=60_000)
        page.get_by_role("button", name="The pixels").click()
        page.get_by_text("Changes to the configuration file").click(timeout=60_000)
        expect(page.get_by_text("count: 50")).to_be_visible(timeout=60_000)
        page.get_by_role("button", name="Make this change").click()
        eventually(lambda: bridge.status()["lights"].get("arch", {}).get("count"), 50)
        assert errors == []
