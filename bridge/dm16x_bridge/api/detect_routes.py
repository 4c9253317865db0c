"""Serves programs that set a chain up without the guide's questions."""

from __future__ import annotations

import asyncio
from dataclasses import replace
from typing import TYPE_CHECKING

from aiohttp import web

from dm16x_bridge.api.bodies import DetectBody, FinishBody, ProposeBody
from dm16x_bridge.api.changes import CHANGES
from dm16x_bridge.api.routing import route
from dm16x_bridge.api.setup_progress import (
    PROGRESS,
    Progress,
    borrow_bus,
    choices_of_body,
    end_set_up,
    file_for,
    plan_for,
    prepare,
    return_bus,
    save,
)
from dm16x_bridge.config.ids import TRIAL_ID
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.lights.home import Command
from dm16x_bridge.runtime import config_file
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import quoted

if TYPE_CHECKING:
    from dm16x_bridge.commissioning.draft import Draft
    from dm16x_bridge.commissioning.survey import Survey

_POLL_S = 0.25


@route("POST", "/api/v1/setup/detect", DetectBody)
async def detect(bridge: Bridge, request: web.Request, body: DetectBody) -> Json:
    """Counts the chips on a bus, finds the outputs that have LEDs, and starts a trial light."""
    from dm16x_bridge.commissioning import trial
    from dm16x_bridge.commissioning.procedure import Procedure
    from dm16x_bridge.commissioning.questions import Unattended

    progress = request.app[PROGRESS]
    async with progress.lock:
        draft = await prepare(bridge, progress, choices_of_body(body))
        bridge.setting_up = True
        await borrow_bus(bridge, draft.job.chain)
        try:
            procedure = Procedure(replace(draft.job, finds_lights=False), Unattended())
            survey = await asyncio.to_thread(procedure.run)
            if survey.problem:
                raise RefusedError(survey.problem)
            await progress.changes.begin_trial(
                lambda saved: trial.trial_config(saved, draft, survey)
            )
            await bridge.command({TRIAL_ID: Command(on=False)})
        except BaseException:
            await end_set_up(bridge, progress)
            raise
        await return_bus(bridge)
        progress.detected = draft, survey
        progress.auto_end = asyncio.create_task(_end_with_the_trial(bridge, progress))
    return {
        "chip": survey.settings.spec.name,
        "chips": survey.settings.count,
        "outputs": survey.settings.outputs,
        "leds": trial.leds_of(survey),
        "light": TRIAL_ID,
        "notes": _notes(body, draft, survey),
    }


@route("POST", "/api/v1/setup/propose", ProposeBody)
async def propose(bridge: Bridge, request: web.Request, body: ProposeBody) -> Json:
    """Returns the lights that follow from the `colors` of the first LEDs, and changes nothing."""
    draft, survey = await _with_colors(bridge, request, body)
    proposal = await plan_for(bridge, draft, survey, "Light")
    content = await file_for(bridge, proposal)
    review = await request.app[CHANGES].review(content, await config_file.checked(bridge, content))
    return {
        "lights": proposal.new_lights,
        "dark": proposal.dark,
        "changes": proposal.changes,
        "review": review.as_json(),
    }


@route("POST", "/api/v1/setup/finish", FinishBody)
async def finish(bridge: Bridge, request: web.Request, body: FinishBody) -> Json:
    """Saves the chain with those lights, and turns them on at half."""
    progress = request.app[PROGRESS]
    async with progress.lock:
        draft, survey = await _with_colors(bridge, request, body)
        revision = config_file.revision_of(await config_file.read(bridge))
        saved = await save(bridge, progress, draft, survey, body.name, revision)
        await end_set_up(bridge, progress)
    return saved


async def _end_with_the_trial(bridge: Bridge, progress: Progress) -> None:
    """Ends the set-up once a reload has replaced the trial light."""
    while progress.changes.has_trial:
        await asyncio.sleep(_POLL_S)
    async with progress.lock:
        await end_set_up(bridge, progress)


async def _with_colors(
    bridge: Bridge, request: web.Request, body: ProposeBody
) -> tuple[Draft, Survey]:
    """Returns what was detected, with the lights that the body's colours make."""
    from dm16x_bridge.commissioning import trial

    detected = request.app[PROGRESS].detected
    if detected is None or not request.app[CHANGES].has_trial:
        raise RefusedError("No chain is being set up. Detect it first.")
    draft, survey = detected
    return draft, await bridge.parser.run(trial.with_lights, draft, survey, list(body.colors))


def _notes(body: DetectBody, draft: Draft, survey: Survey) -> list[str]:
    chain = draft.job.chain
    old = draft.entry_in_file
    notes = []
    if old:
        notes.append(
            f"Until it is saved, the trial replaces the chain {quoted(chain.id)}. "
            "Saving keeps that chain's settings, and its lights as far as they fit."
        )
    clock = chain.wiring.pwm_clock
    if clock and clock.gpio is None and not (body.pwm_clock or "pwm_clock" in (old or ())):
        notes.append(f"GCK is taken to have an oscillator of {clock.hz / 1e6:g} MHz.")
    if survey.chip_is_unsure:
        notes.append(survey.verdicts.all["link"].detail)
    if survey.leds is None and not chain.simulated:
        notes.append("This chain cannot tell where LEDs are, so every output is taken.")
    return [*notes, *survey.notes]
