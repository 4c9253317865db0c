"""The real Home Assistant, in a real browser. Run by scripts/home-assistant-check."""

import json
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from playwright.sync_api import expect

from tests.long import home_assistant_programme
from tests.support import packets
from tests.support.browser import chromium_page
from tests.support.network import ip, two_hosts, udp
from tests.support.peers import running
from tests.support.process import BAR, ROOT, TOKEN, BridgeProcess, eventually, linear

URL = "http://127.0.0.1:8123"
CONFIGURATION = "frontend:\nconfig:\nzeroconf:\nlogbook:\nlogger: {default: warning}\n"
ACCOUNT = {"name": "Test", "username": "test", "password": "only-for-this-check"}
OURS = re.compile(r"dm16x(?![-/]python314|-bridge)")  # Not in the path of some other traceback.
CONSOLE = "binary_sensor.stage_left_console"
HASS = "document.querySelector('home-assistant').hass"


def onboard(page):
    """Makes the owner's account, and logs the browser in."""

    def is_up():
        return subprocess.run(
            ["ss", "-Hltn", "sport = 8123"], capture_output=True, check=True
        ).stdout

    eventually(is_up, seconds=120)
    eventually(lambda: page.request.get(f"{URL}/api/onboarding").ok, seconds=120)
    client = {"client_id": f"{URL}/"}
    code = page.request.post(
        f"{URL}/api/onboarding/users", data=ACCOUNT | client | {"language": "en"}
    ).json()["auth_code"]
    tokens = page.request.post(
        f"{URL}/auth/token", form=client | {"grant_type": "authorization_code", "code": code}
    ).json()
    headers = {"Authorization": f"Bearer {tokens['access_token']}"}
    for step, data in (
        ("core_config", {}),
        ("analytics", {}),
        ("integration", client | {"redirect_uri": f"{URL}/"}),
    ):
        page.request.post(
            f"{URL}/api/onboarding/{step}", data=data, headers=headers, timeout=120_000
        )
    tokens |= {"hassUrl": URL, "clientId": f"{URL}/", "expires": time.time() * 1000 + 1e6}
    page.add_init_script(f"localStorage.hassTokens = {json.dumps(json.dumps(tokens))}")
    eventually(
        lambda: page.request.get(f"{URL}/api/config", headers=headers).json()["state"],
        "RUNNING",
        180,
    )
    return headers


def use_the_integration(page, bridge, screenshot):
    page.goto(f"{URL}/config/integrations/dashboard")
    page.locator("ha-config-flow-card").filter(has_text="Stage left").get_by_role(
        "button", name="Add"
    ).click()
    page.locator("dialog-data-entry-flow input[type=password]").fill(TOKEN)
    page.get_by_role("button", name="Submit").click()
    eventually(lambda: page.evaluate(f"'light.wash' in {HASS}.states"))
    print("The bridge was discovered and added.")

    device = f"{URL}/config/devices/device/" + page.evaluate(
        f"{HASS}.entities['light.wash'].device_id"
    )
    page.goto(device)
    row = page.locator("hui-toggle-entity-row").first
    row.locator("ha-entity-toggle").click()
    eventually(lambda: bridge.levels()[0], 65535)
    bridge.simulate(open=[4])
    expect(page.locator("ha-device-entities-card").filter(has_text="LEDs")).to_contain_text(
        "Problem", timeout=30_000
    )
    row.locator("state-badge").click()
    page.locator("ha-state-control-light-brightness ha-control-slider").click()
    eventually(lambda: 25_000 < bridge.levels()[0] < 40_000)
    print(
        f"The light was dimmed to {bridge.levels()[0]} of 65535, and its sensor shows the open LED."
    )
    page.keyboard.press("Escape")
    page.wait_for_timeout(1500)
    if screenshot:
        page.screenshot(path=screenshot)

    page.goto(f"{URL}/config/repairs")
    page.get_by_role("listitem").filter(has_text="An LED of Wash is open").click()
    expect(page.get_by_text("Look at the green LED of pixel 1 of Wash")).to_be_visible()
    print("The repair notice names the LED.")


def store_and_recall(page, bridge, stage):
    """A console's levels are stored, and recalled after the console has gone."""
    slots, entry = (
        list(range(1, 49)),
        page.evaluate(
            f"{HASS}.devices[{HASS}.entities['light.wash'].device_id].primary_config_entry"
        ),
    )
    with stage.inside(), udp() as console:
        console.sendto(packets.sacn_data(1, slots), ("127.0.0.1", 5568))
    levels = eventually(bridge.levels, [257 * level for level in slots])
    data = json.dumps({"config_entry_id": entry, "name": "Interval"})
    page.evaluate(f"{HASS}.callService('dm16x', 'store_scene', {data})")
    eventually(lambda: bridge.status()["lights"]["wash"]["source"], "home", 30)
    eventually(lambda: bridge.levels() != levels)
    device = page.evaluate(f"{HASS}.entities['scene.stage_left_interval'].device_id")
    page.goto(f"{URL}/config/devices/device/{device}")
    page.locator("hui-scene-entity-row").get_by_role("button").last.click()
    eventually(bridge.levels, levels)
    print("A console's levels were stored, and recalled after the console had gone.")


def follow_a_crash(page, bridge, stage):
    bridge.stop(signal.SIGKILL)
    with stage.inside():
        ip("address flush dev lan", "address add 10.0.0.3/24 broadcast + dev lan")
        bridge.url = "http://10.0.0.3:8163"
        bridge.start()
    bridge.light("wash", on=False)
    eventually(lambda: page.evaluate(f"{HASS}.states['light.wash'].state"), "off", 120)
    print("The bridge was killed, came back at another address, and was followed.")


def start_a_show(page, stage):
    def send():
        with stage.inside(), udp() as console:
            console.sendto(packets.art_dmx(0, [9] * 48), ("127.0.0.1", 6454))

    page.goto(URL)
    sensor = f"{HASS}?.states?.['{CONSOLE}']?.state"
    eventually(lambda: page.evaluate(sensor), "on", 60, meanwhile=send)


@contextmanager
def restarted_after_a_show(hass, folder, output, bridge):
    """Home Assistant was stopped during a show, and the show has ended since."""
    shutil.copytree(ROOT / "blueprints", folder / "blueprints", dirs_exist_ok=True)
    inputs = {"console": CONSOLE, "lights": {"entity_id": "light.wash"}, "silence": {"seconds": 2}}
    automation = {"use_blueprint": {"path": "dm16x/house_lights.yaml", "input": inputs}}
    (folder / "configuration.yaml").write_text(
        f"{CONFIGURATION}automation: {json.dumps([automation])}\n"
    )
    eventually(lambda: bridge.levels()[0], 0)
    with running(hass, stdout=output, stderr=output):
        eventually(lambda: bridge.status()["lights"]["wash"]["brightness"], 0.8, 180)
        print("A show ended while Home Assistant was down, and the house lights then came on.")
        yield


@contextmanager
def explained(page, bridge, folder):
    """Says what each side saw when a step fails."""
    try:
        yield
    except Exception:
        picture = Path(tempfile.gettempdir(), "home-assistant-check.png")
        with suppress(Exception):
            page.screenshot(path=picture)
            print(f"The browser was at {page.url}. Its picture is in {picture}.")
        for title, log in (
            ("The bridge", bridge.log),
            ("Home Assistant", (folder / "output").read_text()),
        ):
            print(f"{title}'s last lines:", *log.splitlines()[-25:], sep="\n  ")
        raise


def time_500_lights(page, headers):
    def post(path, data):
        return page.request.post(
            f"{URL}/api/config/config_entries/{path}", data=data, headers=headers, timeout=120_000
        ).json()

    flow = post("flow", {"handler": "dm16x"})
    began = time.monotonic()
    entry = post(f"flow/{flow['flow_id']}", {"host": "10.0.0.3", "port": 8164, "token": TOKEN})[
        "result"
    ]
    seconds = time.monotonic() - began
    states = page.request.get(f"{URL}/api/states", headers=headers).json()
    assert (
        entry["state"] == "loaded"
        and sum(state["entity_id"].startswith("light.l") for state in states) == 500
    )
    print(f"A bridge of 500 lights was set up in {seconds:.1f} s.")
    return seconds


def main(environment, screenshot=None):
    with tempfile.TemporaryDirectory() as name, two_hosts() as stage:
        folder = Path(name)
        shutil.copytree(
            ROOT / "custom_components/dm16x",
            folder / "custom_components/dm16x",
            ignore=shutil.ignore_patterns("__pycache__"),
        )
        (folder / "configuration.yaml").write_text(CONFIGURATION)
        wash = linear("wash", 16, type="rgb", name="Wash")
        bridge = BridgeProcess(
            folder / "one",
            [BAR | {"name": "Bar", "count": 3}],
            [wash],
            name="Stage left",
            discovery=True,
            on_loss={"hold_s": 2, "fade_s": 0},
        )
        lights = [linear(f"l{n}", 1, 1 + n // 170, 1 + n % 170 * 3, type="rgb") for n in range(500)]
        large = BridgeProcess(
            folder / "two",
            [BAR | {"count": 94}],
            lights,
            api={"token": TOKEN, "port": 8164},
            artnet=False,
            sacn=False,
        )
        window = home_assistant_programme.make_bridge(folder / "three")
        hass = [f"{environment}/bin/hass", "--skip-pip", "--config", folder]
        try:
            with stage.inside():
                bridge.start()
                large.start()
                window.start()
            bridge.url = "http://10.0.0.2:8163"
            with (
                (folder / "output").open("w") as output,
                running(hass, stdout=output, stderr=output) as first_run,
                chromium_page() as (page, _),
                explained(page, bridge, folder),
            ):
                headers = onboard(page)
                print(
                    "Home Assistant",
                    page.request.get(f"{URL}/api/config", headers=headers).json()["version"],
                )
                use_the_integration(page, bridge, screenshot)
                store_and_recall(page, bridge, stage)
                follow_a_crash(page, bridge, stage)
                window.url = "http://10.0.0.3:8165"
                home_assistant_programme.check(page, window)
                page.goto("about:blank")
                seconds = time_500_lights(page, headers)
                start_a_show(page, stage)
                first_run.terminate()
                first_run.wait(120)
                with restarted_after_a_show(hass, folder, output, bridge):
                    home_assistant_programme.check_after_a_restart(page, URL, headers, window)
        finally:
            bridge.stop()
            large.stop()
            window.stop()
            log = re.sub(r"\x1b\[[0-9;]*m", "", (folder / "output").read_text())
            # Home Assistant says the first of every custom integration, and the crash is ours.
            ours = [
                entry
                for entry in re.split(r"\n(?=\d{4}-)", log)
                if OURS.search(entry)
                and not re.search("has not been tested by|is unavailable", entry)
            ]
            print(*ours or ["The log holds no warning from the integration."], sep="\n")
    return "The integration logged a warning." if ours else "Too slow." if seconds >= 5 else None


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
