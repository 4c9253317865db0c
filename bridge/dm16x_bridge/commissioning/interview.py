"""Asks questions in such a way that one wrong answer changes no result."""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple, TypeVar

from dm16x_bridge.commissioning.questions import DONE, NONE, Prompter, Question

Candidate = TypeVar("Candidate", bound=Hashable)
_LOOK_AGAIN = "Please look once more, to be sure."
_NO_CHANGE = "The chips show no change yet. Please try again, or skip this."
_ANSWERS_TO_RULE_OUT = 2  # One answer against a candidate may be the owner's mistake.
_MOST_ANSWERS = 16


class Answer(NamedTuple):
    """Pairs a question with its answer, which is None if it was skipped."""

    question: Question
    value: str | None


class Undecided(Enum):
    """Says why `decide` found no winner."""

    SKIPPED = auto()
    CONTRADICTED = auto()  # What was seen fits no candidate.
    TOO_FEW_LEDS = auto()  # Several candidates fit all that can be seen.


class Interview:
    """Puts questions to the owner, and keeps the answers so that Back can replay them."""

    def __init__(self, prompter: Prompter) -> None:
        self.answers: list[Answer] = []  # Those of the check that is running.
        self._prompter = prompter
        self._to_replay: list[Answer] = []

    def begin_check(self, to_replay: Sequence[Answer] = ()) -> list[Answer]:
        """Starts a new list of answers. After Back, the earlier ones are given again unasked."""
        self.answers = []
        self._to_replay = list(to_replay)
        return self.answers

    def tell(self, text: str) -> None:
        self._prompter.tell(text)

    def ask(self, question: Question) -> str | None:
        if self._to_replay and self._to_replay[0].question == question:
            value = self._to_replay.pop(0).value
        else:
            self._to_replay = []
            value = self._prompter.ask(question)
        self.answers.append(Answer(question, value))
        return value

    def ask_to_be_sure(self, question: Question, expected: Collection[str]) -> str | None:
        """Takes an expected answer at once, and any other only after asking again."""
        answer = self.ask(question)
        if answer is None or answer in expected:
            return answer
        again = replace(question, hint=_LOOK_AGAIN)
        second = self.ask(again)
        if second in (answer, None):
            return second
        return self.ask(again)  # The two answers differ, so a third decides.

    def have_done(self, work: Question, has_effect: Callable[[], bool]) -> bool | None:
        """Asks for work by hand. Returns whether the chips noticed, or None for a skip."""
        for question in (work, replace(work, hint=_NO_CHANGE)):
            if self.ask(question) != DONE:
                return None
            if has_effect():
                return True
        return False


def decide(
    candidates: Sequence[Candidate],
    trials: Sequence[int],
    predict: Callable[[Candidate, int], str],
    observe: Callable[[int], str | None],
    *,
    agreements: int = 2,
) -> Candidate | Undecided:
    """Runs trials until just one candidate fits what the owner sees.

    `predict` gives the answer that a trial gets if a candidate is true, and `observe` runs the
    trial. The winner has at least `agreements` answers for it, and each other candidate has two
    against it. "None is lit" tells nothing, and takes its trial off the list.
    """
    usable = list(trials)
    seen: list[tuple[int, str]] = []

    def trials_against(candidate: Candidate) -> list[int]:
        return [trial for trial, answer in seen if predict(candidate, trial) != answer]

    while len(seen) < _MOST_ANSWERS:
        remaining = [
            candidate
            for candidate in candidates
            if len(trials_against(candidate)) < _ANSWERS_TO_RULE_OUT
        ]
        if not remaining:
            return Undecided.CONTRADICTED
        uses = Counter(trial for trial, _ in seen)
        if len(remaining) > 1:
            # Prefer the least used trial, and then the one that tells most candidates apart.
            outcomes = {
                trial: len({predict(candidate, trial) for candidate in remaining})
                for trial in usable
            }
            useful = [trial for trial in usable if outcomes[trial] > 1]
            useful.sort(key=lambda trial: (uses[trial], -outcomes[trial]))
        else:
            # An answer against the winner was a mistake only if the same trial now agrees.
            useful = [
                trial
                for trial in trials_against(remaining[0])
                if uses[trial] == 1 and trial in usable
            ]
            if not useful and len(seen) - len(trials_against(remaining[0])) >= agreements:
                return remaining[0]
            useful = useful or sorted(usable, key=lambda trial: uses[trial])
        if not useful:
            break
        answer = observe(useful[0])
        if answer is None:
            return Undecided.SKIPPED
        if answer == NONE:
            usable.remove(useful[0])
        else:
            seen.append((useful[0], answer))
    return Undecided.TOO_FEW_LEDS
