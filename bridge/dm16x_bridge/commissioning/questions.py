"""Defines set-up's questions, and what the page or the terminal has to do to ask them."""

import re
from dataclasses import dataclass
from typing import NamedTuple, Protocol

YES = "yes"
NO = "no"
DONE = "done"
NONE = "none"  # No LED is lit.
SEVERAL = "several"  # More than one LED, row or colour is lit.
SAME = "same"  # No LED is brighter than the others.


class Choice(NamedTuple):
    """Pairs the value of a possible answer with the label that the owner reads."""

    value: str
    label: str


NONE_LIT = Choice(NONE, "None is lit")


@dataclass(frozen=True)
class Question:
    """Asks the owner to look at or do one thing. It has no default, so Enter proves nothing."""

    kind: str
    text: str
    choices: tuple[Choice, ...] = ()  # With none, the answer is a current in mA.
    hint: str = ""
    output: int | None = None  # The output that the text names, if it names one.

    @property
    def is_task(self) -> bool:
        """Whether it asks for work by hand, and not for an observation."""
        return [choice.value for choice in self.choices] == [DONE]

    def read(self, text: str) -> str | None:
        """Returns the answer that a typed text stands for, or None if it is not clearly one."""
        typed = " ".join(text.lower().split())
        if not self.choices:
            number = re.fullmatch(r"([0-9]{1,4}(?:[.,][0-9]+)?) ?(?:ma)?", typed)
            return number[1].replace(",", ".") if number else None
        typed = re.sub(r"^i?out ?(?=[0-9])", "", typed)
        for choice in self.choices:
            if typed in (choice.value, choice.label.lower()):
                return choice.value
        words = [choice.value for choice in self.choices if not choice.value.isdigit()]
        begun = [word for word in words if typed and word.startswith(typed)]
        return begun[0] if len(begun) == 1 else None


def task(kind: str, text: str, output: int | None = None) -> Question:
    """Returns a question that asks for work by hand, and whose only answer is Done."""
    return Question(kind, text, (Choice(DONE, "Done"),), output=output)


def yes_or_no(kind: str, text: str) -> Question:
    return Question(kind, text, (Choice(YES, "Yes"), Choice(NO, "No")))


class GoBackError(Exception):
    """Is raised by `Prompter.ask` when the owner wants the previous question again."""


class Prompter(Protocol):
    """Puts questions to the owner. The page and the terminal each have one."""

    def tell(self, text: str) -> None:
        """Says what set-up is doing while it asks nothing."""
        ...

    def ask(self, question: Question) -> str | None:
        """Returns an answer that `question.read` gave, or None if the owner skips the question."""
        ...


class Unattended:
    """Skips every question, which leaves the checks that readback can do alone."""

    def tell(self, text: str) -> None:
        return

    def ask(self, question: Question) -> str | None:
        return None
