"""Serves programs that light the LEDs and name their colours themselves.

Such a program gets the checks that need no eyes, and then a trial light over all outputs.
"""

from collections.abc import Sequence
from dataclasses import replace

from dm16x_bridge.commissioning import pixels
from dm16x_bridge.commissioning.bench import LOW_CURRENT
from dm16x_bridge.commissioning.changes import found_entry
from dm16x_bridge.commissioning.draft import Draft, as_config, with_count
from dm16x_bridge.commissioning.survey import Survey
from dm16x_bridge.config.ids import TRIAL_ID
from dm16x_bridge.config.model import Config


def leds_of(survey: Survey) -> list[int]:
    return [output for output in range(survey.settings.outputs) if survey.may_have_led(output)]


def trial_config(running: Config, draft: Draft, survey: Survey) -> Config:
    """Puts one dimmer at a low current in the chain's place. No output counts as faulty."""
    spec = survey.settings.spec
    outputs = survey.settings.outputs
    stated = draft.job.chain
    chain = with_count(found_entry(draft, survey), stated, survey.settings.count)
    chain = chain | {"id": TRIAL_ID, "unused": list(range(outputs))}
    light = {"id": TRIAL_ID, "chain": TRIAL_ID, "count": outputs}
    if survey.trims_arrive and spec.rext_pins == 1:
        low = round(spec.trim_steps * LOW_CURRENT) - spec.trim_offset
        chain.pop("current_ma", None)
        chain["global_brightness"] = min(low, *stated.settings.global_brightness)
    else:
        light["white_balance"] = LOW_CURRENT
    trial = as_config({"chains": [chain], "lights": [light]})
    chains = {key: other for key, other in running.chains.items() if key != stated.id}
    lights = {key: other for key, other in running.lights.items() if other.chain != stated.id}
    return replace(running, chains={**chains, **trial.chains}, lights={**lights, **trial.lights})


def with_lights(draft: Draft, survey: Survey, colors: Sequence[str]) -> Survey:
    """Returns the survey with new lights, guessed from the colours of the first LEDs."""
    size = survey.settings.spec.outputs
    leds = leds_of(survey)
    samples = dict(zip(leds, colors, strict=False))
    guessed = pixels.guess_colors(samples, range(survey.settings.outputs), leds, size)
    free = {output: guessed[output] for output in survey.free_outputs(draft.job)}
    return replace(survey, new_lights=pixels.lights_of(free, leds, size))
