"""Remembers universes that are sent but not patched, the usual reason for a dark rig."""

from typing import NamedTuple

MAX_UNPATCHED = 128
KEEP_ALIVE_S = 4.5  # Art-Net repeats a universe that does not change about every 4 s.
_MEMORY_S = 25.0  # Longer than two rounds of sACN universe discovery.


class UnpatchedUniverse(NamedTuple):
    """Says who has last sent a universe that no light uses."""

    protocol: str
    number: int  # The sACN universe, or the Art-Net Port-Address.
    sender: str
    at: float
    since: float  # When the sender began to send it.
    gap_s: float  # Between its last two packets.


class UnpatchedLog:
    """Keeps the unpatched universes that were heard lately, and counts those it has no room for."""

    def __init__(self) -> None:
        self.heard: dict[tuple[str, int], UnpatchedUniverse] = {}
        self.overflowed = 0

    def note(self, protocol: str, number: int, sender: str, now: float) -> None:
        last = self.heard.get((protocol, number))
        if last is None and len(self.heard) >= MAX_UNPATCHED:
            self.overflowed += 1
            return
        since = now
        gap_s = 0.0
        if last is not None and now - last.at <= KEEP_ALIVE_S:
            since = last.since
            gap_s = now - last.at
        self.heard[protocol, number] = UnpatchedUniverse(
            protocol, number, sender, now, since, gap_s
        )

    def expire(self, now: float) -> None:
        self.heard = {key: heard for key, heard in self.heard.items() if now - heard.at < _MEMORY_S}
