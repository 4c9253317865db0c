"""What is asked of the person at the bench."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

YES, NO, DONE, NONE = "yes", "no", "done", "none"


class Question(NamedTuple):
    kind: str  # "which", "note", "dimmer", "current", "lift", "heat" or "power".
    text: str
    read: Callable[[str], str | None]  # Tidies an answer, or returns None if it is no answer.
    default: str | None = None  # What Enter answers. With None, it skips.
    output: int = 0  # The one that the question is about.


class Person(Protocol):
    def tell(self, text: str) -> None: ...

    def ask(self, question: Question) -> str | None:
        """None if it is skipped."""
        ...


def one_of(*words: str) -> Callable[[str], str | None]:
    """A word may be cut short."""
    return lambda text: next((word for word in words if word.startswith(text.lower())), None)


def to_do(kind: str, text: str, output: int = 0) -> Question:
    """Work for a hand, which is skipped unless it is said to be done."""
    return Question(kind, f'{text} Type "done" when that is so.', one_of(DONE), None, output)
