"""Finds the colour of every LED, and ends by showing each whole light in each of its colours.

A few single LEDs give a guess. It counts only once all LEDs of each colour were lit together,
and the owner saw that colour and no other. A group that shows several colours is split up.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from dm16x_bridge.commissioning import pixels
from dm16x_bridge.commissioning.pixels import OTHER, WARM_WHITE, WHITE, FoundLight
from dm16x_bridge.commissioning.questions import NONE, NONE_LIT, SEVERAL, Choice, Question
from dm16x_bridge.commissioning.session import Session
from dm16x_bridge.commissioning.verdicts import CONFIRMED, CORRECTED, FAILED, SKIPPED, UNTESTED
from dm16x_bridge.lights.light import EMITTERS, Light
from dm16x_bridge.text import quoted

_COLORS = (
    *(Choice(color, color.capitalize()) for color in (*EMITTERS["rgb"], WHITE, WARM_WHITE)),
    Choice(OTHER, "Another colour"),
)
_ANSWERS = (*_COLORS, Choice(SEVERAL, "Several colours"), NONE_LIT)
_ONE_LED = Question("color", "One LED should be lit. What colour is it?", _ANSWERS)
_GROUP = Question(
    "color", "Look along all of the LEDs. What colour are those that are lit?", _ANSWERS
)
_LOOKS_LIKE = {WHITE: {WHITE, WARM_WHITE}, "cold white": {WHITE}}  # By emitter, where it differs.
_MOST_SAMPLES = 6
_MOST_LATER_GUESSES = 3
_MOST_ROUNDS = 10 + _MOST_LATER_GUESSES
_FEW_LEDS = 4  # So few are quicker to ask about one by one than in halves.
_MOST_CONTRADICTIONS = 1  # One may be a slip.
_CONTRADICTION = (
    "LEDs that each showed the same colour showed several when lit together. Look for a short "
    "between outputs. If all lit LEDs have one colour, answer with it, however many they are."
)
_COLORS_UNKNOWN = "The colours of the new LEDs are not known, so they become dimmers."
_LEDS_NOT_COUNTED = (
    "Set-up cannot tell which outputs of this chain have an LED, so a new light may "
    "have more pixels than you have wired. You can shorten it under Chains and lights."
)


class _SkippedError(Exception):
    """The owner skipped a question, so the colours stay unknown."""


class _ContradictionError(Exception):
    """Groups of LEDs were said to have several colours, but each of their LEDs to have the same."""


def check_colors(session: Session) -> None:
    """Check the lights that the file has. Then make lights of the other LEDs, if that is wanted."""
    job, survey, verdicts = session.job, session.survey, session.verdicts
    colored = [light for light in job.lights if light.type != "dimmer"]
    found = None
    session.bench.start()
    try:
        wrong = _check_lights(session, colored)
        found = _ColorSearch(session, survey.free_outputs(job)).run() if job.finds_lights else []
        _give_verdict(session, wrong, found, any_checked=bool(colored or found))
        if survey.settings.matrix and not (colored or found):
            _check_matrix_of_dimmers(session)
    except _SkippedError:
        verdicts.note("colors", UNTESTED, SKIPPED)
    except _ContradictionError:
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
    """Ask what a simulated chain should have, as there are no LEDs to look at."""
    job, survey = session.job, session.survey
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
    if _ColorSearch(session, outputs).run():
        session.verdicts.note("colors", CONFIRMED)
    else:
        session.verdicts.note("colors", FAILED, "The LEDs did not light in any clear colours.")


def _check_lights(session: Session, lights: list[Light]) -> list[Light]:
    """Put right the lights whose emitters are in another order. Return those that stay wrong."""
    if _show_their_colors(session, lights) or _suit_the_old_order(session):
        return []
    wrong = []
    for light in lights:
        if len(lights) > 1 and _show_their_colors(session, [light]):
            continue
        outputs = _in_order_of_colors(session, light)
        if outputs is None:
            wrong.append(light)
        elif outputs != list(light.outputs[: len(outputs)]):
            session.survey.rewired[light.id] = outputs
    return wrong


def _suit_the_old_order(session: Session) -> bool:
    """Keep lights on their LEDs if they were made while the chips' order was not yet corrected."""
    job, survey = session.job, session.survey
    if survey.settings.mirrored == job.chain.settings.mirrored:
        return False
    moved = [replace(light, outputs=[*map(survey.opposite, light.outputs)]) for light in job.lights]
    if not _show_their_colors(session, [light for light in moved if light.type != "dimmer"]):
        return False
    for light in moved:
        survey.rewired[light.id] = [
            at for pixel in _pixels_on_chain(session, light) for at in pixel
        ]
    unused = [output for output in job.chain.unused if output < survey.settings.outputs]
    survey.unused = sorted(map(survey.opposite, unused))
    return True


def _show_their_colors(session: Session, lights: list[Light]) -> bool:
    by_emitter: dict[str, list[int]] = {}
    for light in lights:
        for pixel in _pixels_on_chain(session, light):
            for emitter, output in zip(light.emitters, pixel, strict=True):
                by_emitter.setdefault(emitter, []).append(output)
    for emitter, outputs in by_emitter.items():
        expected = _LOOKS_LIKE.get(emitter, {emitter})
        has_leds = any(map(session.survey.may_have_led, outputs))
        if has_leds and _look(session, outputs, expected) not in expected:
            return False
    return True


def _in_order_of_colors(session: Session, light: Light) -> list[int] | None:
    """Find a light's colours anew. Return its outputs, if each pixel still has every emitter."""
    old_pixels = _pixels_on_chain(session, light)
    search = _ColorSearch(session, [output for pixel in old_pixels for output in pixel])
    if not search.run():
        return None
    outputs = []
    for pixel in old_pixels:
        kind = pixels.pixel_type([search.colors[output] for output in pixel])
        if kind is None or kind[0] != light.type:
            return None
        outputs += [pixel[place] for place in kind[1]]
    return outputs


def _pixels_on_chain(session: Session, light: Light) -> list[Sequence[int]]:
    size = len(light.emitters)
    every = [light.outputs[at : at + size] for at in range(0, len(light.outputs), size)]
    return [pixel for pixel in every if max(pixel) < session.survey.settings.outputs]


def _look(session: Session, outputs: Collection[int], expected: Collection[str] = ()) -> str:
    """Light outputs and ask for their colour. If one is expected, another needs a second look."""
    session.bench.light(outputs)
    question = _ONE_LED if len(outputs) == 1 else _GROUP
    if expected:
        answer = session.interview.ask_to_be_sure(question, expected)
    else:
        answer = session.interview.ask(question)
    if answer is None:
        raise _SkippedError
    return OTHER if answer == SEVERAL and len(outputs) == 1 else answer


class _ColorSearch:
    """Finds the colours of some outputs, and the lights that they make."""

    def __init__(self, session: Session, outputs: Collection[int]) -> None:
        self.colors: dict[int, str] = {}  # As far as they are believed, dark outputs included.
        self._session = session
        self._outputs = sorted(outputs)
        self._possible_leds = [at for at in self._outputs if session.survey.may_have_led(at)]
        self.leds = set(self._possible_leds)
        self._chip_size = session.survey.settings.spec.outputs
        self._checked: dict[frozenset[int], str] = {}
        self._contradictions = 0
        self._later_guesses_left = _MOST_LATER_GUESSES

    def run(self) -> list[FoundLight] | None:
        """Return lights whose colours the owner has seen, or None if the answers never add up."""
        self._guess()
        has_guessed_twice = has_looked_twice = was_wrong = False
        for _ in range(_MOST_ROUNDS):
            lights = pixels.lights_of(self.colors, self.leds, self._chip_size)
            all_right = True
            for group, expected in list(self._groups(lights)):
                seen = self._check(group, expected)
                if seen == expected:
                    continue
                all_right = False
                if seen == SEVERAL and not has_guessed_twice:
                    has_guessed_twice = True  # A slip in a sample is likelier than odd wiring.
                    self._guess()
                    break
                if seen == SEVERAL and self._guess_later_chips(group, expected):
                    break
                self._take(group, seen)
                was_wrong = True
            if all_right and was_wrong and not has_looked_twice:
                # The guess was bad, so one look is all that speaks for some groups so far.
                has_looked_twice = True
                self._checked.clear()
            elif all_right:
                return lights
        return None

    def _groups(self, lights: list[FoundLight]) -> Iterator[tuple[list[int], str]]:
        """Yield what has to be seen: the LEDs left out as dark, and each colour of each light."""
        in_lights = {output for light in lights for output in light.outputs}
        if left_out := [at for at in self._possible_leds if at not in in_lights]:
            yield left_out, NONE
        for light in reversed(lights):
            size = len(EMITTERS[light.type])
            for place in range(size):
                outputs = light.outputs[place::size]
                lit = [output for output in outputs if output in self.leds]
                holes = [output for output in outputs if output not in self.leds]
                if not lit and any(map(self._session.survey.may_have_led, holes)):
                    yield holes, NONE
                for color in dict.fromkeys(self.colors[output] for output in lit):
                    yield sorted([at for at in lit if self.colors[at] == color] + holes), color

    def _check(self, group: list[int], expected: str) -> str:
        key = frozenset(group)
        if key not in self._checked:
            self._checked[key] = _look(self._session, group, {expected})
        return self._checked[key]

    def _guess(self) -> None:
        self.leds = set(self._possible_leds)
        samples = self._sample_first_pixel()
        if not samples:
            self.colors = dict.fromkeys(self._outputs, OTHER)
        elif pixels.period_of(samples) == 1:
            self._guess_by_chip(samples[min(samples)])
        else:
            self._guess_by_pattern(samples)

    def _guess_later_chips(self, group: list[int], expected: str) -> bool:
        """Guess anew from the first chip that breaks the pattern, and return whether that helped.

        Where another kind of board follows, this is much quicker than splitting each colour up.
        """
        if not self._later_guesses_left:
            return False
        chip = self._first_odd_chip(group, expected)
        colors_before = dict(self.colors)
        if chip is not None:
            outputs = [output for output in self._outputs if output // self._chip_size >= chip]
            later = _ColorSearch(self._session, outputs)
            later._guess()
            self.colors.update(later.colors)
            self.leds = self.leds.difference(outputs) | later.leds
        has_helped = self.colors != colors_before
        self._later_guesses_left = self._later_guesses_left - 1 if has_helped else 0
        return has_helped

    def _first_odd_chip(self, group: list[int], expected: str) -> int | None:
        """Return the first chip on which a group has another colour, unless that is its first."""
        size = self._chip_size
        chips = sorted({output // size for output in group if output in self.leds})

        def has_other_color(some_chips: list[int]) -> bool:
            outputs = [output for output in group if output // size in some_chips]
            return _look(self._session, outputs) not in (expected, NONE)

        if len(chips) < 2 or has_other_color(chips[:1]):
            return None
        suspects = chips[1:]
        while len(suspects) > 1:
            half = len(suspects) // 2
            suspects = suspects[:half] if has_other_color(suspects[:half]) else suspects[half:]
        return suspects[0]

    def _sample_first_pixel(self) -> dict[int, str]:
        samples: dict[int, str] = {}
        dark_in_a_row = 0
        for place, output in enumerate(self._possible_leds):
            dark_in_a_row = 0 if self._sample(output, samples) else dark_in_a_row + 1
            rest = self._possible_leds[place + 1 :]
            if dark_in_a_row == 2 and rest and self._check(rest, NONE) == NONE:
                self.leds.difference_update(rest)
                break
            if pixels.period_of(samples) or len(samples) == _MOST_SAMPLES:
                break
        return samples

    def _guess_by_pattern(self, samples: dict[int, str]) -> None:
        period = pixels.period_of(samples) or max(samples) - min(samples) + 1
        later = [output for output in sorted(self.leds) if output > max(samples)]
        for output in later[: 2 * period]:  # Fill in for the LEDs that were dead.
            if all((output - sampled) % period for sampled in samples):
                self._sample(output, samples)
        running, restarting = (
            pixels.continued(samples, self._outputs, self._chip_size, restarts=way)
            for way in (False, True)
        )
        self.colors = running
        telling = [output for output in sorted(self.leds) if running[output] != restarting[output]]
        for output in telling[:3]:
            if self._sample(output, samples):
                self.colors = restarting if samples[output] == restarting[output] else running
                break

    def _guess_by_chip(self, first_color: str) -> None:
        """Take it that each chip has one colour, and sample chips until a colour comes again."""
        chips = sorted({output // self._chip_size for output in self.leds})
        by_chip = {chips[0]: first_color}
        for chip in chips[1:_MOST_SAMPLES]:
            samples: dict[int, str] = {}
            for output in sorted(at for at in self.leds if at // self._chip_size == chip)[:3]:
                if self._sample(output, samples):
                    by_chip[chip] = samples[output]
                    break
            if pixels.period_of(by_chip):
                break
        every_chip = {output // self._chip_size for output in self._outputs}
        colors = pixels.continued(by_chip, every_chip, self._chip_size, restarts=False)
        self.colors = {output: colors[output // self._chip_size] for output in self._outputs}

    def _sample(self, output: int, samples: dict[int, str]) -> bool:
        """Ask for one LED's colour, and return whether it lit."""
        color = _look(self._session, [output])
        if color == NONE:
            self.leds.discard(output)
        else:
            samples[output] = color
        return color != NONE

    def _take(self, group: list[int], seen: str) -> None:
        """Believe what was seen of a group. If that was several colours, look at its parts."""
        if seen == NONE:
            self.leds.difference_update(group)
        elif seen != SEVERAL:
            self.colors.update(dict.fromkeys(group, seen))
            if self.leds.isdisjoint(group):
                self.leds.update(filter(self._session.survey.may_have_led, group))
        else:
            self._take_parts([at for at in group if self._session.survey.may_have_led(at)])

    def _take_parts(self, group: list[int]) -> None:
        """Ask about the parts of a group that showed several colours."""
        answers = set()
        for part in self._parts(group):
            seen = _look(self._session, part)
            answers.add(seen)
            self._take(part, seen)
        if SEVERAL not in answers and len(answers - {NONE}) < 2:
            self._contradictions += 1
        if self._contradictions > _MOST_CONTRADICTIONS:
            raise _ContradictionError

    def _parts(self, group: list[int]) -> Iterator[list[int]]:
        """Split a group. Later chips are split as the first turned out, as boards repeat."""
        size = self._chip_size
        first_chip = [output for output in group if output // size == group[0] // size]
        if len(group) <= _FEW_LEDS:
            yield from ([output] for output in group)
        elif len(first_chip) == len(group):
            yield from (group[: len(group) // 2], group[len(group) // 2 :])
        else:
            yield first_chip
            like_first = {output % size: self.colors[output] for output in first_chip}
            parts: dict[str | None, list[int]] = {}
            for output in group[len(first_chip) :]:
                parts.setdefault(like_first.get(output % size), []).append(output)
            yield from parts.values()
