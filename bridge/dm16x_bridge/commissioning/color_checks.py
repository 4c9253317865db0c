"""Checks the colours of a chain's lights, and makes lights of the LEDs that are in none."""

from collections.abc import Sequence
from dataclasses import replace

from dm16x_bridge.commissioning import pixels
from dm16x_bridge.commissioning.color_search import (
    ColorSearch,
    ContradictionError,
    QuestionSkippedError,
    ask_color,
)
from dm16x_bridge.commissioning.pixels import WARM_WHITE, WHITE, FoundLight
from dm16x_bridge.commissioning.questions import Choice, Question
from dm16x_bridge.commissioning.session import Session
from dm16x_bridge.commissioning.verdicts import CONFIRMED, CORRECTED, FAILED, SKIPPED, UNTESTED
from dm16x_bridge.config.pinning import pixels_of
from dm16x_bridge.lights.light import EMITTERS, Light
from dm16x_bridge.text import quoted

_LOOKS_LIKE = {WHITE: {WHITE, WARM_WHITE}, "cold white": {WHITE}}  # By emitter, where it differs.
_CONTRADICTION = (
    "LEDs that each showed the same colour showed several when lit together. Look for a short "
    "between outputs. If all lit LEDs have one colour, answer with it, however many they are."
)
_COLORS_UNKNOWN = "The colours of the new LEDs are not known, so they become dimmers."
_LEDS_NOT_COUNTED = (
    "Set-up cannot tell which outputs of this chain have an LED, so a new light may "
    "have more pixels than you have wired. You can shorten it under Chains and lights."
)


def check_colors(session: Session) -> None:
    """Checks the file's lights. Then makes lights of the other LEDs, if that is wanted."""
    job = session.job
    survey = session.survey
    verdicts = session.verdicts
    colored = [light for light in survey.lights(job) if light.type != "dimmer"]
    found = None
    session.bench.start()
    try:
        wrong = _check_lights(session, colored)
        found = ColorSearch(session, survey.free_outputs(job)).run() if job.finds_lights else []
        _give_verdict(session, wrong, found, any_checked=bool(colored or found))
        if survey.settings.matrix and not (colored or found):
            _check_matrix_of_dimmers(session)
    except QuestionSkippedError:
        verdicts.note("colors", UNTESTED, SKIPPED)
    except ContradictionError:
        verdicts.note("colors", FAILED, _CONTRADICTION)
    new_leds = list(filter(survey.may_have_led, survey.free_outputs(job)))
    if found is None and job.finds_lights and new_leds:
        found = [FoundLight("dimmer", new_leds)]
        survey.notes.append(_COLORS_UNKNOWN)
    if found and survey.leds is None and not survey.settings.matrix:
        survey.notes.append(_LEDS_NOT_COUNTED)
    survey.new_lights = found or []
    session.bench.light()
    if job.finds_lights and not (job.lights or survey.new_lights):
        raise session.no_light("colors")


def choose_simulated_lights(session: Session) -> None:
    """Asks what a simulated chain should have, as there are no LEDs to look at."""
    job = session.job
    survey = session.survey
    free = survey.free_outputs(job)
    choices = tuple(
        Choice(kind, "Dimmers" if kind == "dimmer" else f"{kind.upper()} pixels")
        for kind, emitters in EMITTERS.items()
        if len(emitters) <= len(free)
    )
    if job.finds_lights and choices:
        text = "This chain is simulated. What should its outputs drive?"
        kind = session.interview.ask(Question("type", text, choices)) or "dimmer"
        whole = len(free) - len(free) % len(EMITTERS[kind])
        survey.new_lights = [FoundLight(kind, free[:whole])]


def _give_verdict(
    session: Session, wrong: list[Light], found: list[FoundLight] | None, *, any_checked: bool
) -> None:
    verdicts = session.verdicts
    if wrong:
        names = ", ".join(quoted(light.name) for light in wrong)
        detail = f"Other colours lit than the file says, or none, in {names}. Check the wiring."
        verdicts.note("colors", FAILED, detail)
    elif found is None:
        verdicts.note("colors", FAILED, "The answers fit no arrangement of the LEDs.")
    elif session.survey.rewired:
        verdicts.note("colors", CORRECTED, "A light's LEDs are wired in another order.")
    elif any_checked:
        verdicts.note("colors", CONFIRMED)
    else:
        verdicts.note("colors", UNTESTED, "The chain has no light with colours.")


def _check_matrix_of_dimmers(session: Session) -> None:
    outputs = range(session.survey.settings.outputs)
    if ColorSearch(session, outputs).run():
        session.verdicts.note("colors", CONFIRMED)
    else:
        session.verdicts.note("colors", FAILED, "The LEDs did not light in any clear colours.")


def _check_lights(session: Session, lights: list[Light]) -> list[Light]:
    """Corrects the lights whose emitters are in another order. Returns those that stay wrong."""
    if _show_their_colors(session, lights) or _fit_when_mirrored(session):
        return []
    wrong = []
    for light in lights:
        if len(lights) > 1 and _show_their_colors(session, [light]):
            continue
        outputs = _rewired_outputs(session, light)
        if outputs is None:
            wrong.append(light)
        elif outputs != list(light.outputs[: len(outputs)]):
            session.survey.rewired[light.id] = outputs
    return wrong


def _fit_when_mirrored(session: Session) -> bool:
    """Whether the lights show their colours once each chip's outputs are reversed. If so, it moves
    them.

    That is the case for lights that were made before set-up corrected the order of the outputs.
    """
    job = session.job
    survey = session.survey
    if survey.settings.mirrored == job.chain.settings.mirrored:
        return False
    lights = survey.lights(job)
    moved = [replace(light, outputs=[*map(survey.opposite, light.outputs)]) for light in lights]
    if not _show_their_colors(session, [light for light in moved if light.type != "dimmer"]):
        return False
    for light in moved:
        pixels_left = _pixels_on_chain(session, light)
        survey.rewired[light.id] = [output for pixel in pixels_left for output in pixel]
    unused = [output for output in job.chain.unused if output < survey.settings.outputs]
    survey.unused = sorted(map(survey.opposite, unused))
    return True


def _show_their_colors(session: Session, lights: list[Light]) -> bool:
    """Lights each emitter of these lights in turn, and returns whether all were as expected."""
    by_emitter: dict[str, list[int]] = {}
    for light in lights:
        for pixel in _pixels_on_chain(session, light):
            for emitter, output in zip(light.emitters, pixel, strict=True):
                by_emitter.setdefault(emitter, []).append(output)
    for emitter, outputs in by_emitter.items():
        expected = _LOOKS_LIKE.get(emitter, {emitter})
        has_leds = any(map(session.survey.may_have_led, outputs))
        if has_leds and ask_color(session, outputs, expected) not in expected:
            return False
    return True


def _rewired_outputs(session: Session, light: Light) -> list[int] | None:
    """Finds a light's colours anew. Returns its outputs, if each pixel still has every emitter."""
    old_pixels = _pixels_on_chain(session, light)
    search = ColorSearch(session, [output for pixel in old_pixels for output in pixel])
    if not search.run():
        return None
    outputs = []
    for pixel in old_pixels:
        kind = pixels.pixel_type([search.colors[output] for output in pixel])
        if kind is None or kind.name != light.type:
            return None
        outputs += [pixel[place] for place in kind.places]
    return outputs


def _pixels_on_chain(session: Session, light: Light) -> list[Sequence[int]]:
    """Lists the outputs of each pixel that fits on the chain as it was counted."""
    every = pixels_of(light.outputs, len(light.emitters))
    return [pixel for pixel in every if max(pixel) < session.survey.settings.outputs]
