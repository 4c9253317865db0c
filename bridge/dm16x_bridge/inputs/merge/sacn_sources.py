"""Finds the source of an sACN packet.

The CID should be enough for that, but all installs of xLights share one CID. So a known CID from a
new address is either a second machine, or one machine on two networks. The one machine sends the
same content under each sequence number on both networks. Two machines do not.
"""

from dm16x_bridge.inputs.merge.sequence import SequenceTracker
from dm16x_bridge.inputs.merge.source import Source
from dm16x_bridge.inputs.merge.universe import Universe
from dm16x_bridge.protocols.sacn import Header

_MAX_ADDRESSES = 4
_MOVED_S = 1.25  # After this much silence, a new address may be the same machine's.


def find(
    universe: Universe, header: Header, address: str, sequence: int, content: int, now: float
) -> Source | None:
    """Returns the known source that has sent a packet, or None if it is a new one."""
    source = universe.sources.get((header.cid, address)) or universe.sources.get(header.cid)
    if source is None or (address == source.address and not source.other_addresses):
        return source
    if address == source.address or address in source.other_addresses:
        if not source.tracker.contradicts(sequence, content, address, now):
            return source
        # The two addresses sent different content under one number, so they are two machines.
        source.other_addresses = ()
        source.shares_its_cid = True
        source.tracker = SequenceTracker(source.tracker.sender)
        return source if address == source.address else None
    alike = (source.priority, source.name) == (header.priority, header.name)
    in_step = source.tracker.is_near(sequence) or now - source.heard_at > _MOVED_S
    if not (alike and in_step) or source.shares_its_cid:
        return None
    source.other_addresses = (*source.other_addresses, address)[-_MAX_ADDRESSES:]
    return find(universe, header, address, sequence, content, now)
