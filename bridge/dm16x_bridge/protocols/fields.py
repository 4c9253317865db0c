"""Defines what the packet formats share."""

from typing import NamedTuple

from dm16x_bridge.text import printable

SLOTS = 512
DARK = bytes(SLOTS)
Peer = tuple[str, int]  # An IP address and a port.
# The slots of some universes, with None for one that no console sends.
UniverseLevels = list[bytes | None]


class PacketLayout(NamedTuple):
    """Holds where a data packet has the two parts that change from frame to frame."""

    sequence_at: int
    slots_at: int


class MalformedError(ValueError):
    """Says that a datagram is not a packet of the protocol on whose port it came."""


def read_text(field: bytes) -> str:
    """Returns the text of a field that ends at a NUL, made safe to show."""
    return printable(field.split(b"\0", 1)[0].decode(errors="replace"))


def write_text(text: str, limit: int) -> bytes:
    """Encodes text as ASCII, which is all that Art-Net and RDM allow, cut to `limit`."""
    return text.encode("ascii", errors="replace")[:limit]
