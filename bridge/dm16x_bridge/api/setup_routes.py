"""Routes that find a chain's chips and LEDs. What they try runs on the bridge, unsaved."""

import asyncio
import time
from dataclasses import dataclass
from pathlib import Path

from aiohttp import web

from dm16x_bridge.api import editing
from dm16x_bridge.api.bodies import DetectBody, FinishBody, ProposeBody
from dm16x_bridge.api.editing import EDITING
from dm16x_bridge.api.routing import route
from dm16x_bridge.chips.catalog import CHIPS
from dm16x_bridge.config import edit
from dm16x_bridge.config.model import Config
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.lights.home import Command
from dm16x_bridge.output.bus import Bus
from dm16x_bridge.output.connection import check_devices
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.setup import draft, wiring
from dm16x_bridge.setup.draft import TRIAL, Draft
from dm16x_bridge.status.lights import Json

_PROOF_S = 5.0
_UNSAVED = "Set-up is trying a chain that is not saved yet. Finish or cancel it under Set up."
_NO_LEDS = (
    "The chips answer, but no output has an LED. Check that the LED supply is on and shares its "
    "ground, that each LED's anode is on the supply, and that the resistor on REXT is fitted."
)


@dataclass
class Progress:
    draft: Draft | None = None
    before: Config | None = None
    revision: str = ""


PROGRESS = web.AppKey("set-up", Progress)


@route("GET", "/api/v1/setup")
async def setup_choices(_: Bridge, __: web.Request) -> Json:
    """Each chip's wires to a Raspberry Pi's header, and this machine's SPI buses."""
    buses = sorted(map(str, Path("/dev").glob("spidev*.0")))
    chips = {
        chip: {"wires": wiring.wires(chip), "rext_ohms": wiring.usual_rext_ohms(chip)}
        for chip in CHIPS
    }
    return {"chips": chips, "buses": buses}


@route("POST", "/api/v1/setup/detect", DetectBody)
async def detect(bridge: Bridge, request: web.Request, body: DetectBody) -> Json:
    """Counts the chips on a bus, and finds the outputs that have LEDs, at a low current."""
    progress = request.app[PROGRESS]
    async with request.app[EDITING]:
        await _end_trial(bridge, progress)
        raw = await editing.read(bridge)
        values = await bridge.parser.run(edit.read_tree, raw, bridge.file.name)
        own = await bridge.parser.run(draft.begin, values, body.chip, body.spi, body.latch)
        progress.before, progress.revision = bridge.rig.file, editing.revision_of(raw)
        try:
            notes = await _try(bridge, own)
        except BridgeError:
            await bridge.reload(progress.before)
            raise
        progress.draft, bridge.problems["trial"] = own, _UNSAVED
    chips = own.chain["count"]
    found = {"chips": chips, "outputs": chips * CHIPS[body.chip].spec.outputs, "leds": own.leds}
    return found | {"light": TRIAL, "notes": notes}


async def _try(bridge: Bridge, own: Draft) -> list[str]:
    unknown = await bridge.parser.run(Draft.to_count, own)
    await asyncio.to_thread(check_devices, unknown)  # Before any light goes out for it.
    await bridge.reload(await bridge.parser.run(draft.as_config, own.rest))
    own.chain["count"] = await asyncio.to_thread(draft.count_chips, unknown)
    trial = await bridge.parser.run(Draft.trial, own, own.chain["count"])
    chain = trial.chains[TRIAL]
    await asyncio.to_thread(draft.check_wires, chain)
    await bridge.reload(trial)
    await bridge.command({TRIAL: Command(on=False)})
    notes = [f'Saving replaces the chain "{own.replaces}" and its lights.'] * bool(own.replaces)
    if not chain.reports_faults:
        own.leds = list(range(chain.settings.outputs))
        return [*notes, "This chip cannot tell where LEDs are, so every output is taken."]
    await _until_proved(bridge.rig.lanes[TRIAL].bus)
    test = await bridge.selftest(TRIAL, force=True)
    if test.problem:
        raise RefusedError(test.problem)
    absent = {output for output, kind in test.findings.faults if kind == "open"}
    own.leds = [output for output in range(chain.settings.outputs) if output not in absent]
    if not own.leds:
        raise RefusedError(_NO_LEDS)
    if unjudged := int(test.findings.untested("open").sum()):
        notes.append(f"{unjudged} outputs could not be judged, and are taken to have LEDs.")
    return [*notes, *test.limits]


async def _until_proved(bus: Bus) -> None:
    """A new bus needs a few readings. If they do not come, the self-test says why."""
    deadline = time.monotonic() + _PROOF_S
    while not bus.display.watch.reader.sighted and time.monotonic() < deadline:
        await asyncio.sleep(0.02)


@route("POST", "/api/v1/setup/propose", ProposeBody)
async def propose(bridge: Bridge, request: web.Request, body: ProposeBody) -> Json:
    """The lights that follow from the `colors` of the first LEDs. Nothing is changed."""
    own = _detected(bridge, request)
    values, found = await bridge.parser.run(Draft.finished, own, "Light", list(body.colors))
    return {"lights": values["lights"][-len(found.lights) :], "dark": found.dark}


@route("POST", "/api/v1/setup/finish", FinishBody)
async def finish(bridge: Bridge, request: web.Request, body: FinishBody) -> Json:
    """Saves the chain with those lights, and turns them on at half."""
    async with request.app[EDITING]:
        own = _detected(bridge, request)
        values, found = await bridge.parser.run(Draft.finished, own, body.name, list(body.colors))
        content = await bridge.parser.run(edit.rewritten, await editing.read(bridge), values)
        answer = await editing.save(bridge, content, request.app[PROGRESS].revision)
        made = [light["id"] for light in values["lights"][-len(found.lights) :]]
        await bridge.command(dict.fromkeys(made, Command(on=True, brightness=0.5)))
    return answer | {"lights": made}


@route("DELETE", "/api/v1/setup")
async def cancel(bridge: Bridge, request: web.Request) -> Json:
    """Goes back to what ran before the detection."""
    async with request.app[EDITING]:
        await _end_trial(bridge, request.app[PROGRESS])
    return {}


def _detected(bridge: Bridge, request: web.Request) -> Draft:
    own = request.app[PROGRESS].draft
    if own is None or "trial" not in bridge.problems:
        raise RefusedError("No chain is being set up. Detect it first.")
    return own


async def _end_trial(bridge: Bridge, progress: Progress) -> None:
    if progress.before and "trial" in bridge.problems:
        await bridge.reload(progress.before)
