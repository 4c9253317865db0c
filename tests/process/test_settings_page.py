"""Uses the settings on the Set up tab in Chromium, as an owner would."""

import json
import random
import re
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.patch import LETTERS
from tests.process.test_page import MARKUP, SCHEMES, inspect, open_tab
from tests.support.browser import DESKTOP, PHONE, chromium_page
from tests.support.process import BAR, TOKEN, eventually, linear

pytestmark = pytest.mark.peer

# Five GRB pixels on each of three chips, whose last outputs have no LED, as Detect writes them.
KITCHEN_OUTPUTS = [
    16 * chip + 3 * pixel + led for chip in range(3) for pixel in range(5) for led in (1, 0, 2)
]
KITCHEN = linear("kitchen", 15, name="Kitchen", type="rgb", outputs=KITCHEN_OUTPUTS)
# The budget lets a self-test light one LED at a time, so it would take minutes.
SLOW_TO_TEST = BAR | {"count": 200, "rext_ohms": "2k2", "power": {"budget_ma": 25}}


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def field(page, label):
    return page.get_by_role("group", name="Chains and lights").get_by_label(label, exact=True)


def output(page, number):
    return page.get_by_role("button", name=f"Output {number}:")


def open_settings(page, bridge):
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(f"{bridge.url}/#token={TOKEN}")
    open_tab(page, "Set up")


def save(page, despite=None):
    press(page, "Save settings")
    if despite:
        expect(page.get_by_role("dialog")).to_contain_text(despite)
        press(page, "Save anyway")
    expect(page.get_by_text("✓ Saved.")).to_be_visible()


def lit(bridge):
    return [number for number, level in enumerate(bridge.levels()) if level]


def wiring(bridge):
    return {name: light["outputs"] for name, light in bridge.ask("GET", "patch")["lights"].items()}


def saved(bridge):
    return bridge.ask("GET", "config/values")["values"]


@pytest.mark.parametrize("viewport", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_a_light_on_several_chips_is_split_shortened_and_reordered(start_bridge, viewport):
    bridge = start_bridge([BAR | {"count": 3, "name": "Ceiling"}], [KITCHEN])
    bridge.light("kitchen", pixels=[[0, 0, 1]] * 14 + [[1, 0, 0]], brightness=1)
    look = eventually(lambda: lit(bridge))
    bridge.ask("PUT", "scenes/evening", {})
    scheme = SCHEMES[viewport["width"]]
    with chromium_page(viewport=viewport, color_scheme=scheme) as (page, errors):
        open_settings(page, bridge)
        output(page, 32).click()
        eventually(lambda: lit(bridge), [32])
        output(page, 47).click(modifiers=["Shift"])
        eventually(lambda: lit(bridge), list(range(32, 48)))
        expect(page.get_by_text("16 outputs selected: 5 pixels of Kitchen, 1 free")).to_be_visible()
        inspect(page, "selection")
        press(page, "Split off")
        field(page, "Name").fill("Pantry")
        expect(field(page, "Address")).to_have_value("31")
        eventually(lambda: lit(bridge), look)
        inspect(page, "light-form")
        save(page)
        assert wiring(bridge) == {"kitchen": KITCHEN_OUTPUTS[:30], "pantry": KITCHEN_OUTPUTS[30:]}
        assert bridge.status()["lights"]["pantry"]["dmx"]["address"] == 31
        eventually(lambda: lit(bridge), look)
        bridge.ask("PUT", "lights", {"lights": {"kitchen": {"on": False}, "pantry": {"on": False}}})
        eventually(lambda: lit(bridge), [])
        bridge.ask("POST", "scenes/evening/recall", {})
        eventually(lambda: lit(bridge), look)

        field(page, "Selected outputs").fill("32-37")
        press(page, "Reverse")
        output(page, 44).click()
        press(page, "Remove from light")
        output(page, 41).click()
        press(page, "Move first")
        page.get_by_role("button", name="Kitchen 10 RGB pixels").click()
        field(page, "Pixels").fill("2")
        field(page, "Colour order").select_option(label="blue, green, red")
        for number in (8, 7, 15):
            output(page, number).click()
        field(page, "Type of the new light").select_option(label="Two whites")
        press(page, "Make a light")
        expect(page.get_by_text("takes 2 outputs, and you have selected 3")).to_be_in_viewport()
        output(page, 15).click()
        press(page, "Make a light")
        save(page, despite='The scene "evening" can no longer show some pixels')
        assert wiring(bridge) == {
            "kitchen": [2, 1, 0, 5, 4, 3],
            "pantry": [42, 41, 43, 36, 35, 37, 33, 32, 34, 39, 38, 40],
            "light-1": [8, 7],
        }
        assert errors == []


def test_leds_are_swapped_moved_and_added_in_the_order_that_most_pixels_have(start_bridge):
    cove = linear("cove", 3, name="Cove", type="rgb", order="grb")
    bridge = start_bridge([BAR | {"count": 1}], [cove])
    with chromium_page() as (page, errors):
        open_settings(page, bridge)
        for outputs, action in (
            ("0, 1", "Swap the two"),
            ("3", "Move last"),
            ("9-11", "Add to Cove"),
        ):
            field(page, "Selected outputs").fill(outputs)
            press(page, action)
        field(page, "Pixels").fill("5")
        save(page)
        assert wiring(bridge) == {"cove": [0, 1, 2, 7, 6, 8, 4, 3, 5, 10, 9, 11, 13, 12, 14]}
        assert errors == []


def test_a_form_shows_what_its_chip_has_and_saves_what_it_shows(start_bridge):
    sign = {"id": "sign", "name": MARKUP, "chip": "DM163", "spi": "simulated"}
    sign |= {"pwm_clock": "8 MHz", "dot_correction": 40}
    lights = [{"id": name, "chain": "bar", "type": "RGB"} for name in ("first", "second")]
    bridge = start_bridge([BAR | {"count": 1}, sign], [lights[0], lights[1] | {"dmx": {}}])
    bridge.ask("PUT", "scenes/s1", {"name": "Interval"})
    with chromium_page() as (page, errors):
        open_settings(page, bridge)
        page.get_by_role("button", name="first 1 RGB pixel").click()
        expect(field(page, "DMX control")).not_to_be_checked()
        expect(field(page, "Address")).to_be_hidden()
        expect(field(page, "Cold white")).to_be_hidden()
        field(page, "Chain").select_option(label=MARKUP)
        press(page, "Add a light")
        expect(field(page, "Address")).to_have_value("4")
        field(page, "Pixels").fill("4")
        field(page, "Grid").check()
        field(page, "Grid width").fill("2")
        field(page, "Serpentine").check()

        page.get_by_text("Chain settings").click()
        expect(field(page, "Clock rate")).to_have_value("8 MHz")
        expect(field(page, "Readback")).to_be_checked()
        field(page, "Bus").select_option("bitbang")
        expect(field(page, "Select GPIO")).to_be_visible()
        expect(field(page, "Readback")).not_to_be_checked()
        inspect(page, "chain-form")
        field(page, "Chip").select_option(label="DM634")
        expect(field(page, "Latch GPIO")).to_be_visible()
        expect(field(page, "Select GPIO")).to_be_hidden()
        expect(page.get_by_text("no longer applies: Dot correction")).to_be_visible()
        field(page, "Bus").select_option(label="Simulated")
        field(page, "Clock rate").fill("10 MHz")
        page.get_by_label("Then", exact=True).select_option(label="Recall a scene")
        page.get_by_label("Scene", exact=True).select_option(label="Interval")
        save(page)

        values = saved(bridge)
        assert values["chains"][1]["pwm_clock"] == {"hz": "10 MHz"}
        assert "dot_correction" not in values["chains"][1]
        assert values["on_loss"] == {"then": "scene", "scene": "s1"}
        status = bridge.status()["lights"]
        assert status["first"]["chain"] == "sign"
        assert status["light-1"]["dmx"]["address"] == 4
        assert status["light-1"]["grid"]["serpentine"]
        assert wiring(bridge)["second"] == [3, 4, 5]  # It does not slide into the gap.
        assert page.locator("img").count() == 1
        assert errors == []


def test_errors_and_a_bridge_that_goes_are_in_view_on_a_phone(start_bridge):
    bridge = start_bridge([BAR | {"count": 3}], [KITCHEN])
    before = bridge.file.read_text()
    with chromium_page(viewport=PHONE) as (page, _):
        open_settings(page, bridge)
        kitchen = page.get_by_role("button", name="Kitchen 15 RGB pixels")
        kitchen.click()
        field(page, "Pixels").fill("16")
        press(page, "Save settings")
        expect(page.get_by_text("There is room for 15 pixels")).to_be_in_viewport()
        field(page, "Pixels").fill("15")
        field(page, "Type").select_option(label="RGBW")
        press(page, "Save settings")
        expect(page.get_by_text("Kitchen is wired to 45 outputs")).to_be_in_viewport()
        field(page, "Type").select_option(label="RGB")
        field(page, "Address").fill("600")
        kitchen.click()
        open_tab(page, "Lights")
        press(page, "Save settings")
        address = field(page, "Address")
        expect(address).to_have_accessible_description(re.compile("^“Address” must be .* 512"))
        expect(page.get_by_text("“Address” must be")).to_be_in_viewport(ratio=1)
        expect(address).to_be_focused()
        inspect(page, "error")
        assert bridge.file.read_text() == before
        address.fill("7")
        save(page)
        assert wiring(bridge) == {"kitchen": KITCHEN_OUTPUTS}

        field(page, "Address").fill("9")
        bridge.write(name="Renamed")
        press(page, "Save settings")
        expect(page.get_by_text("changed in another place")).to_be_in_viewport()
        press(page, "Discard changes")
        expect(page.get_by_label("Bridge's name")).to_have_value("Renamed")

        page.get_by_role("heading", name="Open on a phone").scroll_into_view_if_needed()
        bridge.process.send_signal(signal.SIGSTOP)
        expect(page.get_by_text("does not answer, so")).to_be_in_viewport(ratio=1)


def test_nothing_that_runs_is_stranded_by_a_reload_or_a_second_tab(start_bridge):
    bridge = start_bridge([BAR | {"count": 3}], [KITCHEN])
    bridge.light("kitchen", color=[0, 0, 1], brightness=1)
    red = KITCHEN_OUTPUTS[0::3]
    blue = KITCHEN_OUTPUTS[2::3]
    with chromium_page() as (page, errors):
        open_settings(page, bridge)
        press(page, "All red")
        eventually(lambda: lit(bridge), red)
        page.reload()
        press(page, "Stop the pattern")
        eventually(lambda: lit(bridge), blue)

        bridge.light("kitchen", identify=3600)
        press(page, "Stop blinking")
        eventually(lambda: bridge.status()["lights"]["kitchen"]["flashing"], False)

        other = page.context.browser.new_page()
        open_settings(other, bridge)
        output(other, 15).click()
        eventually(lambda: lit(bridge), [15])
        press(page, "Stop the pattern")
        eventually(lambda: lit(bridge), blue)
        press(other, "Light them again")
        eventually(lambda: lit(bridge), [15])
        other.close()
        eventually(lambda: lit(bridge), blue)

        bridge.simulate(open=[4])
        open_tab(page, "Chains")
        press(page, "Self-test")
        page.reload()
        expect(page.get_by_text("Self-test: 1 fault, 0 untested")).to_be_visible()
        expect(page.locator("#notices")).to_contain_text("Kitchen has 1 LED fault")
        card = page.get_by_role("article", name="bar")
        expect(card).to_contain_text("Kitchen: Output 4 (OUT4 of chip 0, red of pixel 1) is open")
        expect(card).to_contain_text("Open means that no current flows")
        assert errors == []


def test_the_bar_stops_a_self_test_and_a_set_up_that_began_elsewhere(start_bridge):
    bridge = start_bridge([SLOW_TO_TEST], [KITCHEN])
    eventually(lambda: bridge.chain()["link"], "ok")
    with chromium_page() as (page, errors), ThreadPoolExecutor() as pool:
        page.goto(f"{bridge.url}/#token={TOKEN}")
        test = pool.submit(bridge.ask, "POST", "chains/bar/selftest", {})
        press(page, "Stop the test")
        assert test.result()["problem"] == "The test was cancelled."
        page.get_by_role("link", name="Chains", exact=True).click()
        result = page.get_by_role("article").get_by_role("status")
        expect(result).to_contain_text("The self-test was stopped")
        expect(result).not_to_contain_text("✕")
        bridge.ask("POST", "setup/guide", {"chip": "dm634", "chain": "bar"})
        press(page, "Stop the set-up")
        eventually(lambda: bridge.ask("GET", "setup/guide"), {"state": "idle"})
        eventually(lambda: bridge.chain()["link"], "ok")
        assert errors == []


def test_any_client_can_stop_a_self_test_and_a_wrong_pattern_is_refused(start_bridge):
    bridge = start_bridge([SLOW_TO_TEST])
    assert bridge.ask("GET", "chains/bar/selftest") == {}
    eventually(lambda: bridge.chain()["link"], "ok")
    with ThreadPoolExecutor() as pool:
        test = pool.submit(bridge.ask, "POST", "chains/bar/selftest", {})
        eventually(lambda: test.done() or "selftest" in bridge.chain())
        bridge.ask("DELETE", "chains/bar/selftest")
        assert test.result()["problem"] == "The test was cancelled."
    assert bridge.ask("GET", "chains/bar/selftest")["passed"] is False
    for body, status, cause in (
        ({"name": "selection", "chain": "bar", "outputs": list(range(7000))}, 400, "end at 3199"),
        ({"name": "selection", "outputs": [1]}, 400, 'needs a "chain"'),
        ({"name": "red", "outputs": [1]}, 400, "Only a selection"),
        ({"name": "red", "chain": "nowhere"}, 404, "no chain"),
    ):
        code, answer = bridge.request("PUT", "pattern", body)
        assert code == status
        assert cause in answer["error"]
    assert "pattern" not in bridge.status()


WRITE_LIGHTS = """async (lights) => {
  const { outputKeys, slotAfter } = await import("./web/patch-arithmetic.js");
  return JSON.stringify(lights.map(({ letters, outputs, dmx }) => [
    outputKeys(outputs, letters),
    slotAfter(dmx, outputs.length / letters.length, letters.length),
  ]));
}"""


def random_light(draw):
    kind, letters = draw.choice(list(LETTERS.items()))
    size = len(letters)
    pixels = draw.randint(2, 150)
    order = draw.sample(range(size), size)
    first = draw.randrange(9)
    stride = size + draw.choice([0, 0, 1])
    outputs = [first + stride * pixel + led for pixel in range(pixels) for led in order]
    if draw.random() < 0.2:
        draw.shuffle(outputs)
    dmx = {"universe": draw.randint(1, 3), "address": draw.randint(1, 480)}
    dmx |= {"bits": draw.choice([8, 16]), "master": draw.choice(["yes", "no"])}
    dmx |= draw.choice(
        [{}, {"mode": "single"}, {"group": 2}, {"slots_per_universe": draw.choice([480, 512])}]
    )
    return {"type": kind, "letters": letters, "outputs": outputs, "dmx": dmx}


def test_the_page_and_the_bridge_agree_on_outputs_and_slots(start_bridge):
    draw = random.Random(21)
    lights = [random_light(draw) for _ in range(150)]
    bridge = start_bridge()
    with chromium_page() as (page, _):
        page.goto(bridge.url)
        written = json.loads(page.evaluate(WRITE_LIGHTS, lights))
    for wanted, (keys, next_slot) in zip(lights, written, strict=True):
        entry = {"id": "light", "type": wanted["type"], "dmx": wanted["dmx"]} | keys
        file = json.dumps({"chains": [BAR | {"count": 60}], "lights": [entry]})
        light = parse_config(file.encode()).lights["light"]
        universe, address = light.last_slot
        assert list(light.outputs) == wanted["outputs"]
        assert next_slot == (universe - 1) * 512 + address, entry
