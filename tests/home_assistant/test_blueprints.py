"""Each blueprint acts once and never fails in silence, whatever restarts or changes meanwhile."""

import asyncio
import json
import shutil
import signal
from datetime import timedelta

import pytest
from homeassistant.components import persistent_notification
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import CoreState, callback
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from homeassistant.util import dt
from homeassistant.util.yaml import load_yaml
from pytest_homeassistant_custom_component.common import (
    async_capture_events,
    async_fire_time_changed,
)

from tests.support.home_assistant import (
    WASH,
    act,
    becomes,
    notices,
    restart_bridge,
    send_sacn,
    until,
)
from tests.support.process import BAR, ROOT, linear

CONSOLE = "binary_sensor.stage_console"
HOUSE = linear("house", 1, address=7)
AT_80_PERCENT = 204 * 257


class Automation:
    """One automation from a blueprint. Its notifications collect in `told`."""

    def __init__(self, hass):
        self.told = []
        self.titles = []
        self._hass = hass
        self._config = {}
        persistent_notification.async_register_callback(hass, self._collect)

    @callback
    def _collect(self, _, notifications):
        for new in notifications.values():
            assert "\n" not in new["message"]
            self.titles.append(new["title"])
            self.told.append(" ".join(new["message"].split()))

    async def set_up(self, name, **inputs):
        blueprint = {"path": f"dm16x/{name}.yaml", "input": inputs}
        self._config = {"alias": "it", "use_blueprint": blueprint}
        await self.load([self._config])
        await becomes(self._hass, "automation.it", "on")

    async def load(self, automations):
        with open(self._hass.config.path("configuration.yaml"), "w") as file:
            json.dump({"automation": automations}, file)
        await self._hass.services.async_call("automation", "reload", blocking=True)

    async def restart_home_assistant(self, entry, while_down=lambda: None):
        """The entities and the automation are made anew, from only what they have stored."""
        await self.load([])
        await until(lambda: entry.state is not ConfigEntryState.SETUP_IN_PROGRESS)
        await self._hass.config_entries.async_unload(entry.entry_id)
        await self._hass.async_add_executor_job(while_down)
        self._hass.set_state(CoreState.not_running)
        await self._hass.config_entries.async_setup(entry.entry_id)
        await self.load([self._config])
        await self._hass.async_start()

    async def is_done(self):
        await until(lambda: self._hass.states.get("automation.it").attributes["current"], 0)


@pytest.fixture
async def automation(hass, tmp_path, caplog):
    hass.config.config_dir = str(tmp_path)
    shutil.copytree(ROOT / "blueprints", tmp_path / "blueprints")
    for component in ("homeassistant", "persistent_notification", "automation"):
        assert await async_setup_component(hass, component, {})
    automation = Automation(hass)
    yield automation
    await automation.load([])
    logged = [record.getMessage() for record in caplog.get_records("call")]
    assert [line for line in logged if "Template variable" in line or "Error render" in line] == []


GREEN_IS_OPEN = "The green LED of pixel 1 of Wash (output 4) is open."


async def test_a_failed_led_is_told_once_through_restarts_and_renames(hass, connect, automation):
    bridge = await connect()
    await automation.set_up("led_failed", faults=["event.bar_fault"])

    def break_an_led():
        bridge.simulate(open=[4])
        bridge.light("wash", on=True)

    await automation.restart_home_assistant(bridge.entry, break_an_led)
    await until(lambda: automation.told, [GREEN_IS_OPEN])
    er.async_get(hass).async_update_entity("event.bar_fault", name="Renamed")
    await automation.restart_home_assistant(bridge.entry)
    await restart_bridge(hass, bridge)
    await asyncio.sleep(1.5)
    assert automation.told == [GREEN_IS_OPEN]
    bridge.write(chains=[BAR | {"id": "cove"}])
    bridge.ask("POST", "reload")
    await until(lambda: len(automation.told), 2)
    assert automation.told[1].startswith("event.bar_fault no longer exists")


async def test_the_led_alert_can_be_tried_by_hand_and_names_the_chain_of_several_leds(
    hass, connect, automation
):
    bridge = await connect()
    await automation.set_up("led_failed", faults=["event.bar_fault"])
    await act(hass, "automation.trigger", "automation.it")
    assert automation.told == ["This is how you will be told when an LED fails."]
    bridge.simulate(open=[1, 5])
    bridge.light("wash", on=True)
    await until(lambda: automation.told[1:], ["2 LEDs of Bar are open: outputs 1, 5."])


async def test_an_led_is_named_by_only_what_tells_it_apart(hass, connect, automation):
    lights = [
        linear("work", 1),
        linear("row", 2, address=2),
        linear("spot", 1, address=4, type="rgb"),
    ]
    bridge = await connect(lights=lights)
    await automation.set_up("led_failed", faults=["event.bar_fault"])
    bridge.simulate(open=[0, 2, 4])
    bridge.light("work", on=True)
    await until(lambda: automation.told, ["The LED of work (output 0) is open."])
    bridge.light("row", on=True)
    bridge.light("spot", on=True)
    await until(
        lambda: sorted(notice.translation_placeholders["led"] for notice in notices(hass)),
        ["LED", "LED of pixel 1", "green LED"],
    )


@pytest.mark.newest_home_assistant
@pytest.mark.parametrize("open_afterwards", [[4], [0]])
async def test_a_bridge_that_lost_its_last_events_repeats_none_and_hides_none(
    hass, connect, automation, open_afterwards
):
    bridge = await connect()
    await automation.set_up("led_failed", faults=["event.bar_fault"])
    bridge.simulate(open=[4])
    bridge.light("wash", on=True)
    await until(lambda: automation.told, [GREEN_IS_OPEN])
    state_file = bridge.state_dir / "state.json"
    await restart_bridge(hass, bridge, lambda: state_file.unlink(missing_ok=True), signal.SIGKILL)
    bridge.simulate(open=open_afterwards)
    bridge.light("wash", on=True)
    await becomes(hass, "binary_sensor.wash_leds", "on")
    await asyncio.sleep(2.5)
    red_is_open = "The red LED of pixel 0 of Wash (output 0) is open."
    assert automation.told == [GREEN_IS_OPEN] + [red_is_open] * (open_afterwards == [0])


async def schedule_test(automation, seconds, **inputs):
    at = (dt.now() + timedelta(seconds=seconds)).strftime("%H:%M:%S")
    inputs = {"self_test": "button.bar_self_test", "console": CONSOLE, "at": at} | inputs
    await automation.set_up("nightly_test", **inputs)


@pytest.mark.parametrize("restarts", [0, 2])
async def test_the_nightly_test_waits_for_the_bridge_through_restarts_of_home_assistant(
    hass, connect, automation, restarts
):
    bridge = await connect()
    bridge.stop()
    await becomes(hass, CONSOLE, "unavailable")
    await schedule_test(automation, -1)
    for _ in range(restarts):
        await automation.restart_home_assistant(bridge.entry)
    await hass.async_add_executor_job(bridge.start)
    if restarts:
        await hass.config_entries.async_reload(bridge.entry.entry_id)  # As its next retry would.
    await until(lambda: bridge.ask("GET", "chains/bar/selftest").get("passed"), True)
    await automation.is_done()
    assert automation.told == []


@pytest.mark.parametrize("inputs", [{}, {"at": "sensor.closing_time"}])
async def test_the_nightly_test_runs_at_its_time(hass, connect, automation, inputs):
    bridge = await connect()
    bridge.simulate(short=[2])
    soon = dt.now() + timedelta(seconds=2)
    hass.states.async_set("sensor.closing_time", soon.isoformat(), {"device_class": "timestamp"})
    await schedule_test(automation, 2, **inputs)
    await until(lambda: automation.told, ["Faulty outputs: 2. Untested: 0."])


async def test_a_bridge_that_stays_away_is_told_once_after_a_restart_during_the_nightly_wait(
    hass, connect, automation
):
    bridge = await connect()
    await schedule_test(automation, -61, patience={"seconds": 1})
    await automation.restart_home_assistant(bridge.entry, bridge.stop)
    for _ in range(2):
        await automation.restart_home_assistant(bridge.entry)
        await asyncio.sleep(1)
        async_fire_time_changed(hass, dt.utcnow() + timedelta(minutes=1))
        await until(lambda: ["does not answer" in text for text in automation.told], [True])
        await automation.is_done()


async def test_a_nightly_test_that_a_shutdown_cuts_short_is_reported(hass, connect, automation):
    await connect()
    await schedule_test(automation, 3600)
    hass.states.async_set("button.bar_self_test", "unavailable")  # This keeps the run waiting.
    await hass.services.async_call("automation", "trigger", {"entity_id": "automation.it"})
    await until(lambda: hass.states.get("automation.it").attributes["current"], 1)
    for _ in range(2):  # The second time, no test is running.
        for shutdown in list(hass._shutdown_jobs):
            await hass.async_run_hass_job(shutdown.job, *shutdown.args)
        assert ["stopped in the middle" in text for text in automation.told] == [True]


async def test_a_nightly_test_that_was_missed_runs_once_at_the_start(hass, connect, automation):
    bridge = await connect()
    bridge.simulate(short=[2])
    await schedule_test(automation, -60)
    for _ in range(2):
        await automation.restart_home_assistant(bridge.entry)
        await until(lambda: automation.told, ["Faulty outputs: 2. Untested: 0."])
        await automation.is_done()
    assert automation.titles == ["The nightly LED test of Bar did not pass"]


async def test_a_nightly_test_that_was_missed_by_hours_is_reported(hass, connect, automation):
    bridge = await connect()
    await schedule_test(automation, -2 * 3600)
    await automation.restart_home_assistant(bridge.entry)
    assert hass.states.get("automation.it").attributes["last_triggered"] is None
    script = hass.data["automation"].get_entity("automation.it").action_script
    script.last_triggered = dt.utcnow() - timedelta(hours=26)
    await act(hass, "automation.turn_off", "automation.it")
    await act(hass, "automation.turn_on", "automation.it")
    await automation.restart_home_assistant(bridge.entry)
    await until(lambda: ["was not running" in text for text in automation.told], [True])
    assert bridge.ask("GET", "chains/bar/selftest") == {}


async def test_a_nightly_test_that_cannot_run_says_why(hass, connect, automation):
    bridge = await connect(on_loss={"hold_s": "forever"})
    await schedule_test(automation, 3600, patience={"seconds": 0.2})

    async def run():
        automation.told.clear()
        await act(hass, "automation.trigger", "automation.it")
        return "|".join(automation.told)

    send_sacn(9)
    await becomes(hass, CONSOLE, "on")
    assert (await run(), bridge.ask("GET", "chains/bar/selftest")) == ("", {})
    await end_the_show(hass)
    assert "refused" in await run()  # The console's last look is still held.
    bridge.simulate(cut=True, cut_reads=1)
    await becomes(hass, "binary_sensor.bar_link", "on")
    assert "MISO" in await run()
    bridge.write(chains=[BAR | {"id": "cove"}])
    bridge.ask("POST", "reload")
    await becomes(hass, "button.bar_self_test", None)
    assert "no longer exists" in await run()
    bridge.stop()
    await becomes(hass, CONSOLE, "unavailable")
    assert "The bridge does not answer" in await run()


async def start_a_show(hass):
    send_sacn(*[9] * 7)
    await becomes(hass, CONSOLE, "on")


def terminate():
    send_sacn(*[9] * 7, terminated=True)


async def end_the_show(hass):
    terminate()
    await becomes(hass, CONSOLE, "off")


@pytest.fixture
async def theatre(hass, connect, automation):
    """Return a bridge whose show is on. Its `raised` counts the automation's commands."""

    async def start(hold_s=0, **inputs):
        on_loss = {"hold_s": hold_s, "then": "blackout", "fade_s": 0}
        bridge = await connect(lights=[WASH, HOUSE], on_loss=on_loss)
        calls = async_capture_events(hass, "call_service")
        bridge.raised = lambda: sum(call.data["domain"] == "light" for call in calls)
        defaults = {"lights": {"entity_id": "light.house"}, "silence": {"seconds": 1}}
        await automation.set_up("house_lights", console=CONSOLE, **defaults | inputs)
        await start_a_show(hass)
        return bridge

    return start


async def test_house_lights_outlast_a_blackout_after_a_long_hold(hass, theatre, automation):
    bridge = await theatre(hold_s=3)
    for shows in (1, 2):
        await start_a_show(hass)
        await end_the_show(hass)
        await until(lambda: bridge.levels()[5:7], [0, AT_80_PERCENT])
        await automation.is_done()
        assert (bridge.raised(), automation.told) == (shows, [])


@pytest.mark.parametrize("side", ["bridge", "home assistant"])
@pytest.mark.parametrize("when", ["during the silence", "as the show ends"])
async def test_house_lights_come_on_once_after_a_restart(hass, theatre, automation, side, when):
    bridge = await theatre()

    async def restart():
        if side == "bridge":
            await restart_bridge(hass, bridge)
        else:
            await automation.restart_home_assistant(bridge.entry, terminate)

    if when == "during the silence":
        await end_the_show(hass)
    await restart()
    assert bridge.raised() == 0
    await until(lambda: bridge.status()["lights"]["house"]["on"], True)
    await until(bridge.raised, 1)
    await automation.is_done()
    await restart()
    await asyncio.sleep(1.5)
    assert (bridge.raised(), automation.told) == (1, [])


@pytest.mark.parametrize("side", ["bridge", "home assistant"])
async def test_house_lights_stay_down_if_the_show_goes_on(hass, theatre, automation, side):
    bridge = await theatre(silence={"seconds": 1.5})
    if side == "bridge":
        await restart_bridge(hass, bridge)
    else:
        await end_the_show(hass)
        await automation.restart_home_assistant(bridge.entry)
    for _ in range(5):
        await start_a_show(hass)
        await asyncio.sleep(0.4)
    assert bridge.raised() == 0


@pytest.mark.parametrize("show_has_ended", [False, True])
async def test_a_bridge_that_stays_away_is_reported_and_house_lights_follow_its_return(
    hass, theatre, automation, show_has_ended
):
    bridge = await theatre(patience={"seconds": 0.5})
    if show_has_ended:
        await end_the_show(hass)
    bridge.stop(signal.SIGKILL)
    await until(lambda: ["stopped answering" in text for text in automation.told], [True])
    await hass.async_add_executor_job(bridge.start)
    await becomes(hass, "light.house", "on")
    await asyncio.sleep(0.7)
    assert (bridge.raised(), len(automation.told)) == (1, 1)


@pytest.mark.parametrize("show_has_ended", [False, True])
async def test_a_bridge_that_is_away_when_home_assistant_restarts_in_a_show_is_reported(
    hass, theatre, automation, show_has_ended
):
    bridge = await theatre(patience={"seconds": 0.3})
    if show_has_ended:
        await end_the_show(hass)
    await automation.restart_home_assistant(bridge.entry, bridge.stop)
    await until(lambda: ["stopped answering" in text for text in automation.told], [True])
    await hass.async_add_executor_job(bridge.start)
    await hass.config_entries.async_reload(bridge.entry.entry_id)  # As its next retry would.
    await becomes(hass, "light.house", "on")
    await automation.is_done()
    # With no show to follow, a bridge that is away is not this automation's business.
    await automation.restart_home_assistant(bridge.entry, bridge.stop)
    await automation.is_done()
    assert (bridge.raised(), len(automation.told)) == (1, 1)


async def test_house_lights_that_stay_dark_are_named(hass, theatre, automation):
    area = ar.async_get(hass).async_create("House")
    lights = {"area_id": area.id, "entity_id": ["light.removed"]}
    await theatre(hold_s="forever", lights=lights, patience={"seconds": 0.5})
    device_id = er.async_get(hass).async_get("light.house").device_id
    dr.async_get(hass).async_update_device(device_id, area_id=area.id)
    await end_the_show(hass)
    await until(lambda: len(automation.told), 1)
    assert "house is still under the console's control" in automation.told[0]
    assert "light.removed is unavailable or no longer exists" in automation.told[0]


@pytest.mark.parametrize("chosen", ["light.house", "light.all"])
async def test_house_lights_that_blackout_keeps_dark_are_named(hass, theatre, automation, chosen):
    group = {"platform": "group", "name": "All", "entities": ["light.house"]}
    assert await async_setup_component(hass, "light", {"light": [group]})
    bridge = await theatre(lights={"entity_id": chosen}, patience={"seconds": 0.5})
    await act(hass, "switch.turn_on", "switch.stage_blackout")
    await end_the_show(hass)
    await until(lambda: automation.told, ["house is dark because Blackout is on."])
    await act(hass, "switch.turn_off", "switch.stage_blackout")
    assert "blackout" not in hass.states.get("light.house").attributes
    await until(lambda: bridge.levels()[6] > 0)


async def test_each_picker_offers_the_entities_that_fit(hass, connect):
    bridge = await connect()
    entities = er.async_entries_for_config_entry(er.async_get(hass), bridge.entry.entry_id)

    def offered(name, key):
        blueprint = load_yaml(ROOT / f"blueprints/automation/dm16x/{name}.yaml")["blueprint"]
        wanted = blueprint["input"][key]["selector"]["entity"]["filter"]
        return [
            entity.entity_id
            for entity in entities
            if entity.domain == wanted["domain"]
            and wanted.get("device_class") in (None, entity.original_device_class)
        ]

    assert "button.bar_self_test" in offered("nightly_test", "self_test")
    for name in ("nightly_test", "house_lights"):
        assert offered(name, "console") == [CONSOLE]
    assert offered("led_failed", "faults") == ["event.bar_fault"]
