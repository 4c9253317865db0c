"""Finds the colour of every LED with as few questions as it can.

A few single LEDs give a guess. It counts only once all LEDs of each colour were lit together,
and the owner saw that colour and no other. A group that shows several colours is split up.
"""

from collections.abc import Collection, Iterator

from dm16x_bridge.commissioning import pixels
from dm16x_bridge.commissioning.pixels import OTHER, WARM_WHITE, WHITE, FoundLight
from dm16x_bridge.commissioning.questions import NONE, NONE_LIT, SEVERAL, Choice, Question
from dm16x_bridge.commissioning.session import Session
from dm16x_bridge.lights.light import EMITTERS

_COLORS = (
    *(Choice(color, color.capitalize()) for color in (*EMITTERS["rgb"], WHITE, WARM_WHITE)),
    Choice(OTHER, "Another colour"),
)
_ANSWERS = (*_COLORS, Choice(SEVERAL, "Several colours"), NONE_LIT)
_ONE_LED = Question("color", "One LED should be lit. What colour is it?", _ANSWERS)
_GROUP = Question(
    "color", "Look along all of the LEDs. What colour are those that are lit?", _ANSWERS
)
_MOST_SAMPLES = 6
_MOST_LATER_GUESSES = 3
_MOST_ROUNDS = 10 + _MOST_LATER_GUESSES
_FEW_LEDS = 4  # So few are quicker to ask about one by one than in halves.
_MOST_CONTRADICTIONS = 1  # One may be just a wrong answer.


class QuestionSkippedError(Exception):
    """Ends the search because the owner skipped a question."""


class ContradictionError(Exception):
    """Ends the search because LEDs that were each one colour showed several together."""


def ask_color(session: Session, outputs: Collection[int], expected: Collection[str] = ()) -> str:
    """Lights outputs and asks for their colour. An unexpected answer has to be given twice."""
    session.bench.light(outputs)
    question = _ONE_LED if len(outputs) == 1 else _GROUP
    if expected:
        answer = session.interview.ask_to_be_sure(question, expected)
    else:
        answer = session.interview.ask(question)
    if answer is None:
        raise QuestionSkippedError
    return OTHER if answer == SEVERAL and len(outputs) == 1 else answer


class ColorSearch:
    """Finds the colours of some outputs, and the lights that they make."""

    def __init__(self, session: Session, outputs: Collection[int]) -> None:
        self.colors: dict[int, str] = {}  # The best guess for each output, dark ones included.
        self._session = session
        self._outputs = sorted(outputs)
        self._possible_leds = [at for at in self._outputs if session.survey.may_have_led(at)]
        self.leds = set(self._possible_leds)
        self._chip_size = session.survey.settings.spec.outputs
        self._seen_colors: dict[frozenset[int], str] = {}
        self._contradictions = 0
        self._later_guesses_left = _MOST_LATER_GUESSES
        self._has_guessed_twice = False
        self._was_corrected = False

    def run(self) -> list[FoundLight] | None:
        """Returns lights whose colours the owner has seen, or None if the answers never add up."""
        self._guess()
        has_looked_twice = False
        for _ in range(_MOST_ROUNDS):
            lights = pixels.lights_of(self.colors, self.leds, self._chip_size)
            if not self._confirm(lights):
                continue
            if has_looked_twice or not self._was_corrected:
                return lights
            # A corrected colour rests on a single answer, so all are shown once more.
            has_looked_twice = True
            self._seen_colors.clear()
        return None

    def _confirm(self, lights: list[FoundLight]) -> bool:
        """Returns whether the owner sees these lights' colours. If not, the guess is changed."""
        all_right = True
        for group, expected in list(self._groups(lights)):
            seen = self._color_seen(group, expected)
            if seen == expected:
                continue
            if seen == SEVERAL and self._guess_again(group, expected):
                return False  # The other groups belong to the old guess.
            self._record(group, seen)
            self._was_corrected = True
            all_right = False
        return all_right

    def _guess_again(self, group: list[int], expected: str) -> bool:
        """Returns whether a new guess was made, after a group showed several colours."""
        if self._has_guessed_twice:
            return self._guess_later_chips(group, expected)
        self._has_guessed_twice = True  # A wrong answer is likelier than odd wiring.
        self._guess()
        return True

    def _groups(self, lights: list[FoundLight]) -> Iterator[tuple[list[int], str]]:
        """Yields what has to be seen: the LEDs left out as dark, and each colour of each light."""
        in_lights = {output for light in lights for output in light.outputs}
        if left_out := [at for at in self._possible_leds if at not in in_lights]:
            yield left_out, NONE
        for light in reversed(lights):
            size = len(EMITTERS[light.type])
            for place in range(size):
                outputs = light.outputs[place::size]
                lit = [output for output in outputs if output in self.leds]
                gaps = [output for output in outputs if output not in self.leds]
                if not lit and any(map(self._session.survey.may_have_led, gaps)):
                    yield gaps, NONE
                for color in dict.fromkeys(self.colors[output] for output in lit):
                    yield sorted([at for at in lit if self.colors[at] == color] + gaps), color

    def _color_seen(self, group: list[int], expected: str) -> str:
        """Returns the colour that the owner saw on a group, asking only the first time."""
        key = frozenset(group)
        if key not in self._seen_colors:
            self._seen_colors[key] = ask_color(self._session, group, {expected})
        return self._seen_colors[key]

    def _guess(self) -> None:
        """Guesses every output's colour from a few single LEDs."""
        self.leds = set(self._possible_leds)
        samples = self._sample_first_pixel()
        if not samples:
            self.colors = dict.fromkeys(self._outputs, OTHER)
        elif pixels.period_of(samples) == 1:
            self._guess_by_chip(samples[min(samples)])
        else:
            self._guess_by_pattern(samples)

    def _guess_later_chips(self, group: list[int], expected: str) -> bool:
        """Guesses anew from the first chip that breaks the pattern, and returns whether that
        helped.

        Where another kind of board follows, this is much quicker than splitting each colour up.
        """
        if not self._later_guesses_left:
            return False
        chip = self._first_odd_chip(group, expected)
        colors_before = dict(self.colors)
        if chip is not None:
            outputs = [output for output in self._outputs if output // self._chip_size >= chip]
            later = ColorSearch(self._session, outputs)
            later._guess()
            self.colors.update(later.colors)
            self.leds = self.leds.difference(outputs) | later.leds
        has_helped = self.colors != colors_before
        self._later_guesses_left = self._later_guesses_left - 1 if has_helped else 0
        return has_helped

    def _first_odd_chip(self, group: list[int], expected: str) -> int | None:
        """Returns the first chip on which a group has another colour, unless that is its first."""
        size = self._chip_size
        chips = sorted({output // size for output in group if output in self.leds})

        def has_other_color(some_chips: list[int]) -> bool:
            outputs = [output for output in group if output // size in some_chips]
            return ask_color(self._session, outputs) not in (expected, NONE)

        if len(chips) < 2 or has_other_color(chips[:1]):
            return None
        suspects = chips[1:]
        while len(suspects) > 1:
            half = len(suspects) // 2
            suspects = suspects[:half] if has_other_color(suspects[:half]) else suspects[half:]
        return suspects[0]

    def _sample_first_pixel(self) -> dict[int, str]:
        """Asks about the first LEDs one by one, until a colour comes again."""
        samples: dict[int, str] = {}
        dark_in_a_row = 0
        for place, output in enumerate(self._possible_leds):
            has_lit = self._sample(output, samples)
            dark_in_a_row = 0 if has_lit else dark_in_a_row + 1
            rest = self._possible_leds[place + 1 :]
            if dark_in_a_row == 2 and rest and self._color_seen(rest, NONE) == NONE:
                self.leds.difference_update(rest)
                break
            if pixels.period_of(samples) or len(samples) == _MOST_SAMPLES:
                break
        return samples

    def _guess_by_pattern(self, samples: dict[int, str]) -> None:
        """Repeats the samples' pattern, and asks whether it runs on or restarts on each chip."""
        period = pixels.period_of(samples) or max(samples) - min(samples) + 1
        later = [output for output in sorted(self.leds) if output > max(samples)]
        for output in later[: 2 * period]:  # Fill in for the LEDs that were dead.
            if all((output - sampled) % period for sampled in samples):
                self._sample(output, samples)
        running = pixels.continued(samples, self._outputs, self._chip_size, restarts=False)
        restarting = pixels.continued(samples, self._outputs, self._chip_size, restarts=True)
        self.colors = running
        deciding = [output for output in sorted(self.leds) if running[output] != restarting[output]]
        for output in deciding[:3]:
            if self._sample(output, samples):
                self.colors = restarting if samples[output] == restarting[output] else running
                break

    def _guess_by_chip(self, first_color: str) -> None:
        """Assumes that each chip has one colour, and samples chips until a colour comes again."""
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
        """Asks for one LED's colour, and returns whether it lit."""
        color = ask_color(self._session, [output])
        if color == NONE:
            self.leds.discard(output)
        else:
            samples[output] = color
        return color != NONE

    def _record(self, group: list[int], seen: str) -> None:
        """Records the colour that a group showed. If it showed several, asks about its parts."""
        if seen == NONE:
            self.leds.difference_update(group)
        elif seen != SEVERAL:
            self.colors.update(dict.fromkeys(group, seen))
            if self.leds.isdisjoint(group):
                self.leds.update(filter(self._session.survey.may_have_led, group))
        else:
            self._record_parts([at for at in group if self._session.survey.may_have_led(at)])

    def _record_parts(self, group: list[int]) -> None:
        """Asks about the parts of a group that showed several colours."""
        answers = set()
        for part in self._parts(group):
            seen = ask_color(self._session, part)
            answers.add(seen)
            self._record(part, seen)
        if SEVERAL not in answers and len(answers - {NONE}) < 2:
            self._contradictions += 1
        if self._contradictions > _MOST_CONTRADICTIONS:
            raise ContradictionError

    def _parts(self, group: list[int]) -> Iterator[list[int]]:
        """Splits a group. Later chips are split as the first turned out, as boards repeat."""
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
