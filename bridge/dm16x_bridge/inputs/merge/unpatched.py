"""Remembers universes that are sent but not patched, the usual reason for a dark rig."""

from typing import NamedTuple

MAX_UNPATCHED = 128
_MEMORY_S = 25.0  # Longer than two rounds of sACN universe discovery.


class UnpatchedUniverse(NamedTuple):
    """Says who has last sent a universe that no light uses."""

    protocol: str
    number: int  # The sACN universe, or the Art-Net Port-Address.
    sender: str
    at: float


class UnpatchedLog:
    """Keeps the unpatched universes that were heard lately, and counts those it has no room for."""

    def __init__(self) -> None:
        self.heard: dict[tuple[str, int], UnpatchedUniverse] = {}
        self.overflowed = 0

    def note(self, protocol: str, number: int, sender: str, now: float) -> None:
        if (protocol, number) in self.heard or len(self.heard) < MAX_UNPATCHED:
            self.heard[protocol, number] = UnpatchedUniverse(protocol, number, sender, now)
        else:
            self.overflowed += 1

    def expire(self, now: float) -> None:
        self.heard = {key: heard for key, heard in self.heard.items() if now - heard.at < _MEMORY_S}
