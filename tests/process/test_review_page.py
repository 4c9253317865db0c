"""The page shows what a change does, and asks before it saves more than was edited."""

import json
import re

import pytest
from playwright.sync_api import expect

from dm16x_bridge.config import document
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.refitting import refitted
from tests.process.test_page import MARKUP, inspect, open_tab
from tests.process.test_settings_page import field, open_settings, press, saved, wiring
from tests.support import packets
from tests.support.browser import chromium_page
from tests.support.network import ARTNET
from tests.support.process import BAR, eventually, linear

pytestmark = pytest.mark.peer

SMALL_PHONE = {"viewport": {"width": 360, "height": 640}, "has_touch": True, "is_mobile": True}
MATRIX = {"chip": "dm163", "spi": "simulated", "pwm_clock": "20 MHz", "matrix": {"rows": [5, 6]}}


def saves_of(page):
    saves = []
    page.on("request", lambda request: request.method == "PUT" and saves.append(request.url))
    return lambda: sum("/config" in url for url in saves)


def test_a_text_that_moves_other_lights_is_saved_once_and_only_if_the_owner_agrees(start_bridge):
    lights = [{"id": f"l{n}", "name": f"{MARKUP} {n}", "count": 2} for n in range(40)]
    bridge = start_bridge([BAR | {"count": 5}], lights)
    text = json.dumps(bridge.config | {"lights": [lights[0] | {"count": 1}, *lights[1:]]})
    with chromium_page(**SMALL_PHONE) as (page, errors):
        saves = saves_of(page)
        open_settings(page, bridge)
        open_tab(page, "Config")
        editor = page.get_by_label("Configuration file")
        eventually(editor.input_value)
        assert page.get_by_role("heading", name="bridge.yaml").bounding_box()["height"] < 35
        editor.fill(text)
        page.get_by_role("button", name="Apply").dblclick()
        dialog = page.get_by_role("dialog")
        expect(dialog.get_by_role("listitem")).to_have_count(40)
        expect(dialog).to_contain_text("outputs 1 to 2 in place of outputs 2 to 3")
        for name in ("Cancel", "Save anyway"):
            expect(dialog.get_by_role("button", name=name)).to_be_in_viewport(ratio=1)
            expect(dialog.get_by_role("button", name=name)).to_be_enabled()
        inspect(page, "review-dialog")
        dialog.get_by_role("button", name="Cancel").tap()
        expect(page.get_by_text("Not applied.")).to_be_visible()
        assert (editor.input_value(), saves(), wiring(bridge)["l1"]) == (text, 0, [2, 3])
        page.get_by_role("button", name="Apply").tap()
        dialog.get_by_role("button", name="Save anyway").dblclick()
        expect(page.get_by_text("✓ Applied.")).to_be_visible()
        assert (saves(), wiring(bridge)["l1"]) == (1, [1, 2])
        assert (page.locator("img").count(), errors) == (1, [])


def test_the_form_keeps_a_matrixs_lights_on_their_leds_and_leaves_ids_to_the_bridge(start_bridge):
    chains = [MATRIX | {"id": "sign"}, MATRIX | {"id": "pair", "count": 2, "unused": [48]}]
    lights = [
        linear("sign", 16, chain="sign", type="rgb", grid={"width": 8}),
        {"id": "right", "chain": "pair", "output": 24, "count": 24},
        {"id": "below", "chain": "pair", "count": 2},
    ]
    bridge = start_bridge(chains, lights)
    with chromium_page(**SMALL_PHONE) as (page, errors):
        open_settings(page, bridge)
        page.get_by_text("Chain settings").tap()
        for typed in ("3", "", "2"):
            field(page, "Chips").fill(typed)
        page.get_by_role("group", name="Chains", exact=True).get_by_text("pair").tap()
        field(page, "Chips").fill("1")
        press(page, "Add a chain")
        press(page, "Add a light")
        field(page, "Name").first.fill("Café")
        press(page, "Save settings")
        expect(page.get_by_role("dialog")).to_contain_text('"right" leaves the rig')
        expect(page.get_by_text("Saving…")).to_have_count(0)
        press(page, "Cancel")
        expect(page.get_by_text("Not saved yet.")).to_be_visible()
        assert list(wiring(bridge)) == ["sign", "right", "below"]
        press(page, "Save settings")
        press(page, "Save anyway")
        expect(page.get_by_text("✓ Saved.")).to_be_visible()
        assert wiring(bridge) == {"sign": [*range(96)], "below": [24, 25], "cafe": [0, 1, 2]}
        values = saved(bridge)
        assert (values["lights"][0]["grid"], values["chains"][1]["unused"]) == (
            {"width": "16"},
            ["24"],
        )
        assert values["lights"][2]["chain"] == "chain-1"
        expect(field(page, "Name").first).to_have_value("Café")
        assert errors == []


SIGN = {"id": "sign", "type": "rgb", "count": 16, "grid": {"width": 8}}
KEPT = [*range(24), *range(48, 72)]
# Each case has the boards before and after, the lights, and the first light's outputs and width.
REFITS = [
    (1, 2, [SIGN], [*range(96)], 16),
    (1, 2, [SIGN | {"dmx": {"universe": 63999, "address": 415}}], [*range(96)], 16),
    (1, 2, [SIGN | {"dmx": {"universe": 63999, "address": 420}}], KEPT, 8),
    (1, 2, [SIGN | {"grid": {"width": 8, "serpentine": True}}], KEPT, 8),
    (1, 2, [SIGN | {"grid": {"width": 4}}], KEPT, 4),
    (
        1,
        2,
        [SIGN | {"dmx": {"universe": 1}}, {"id": "b", "chain": "bar", "dmx": {"address": 96}}],
        KEPT,
        8,
    ),
    (2, 1, [SIGN | {"count": 32, "grid": {"width": 16}}], [*range(48)], 8),
]
REFIT_IN_THE_PAGE = """async ([form, boards]) => {
  const { src } = document.querySelector("script[type=module]");
  const { Draft } = await import(new URL("draft.js", src));
  const { chipsWriter } = await import(new URL("matrix-boards.js", src));
  const draft = new Draft(form);
  chipsWriter(draft, draft.chains[0])(String(boards));
  return [draft.lights[0].outputs, Number(draft.lights[0].entry.grid.width)];
}"""


def test_the_page_and_the_bridge_refit_a_sign_alike(start_bridge):
    def file_with(boards, lights):
        chains = [MATRIX | {"id": "sign", "count": boards}, BAR]
        return {"chains": chains, "lights": [{"chain": "sign"} | light for light in lights]}

    bridge = start_bridge([BAR], [linear("wash", 2)])
    form = bridge.ask("GET", "config/form")
    with chromium_page() as (page, _):
        open_settings(page, bridge)
        for before, after, lights, outputs, width in REFITS:
            raw = json.dumps(file_with(before, lights)).encode()
            old = parse_config(raw)
            new = parse_config(json.dumps(file_with(after, [{"id": "any"}])).encode())
            sign, *others = old.lights.values()
            sign = refitted(sign, old.chains["sign"].settings, new.chains["sign"].settings, others)
            assert (list(sign.outputs), sign.grid.width) == (outputs, width), lights
            form["values"] = document.read(raw, "")[0]
            form["outputs"] = [list(map(int, light.outputs)) for light in old.lights.values()]
            assert page.evaluate(REFIT_IN_THE_PAGE, [form, after]) == [outputs, width], lights


def test_the_page_gives_no_two_scenes_one_name_and_says_what_to_do_with_twins(start_bridge):
    bridge = start_bridge([BAR], [linear("wash", 2)])
    for name in ("Red", "Blue", "Green"):
        bridge.ask("POST", "scenes", {"name": name})
    bridge.ask("PATCH", "scenes/blue", {"name": "Red"})
    with chromium_page() as (page, errors):
        open_settings(page, bridge)
        open_tab(page, "Lights")
        page.get_by_label("Name of a new scene").fill("Red")
        press(page, "Store look")
        expect(page.get_by_text('Several scenes are called "Red". Rename')).to_be_visible()
        twin = page.get_by_label("Name of Red").last
        twin.fill("green")
        twin.press("Enter")
        expect(page.get_by_text('Another scene is called "green".')).to_be_visible()
        expect(twin).to_have_value("Red")
        twin.fill("Amber")
        twin.press("Enter")
        expect(page.get_by_label("Name of Amber")).to_be_visible()
        press(page, "Store look")
        expect(page.get_by_text('Stored "Red".')).to_be_visible()
        names = sorted(scene["name"] for scene in bridge.status()["scenes"].values())
        assert names == ["Amber", "Green", "Red"]
        assert ["409" in error for error in errors] == [True]  # It asked before replacing.


def test_a_fix_does_nothing_once_the_console_has_been_corrected(start_bridge, console):
    bridge = start_bridge([BAR], [linear("wash", 2)], artnet={"first_port_address": 1})
    before = bridge.file.read_text()

    def sending(port_address):
        return lambda: console.sendto(packets.art_dmx(port_address, [9, 9]), ARTNET)

    with chromium_page() as (page, _):
        open_settings(page, bridge)
        open_tab(page, "Universes")
        button = page.get_by_role("button", name="Set the first Port-Address to 0")
        eventually(button.is_visible, meanwhile=sending(0))
        button.click()
        expect(page.get_by_role("dialog")).to_contain_text("Port-Address 0 in place of 1")
        expect(page.get_by_role("dialog")).to_contain_text("What this setting changes")
        expect(page.locator("button.fix:enabled")).to_have_count(0)
        eventually(
            lambda: "setting" in bridge.status()["unpatched"][0], False, meanwhile=sending(1)
        )
        press(page, "Save anyway")
        expect(page.get_by_text("no longer suggests this setting")).to_be_visible()
        assert (bridge.file.read_text(), bridge.levels()[0]) == (before, 9 * 257)


def test_an_import_shows_its_review_above_the_button(start_bridge, tmp_path):
    bridge = start_bridge([BAR], [linear("left", 4), linear("right", 4, 1, 11)])
    (tmp_path / "patch.csv").write_text("ID,Type,Pixels,Address\nleft,Dimmer,2,1/1\n")
    with chromium_page(**SMALL_PHONE) as (page, errors):
        saves = saves_of(page)
        open_settings(page, bridge)
        page.get_by_label("Import a patch").set_input_files(tmp_path / "patch.csv")
        review = page.get_by_role("list", name="What this does to the rig")
        expect(review).to_have_text('"left" shrinks from 4 to 2 pixels, on outputs 0 to 1.')
        expect(page.get_by_text('"count": 2')).to_be_hidden()
        inspect(page, "review-import")
        press(page, "Cancel")
        expect(review).to_be_hidden()
        page.get_by_label("Import a patch").set_input_files(tmp_path / "patch.csv")
        page.get_by_role("button", name="Make this change").dblclick()
        expect(page.get_by_text("✓ Imported.")).to_be_visible()
        assert (wiring(bridge), saves(), errors) == ({"left": [0, 1], "right": [4, 5, 6, 7]}, 1, [])


def test_a_new_card_offers_a_restore_and_says_whose_backup_it_is(
    start_bridge, make_bridge, tmp_path
):
    old = start_bridge([BAR], [linear("wash", 2)], name="Café Nord")
    with chromium_page(**SMALL_PHONE) as (page, errors):
        open_settings(page, old)
        with page.expect_download() as download:
            press(page, "Download a backup")
        assert re.fullmatch(r"cafe-nord-backup-[-\d]{15}\.tar", download.value.suggested_filename)
        download.value.save_as(tmp_path / "backup.tar")
    old.stop()
    new = make_bridge().start_empty()
    questions = []
    with chromium_page(**SMALL_PHONE) as (page, errors):
        page.on("dialog", lambda dialog: (questions.append(dialog.message), dialog.accept()))
        page.goto(f"{new.url}/#token={new.token}")
        with page.expect_file_chooser() as chooser:
            inspect(page, "new-card")
            assert errors == []
            press(page, "Choose a backup")
        chooser.value.set_files(tmp_path / "backup.tar")
        expect(page.get_by_text("✓ Restored.")).to_be_visible()
        assert '"Café Nord", made on' in questions[0]
