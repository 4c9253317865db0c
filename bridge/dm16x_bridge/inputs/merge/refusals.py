"""Remembers whose packets were lately turned away, and why, for the status to explain."""

from typing import NamedTuple

MAX_REFUSALS = 32
_MEMORY_S = 10.0


class RefusedSender(NamedTuple):
    """Says why the packets of one sender were turned away."""

    cause: str
    protocol: str
    sender: str
    universe: int | None  # The last one, if the packets got that far.
    at: float
    detail: str


class RefusalLog:
    """Keeps the refusals of the last ten seconds, one for each cause and sender."""

    def __init__(self) -> None:
        self.recent: dict[tuple[str, str, str], RefusedSender] = {}

    def note(
        self, cause: str, protocol: str, sender: str, universe: int | None, now: float, detail: str
    ) -> None:
        key = cause, protocol, sender
        if key in self.recent or len(self.recent) < MAX_REFUSALS:
            self.recent[key] = RefusedSender(cause, protocol, sender, universe, now, detail)

    def expire(self, now: float) -> None:
        self.recent = {
            key: refusal for key, refusal in self.recent.items() if now - refusal.at < _MEMORY_S
        }
