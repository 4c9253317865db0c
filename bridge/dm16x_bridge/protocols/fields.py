"""What the packet formats share."""

from typing import NamedTuple

from dm16x_bridge.text import printable

SLOTS = 512
DARK = bytes(SLOTS)
Peer = tuple[str, int]  # An IP address and a port.
UniverseLevels = list[
    bytes | None
]  # The slots of some universes, or None where no console has one.


class PacketLayout(NamedTuple):
    """Where a data packet has the two parts that change from frame to frame."""

    sequence_at: int
    slots_at: int


class MalformedError(ValueError):
    """The datagram is not a packet of the protocol on whose port it came."""


def read_text(field: bytes) -> str:
    return printable(field.split(b"\0", 1)[0].decode(errors="replace"))


def write_text(text: str, limit: int) -> bytes:
    """ASCII, which is all that Art-Net and RDM allow, cut to `limit` characters."""
    return text.encode("ascii", errors="replace")[:limit]
