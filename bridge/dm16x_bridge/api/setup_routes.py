"""Serves the routes of the guided set-up, which asks its questions one at a time."""

import asyncio
from dataclasses import dataclass, field

from aiohttp import web

from dm16x_bridge.api import editing
from dm16x_bridge.api.bodies import AnswerBody, DetectBody, GuideBody, SaveBody, StepBody
from dm16x_bridge.api.editing import EDITING
from dm16x_bridge.api.guide import Guide, borrow_bus, return_bus
from dm16x_bridge.api.routing import BRIDGE, route
from dm16x_bridge.commissioning import wiring
from dm16x_bridge.commissioning.changes import Proposal, plan_changes
from dm16x_bridge.commissioning.draft import TRIAL, Choices, Draft, draft_of_choices
from dm16x_bridge.commissioning.report import report
from dm16x_bridge.commissioning.survey import Survey
from dm16x_bridge.config import edit
from dm16x_bridge.config.model import Chain, Config
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.hardware.chips.catalog import CHIPS
from dm16x_bridge.hardware.linux import advice, header
from dm16x_bridge.lights.home import Command
from dm16x_bridge.output.connection import check_devices
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.status.lights import Json

IDLE_S = 1800.0  # Set-up that nobody goes on with ends by itself, so that the lights come back.
_ANSWER_S = 2.0  # A request waits this long for the next step. After that, the page asks again.


@dataclass
class Progress:
    """Holds the set-up that is under way. A bridge runs one at a time."""

    guide: Guide | None = None
    ender: asyncio.Task[None] | None = None  # Ends a set-up that nobody finishes or cancels.
    review: tuple[tuple[str, str], Json] | None = None  # By the step and the file's revision.
    # What a program's own detection has found, and what ran before its trial light.
    detected: tuple[Draft, Survey] | None = None
    before: Config | None = field(default=None, repr=False)


PROGRESS = web.AppKey("set-up", Progress)


def install(app: web.Application) -> None:
    async def darken(app: web.Application) -> None:
        if guide := app[PROGRESS].guide:
            await guide.cancel()

    app[PROGRESS] = Progress()
    app.on_cleanup.append(darken)


@route("GET", "/api/v1/setup")
async def setup_choices(bridge: Bridge, _: web.Request) -> Json:
    """Each chip's wires to a Raspberry Pi's header, this machine's SPI buses, and its chains."""
    buses = header.spi_buses()
    chains = bridge.rig.file.chains
    return {
        "chips": {chip: wiring.describe_chip(chip) for chip in CHIPS},
        "boards": {wiring.COLORS_SHIELD: wiring.describe_colors_shield()},
        "buses": buses,
        "spi_advice": None if buses else advice.turn_spi_on(),
        "pi_clock_advice": wiring.why_no_pi_clock(),
        "header_pins": wiring.HEADER_PINS,
        "bus_gpios": wiring.BUS_GPIOS,
        "chains": {key: _choices_of(chain) for key, chain in chains.items() if key != TRIAL},
    }


@route("GET", "/api/v1/setup/guide")
async def guide_step(bridge: Bridge, request: web.Request) -> Json:
    """Where the guided set-up stands: its `state`, and the question or the result."""
    return await _describe(bridge, request.app[PROGRESS])


@route("POST", "/api/v1/setup/guide", GuideBody)
async def start_guide(bridge: Bridge, request: web.Request, body: GuideBody) -> Json:
    """Starts the guided set-up of a chain. Its lights are dark until set-up ends."""
    progress = request.app[PROGRESS]
    async with request.app[EDITING]:
        if progress.guide and not progress.guide.procedure.survey.problem:
            raise RefusedError("Set-up is already under way. Finish it or cancel it first.")
        if "blackout" in bridge.problems:
            raise RefusedError("Set-up has to light LEDs. Release the blackout first.")
        draft = await prepare(bridge, progress, choices_of_body(body, thorough=body.thorough))
        bridge.setting_up = True
        await borrow_bus(bridge, draft.job.chain)
        progress.guide = Guide(draft, body.model_dump(exclude_unset=True))
        progress.guide.start()
    return await _next_step(request)


@route("POST", "/api/v1/setup/guide/answer", AnswerBody)
async def answer(_: Bridge, request: web.Request, body: AnswerBody) -> Json:
    """Answers the question of this `step`. An `answer` of null skips it."""
    _guide_at(request, body.step).answer(body.answer)
    return await _next_step(request)


@route("POST", "/api/v1/setup/guide/back", StepBody)
async def back(_: Bridge, request: web.Request, body: StepBody) -> Json:
    """Goes back from this `step` to the question before it."""
    async with request.app[EDITING]:
        _guide_at(request, body.step).go_back()
    return await _next_step(request)


@route("POST", "/api/v1/setup/guide/save", SaveBody)
async def save_guide(bridge: Bridge, request: web.Request, body: SaveBody) -> Json:
    """Saves the changes that the last `step` lists. New lights get the `name`, and turn on."""
    progress = request.app[PROGRESS]
    async with request.app[EDITING]:
        guide = _guide_at(request, body.step)
        survey = guide.procedure.survey
        if guide.question or survey.problem or progress.review is None:
            raise RefusedError("Set-up has nothing to save yet.")
        (_, revision), _ = progress.review
        saved = await save(bridge, guide.draft, survey, body.name, revision)
        await end_set_up(bridge, progress)
    return saved


@route("DELETE", "/api/v1/setup")
async def cancel(bridge: Bridge, request: web.Request) -> Json:
    """Ends any set-up without saving, and goes back to what ran before."""
    async with request.app[EDITING]:
        await end_set_up(bridge, request.app[PROGRESS])
    return {}


def choices_of_body(body: DetectBody, *, thorough: bool = False) -> Choices:
    pins: dict[str, int | None] = {pin: line for pin, line in (body.pins or {}).items()}  # noqa: C416
    if body.latch is not None:
        pins["latch"] = body.latch
    return Choices(
        board=body.chip,
        chain=body.chain,
        spi=body.spi,
        pins=pins,
        readback=body.readback,
        count=body.count,
        pwm_clock=body.pwm_clock,
        thorough=thorough,
    )


async def prepare(bridge: Bridge, progress: Progress, choices: Choices) -> Draft:
    """End any earlier set-up, and check the choices before any light goes out for them."""
    draft = await bridge.parser.run(draft_of_choices, await editing.read(bridge), choices)
    await asyncio.to_thread(check_devices, draft.job.chain)
    await end_set_up(bridge, progress)
    return draft


async def plan_for(bridge: Bridge, draft: Draft, survey: Survey, name: str) -> Proposal:
    return await bridge.parser.run(plan_changes, await editing.read(bridge), draft, survey, name)


async def save(bridge: Bridge, draft: Draft, survey: Survey, name: str, revision: str) -> Json:
    """Save what was found, unless the file is past `revision`, and turn new lights on at half."""
    if not name.strip():
        raise BridgeError("The light needs a name.")
    plan = await plan_for(bridge, draft, survey, name.strip())
    content = await bridge.parser.run(edit.rewritten, await editing.read(bridge), plan.values)
    saved = await editing.save(bridge, content, revision)
    made = [light["id"] for light in plan.new_lights]
    await bridge.command(dict.fromkeys(made, Command(on=True, brightness=0.5)))
    return saved | {"lights": made, "changes": plan.changes}


async def end_set_up(bridge: Bridge, progress: Progress) -> None:
    """Call it with EDITING held."""
    if progress.ender and progress.ender is not asyncio.current_task():
        progress.ender.cancel()
    if progress.guide:
        await progress.guide.cancel()
    progress.guide = progress.review = progress.detected = None
    await return_bus(bridge)
    if progress.before and "trial" in bridge.problems:
        await bridge.reload(progress.before)
    bridge.setting_up = False  # Last, since clients take a light that is missing now as removed.
    bridge.changed.set()


def _guide_at(request: web.Request, step: str) -> Guide:
    guide = request.app[PROGRESS].guide
    if guide is None:
        raise RefusedError("Set-up is not under way. It was finished or cancelled, or timed out.")
    guide.check_step(step)
    return guide


async def _next_step(request: web.Request) -> Json:
    app, progress = request.app, request.app[PROGRESS]

    async def end_when_idle() -> None:
        await asyncio.sleep(IDLE_S)
        async with app[EDITING]:
            await end_set_up(app[BRIDGE], progress)

    if progress.ender:
        progress.ender.cancel()
    progress.ender = asyncio.create_task(end_when_idle())
    if progress.guide:
        await progress.guide.until_idle(_ANSWER_S)
    return await _describe(app[BRIDGE], progress)


async def _describe(bridge: Bridge, progress: Progress) -> Json:
    guide = progress.guide
    if guide is None:
        return {"state": "idle"}
    if guide.is_working:
        return {"state": "working", "activity": guide.activity, "choices": guide.choices}
    survey, question = guide.procedure.survey, guide.question
    step: Json = {
        "step": guide.step,
        "choices": guide.choices,
        "answered": guide.procedure.answered,
        "chip": survey.settings.spec.name,
        "chips": survey.settings.count,
        "leds": None if survey.leds is None else len(survey.leds),
    }
    if question:
        asked = {"kind": question.kind, "text": question.text, "hint": question.hint}
        answers = [choice._asdict() for choice in question.choices]
        return step | {"state": "question", "question": asked | {"answers": answers}}
    step["verdicts"] = {key: verdict._asdict() for key, verdict in survey.verdicts.all.items()}
    step["report"] = report([(guide.draft.job.chain, survey.verdicts)])
    if survey.problem:
        return step | {"state": "failed", "problem": survey.problem}
    return step | await _review(bridge, progress, guide)


async def _review(bridge: Bridge, progress: Progress, guide: Guide) -> Json:
    """List what saving would change in the file as it is now."""
    survey = guide.procedure.survey
    key = guide.step, editing.revision_of(await editing.read(bridge))
    if progress.review and progress.review[0] == key:
        return progress.review[1]
    review: Json
    try:
        plan = await plan_for(bridge, guide.draft, survey, "Light")
    except BridgeError as error:
        review = {"state": "failed", "problem": f"What was found does not fit the file.\n{error}"}
    else:
        review = {"state": "review", "changes": plan.changes, "kept": plan.kept, "dark": plan.dark}
        review |= {"notes": survey.notes, "needs_name": bool(plan.new_lights)}
    progress.review = key, review
    return review


def _choices_of(chain: Chain) -> Json:
    """Describe a chain's wiring in the terms of the page's form."""
    settings, clock = chain.settings, chain.wiring.pwm_clock
    is_from_pi = clock and (clock.gpio is not None or clock.pwm)
    return {
        "name": chain.name,
        "chip": settings.spec.name,
        "spi": chain.wiring.spi,
        "pins": dict(chain.wiring.pins),
        "readback": settings.readback,
        "count": settings.count,
        "pwm_clock": "pi" if is_from_pi else clock and clock.hz,
    }
