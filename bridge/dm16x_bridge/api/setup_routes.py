"""Serves the routes of the guided set-up, which asks its questions one at a time."""

from __future__ import annotations

import asyncio
from typing import TYPE_CHECKING

from aiohttp import web

from dm16x_bridge.api.bodies import AnswerBody, GuideBody, SaveBody, StepBody
from dm16x_bridge.api.changes import CHANGES
from dm16x_bridge.api.routing import BRIDGE, route
from dm16x_bridge.api.setup_progress import (
    PROGRESS,
    Progress,
    ShownReview,
    borrow_bus,
    choices_of_body,
    end_set_up,
    file_for,
    plan_for,
    prepare,
    save,
)
from dm16x_bridge.changes.review import Review
from dm16x_bridge.commissioning import wiring
from dm16x_bridge.config.ids import TRIAL_ID
from dm16x_bridge.config.model import Chain
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.hardware.chips.catalog import CHIPS
from dm16x_bridge.hardware.linux import advice, header
from dm16x_bridge.lights.light import Light
from dm16x_bridge.runtime import config_file
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.status.lights import Json

if TYPE_CHECKING:
    from dm16x_bridge.api.guide import Guide

IDLE_S = 1800.0  # Set-up that nobody goes on with ends by itself, so that the lights come back.
_ANSWER_S = 2.0  # A request waits this long for the next step. After that, the page asks again.


def install(app: web.Application) -> None:
    """Gives the app its record of set-up, and makes a bridge that stops darken the chips."""

    async def darken(app: web.Application) -> None:
        if guide := app[PROGRESS].guide:
            await guide.cancel()

    app[PROGRESS] = Progress(app[CHANGES])
    app.on_cleanup.append(darken)


@route("GET", "/api/v1/setup")
async def setup_choices(bridge: Bridge, _: web.Request) -> Json:
    """Returns each chip's wires to a Pi's header, this machine's SPI buses, and its chains."""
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
        "chains": {key: _choices_of(chain) for key, chain in chains.items() if key != TRIAL_ID},
    }


@route("GET", "/api/v1/setup/guide")
async def guide_step(bridge: Bridge, request: web.Request) -> Json:
    """Returns where the guided set-up stands: its `state`, and the question or the result."""
    return await _describe(bridge, request.app[PROGRESS])


@route("POST", "/api/v1/setup/guide", GuideBody)
async def start_guide(bridge: Bridge, request: web.Request, body: GuideBody) -> Json:
    """Starts the guided set-up of a chain. Its lights are dark until set-up ends."""
    from dm16x_bridge.api.guide import Guide

    progress = request.app[PROGRESS]
    async with progress.lock:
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
    async with request.app[PROGRESS].lock:
        _guide_at(request, body.step).go_back()
    return await _next_step(request)


@route("POST", "/api/v1/setup/guide/save", SaveBody)
async def save_guide(bridge: Bridge, request: web.Request, body: SaveBody) -> Json:
    """Saves the changes that the last `step` lists. New lights get the `name`, and turn on."""
    progress = request.app[PROGRESS]
    async with progress.lock:
        guide = _guide_at(request, body.step)
        survey = guide.procedure.survey
        if guide.question or survey.problem or progress.review is None:
            raise RefusedError("Set-up has nothing to save yet.")
        saved = await save(
            bridge, progress, guide.draft, survey, body.name, progress.review.revision
        )
        await end_set_up(bridge, progress)
    return saved


@route("DELETE", "/api/v1/setup")
async def cancel(bridge: Bridge, request: web.Request) -> Json:
    """Ends any set-up without saving, and goes back to what ran before."""
    async with request.app[PROGRESS].lock:
        await end_set_up(bridge, request.app[PROGRESS])
    return {}


def _guide_at(request: web.Request, step: str) -> Guide:
    """Returns the guide if it is at this step, and raises RefusedError otherwise."""
    guide = request.app[PROGRESS].guide
    if guide is None:
        raise RefusedError("Set-up is not under way. It was finished or cancelled, or timed out.")
    guide.check_step(step)
    return guide


async def _next_step(request: web.Request) -> Json:
    """Restarts the idle timer, waits briefly for the next step, and describes it."""
    app = request.app
    progress = request.app[PROGRESS]

    async def end_when_idle() -> None:
        await asyncio.sleep(IDLE_S)
        async with progress.lock:
            await end_set_up(app[BRIDGE], progress)

    if progress.auto_end:
        progress.auto_end.cancel()
    progress.auto_end = asyncio.create_task(end_when_idle())
    if progress.guide:
        await progress.guide.until_idle(_ANSWER_S)
    return await _describe(app[BRIDGE], progress)


async def _describe(bridge: Bridge, progress: Progress) -> Json:
    """Returns where set-up stands, as the page shows it."""
    guide = progress.guide
    if guide is None:
        return {"state": "idle"}
    if guide.is_working:
        return {"state": "working", "activity": guide.activity, "choices": guide.choices}
    survey = guide.procedure.survey
    question = guide.question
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
    step |= _findings(guide)
    if survey.problem:
        return step | {"state": "failed", "problem": survey.problem}
    return step | await _review(bridge, progress, guide)


def _findings(guide: Guide) -> Json:
    """Returns what the checks have found, as single verdicts and as a report."""
    from dm16x_bridge.commissioning.report import report

    verdicts = guide.procedure.survey.verdicts
    return {
        "verdicts": {key: verdict._asdict() for key, verdict in verdicts.all.items()},
        "report": report([(guide.draft.job.chain, verdicts)]),
    }


async def _review(bridge: Bridge, progress: Progress, guide: Guide) -> Json:
    """Lists what saving would change in the file as it is now."""
    survey = guide.procedure.survey
    step = guide.step
    revision = config_file.revision_of(await config_file.read(bridge))
    shown = progress.review
    if shown and shown.step == step and shown.revision == revision:
        return shown.answer
    review: Json
    try:
        proposal = await plan_for(bridge, guide.draft, survey, "Light")
        content = await file_for(bridge, proposal)
        config = await config_file.checked(bridge, content)
    except BridgeError as error:
        review = {"state": "failed", "problem": f"What was found does not fit the file.\n{error}"}
    else:
        effects = await progress.changes.review(content, config)
        review = {
            "state": "review",
            "changes": proposal.changes,
            "review": effects.as_json(),
            "kept": _untouched(bridge.rig.file.lights_on(guide.draft.job.chain.id), effects),
            "dark": proposal.dark,
        }
        review |= {"notes": survey.notes, "needs_name": bool(proposal.new_lights)}
    progress.review = ShownReview(step, revision, review)
    return review


def _untouched(lights: list[Light], review: Review) -> list[str]:
    """Returns the names of those lights that a review says nothing of."""
    named = {light_id for item in review.items for light_id in item.lights}
    return [light.name for light in lights if light.id not in named]


def _choices_of(chain: Chain) -> Json:
    """Describes a chain's wiring in the terms of the page's form."""
    settings = chain.settings
    clock = chain.wiring.pwm_clock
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
