"""Tells apart two copies of one program that run on one machine.

Two copies of QLC+ send the same CID from the same address and port. Only their sequence numbers
differ: each copy counts by itself. Taken for one source, they would make the light strobe between
their two looks. So when packets keep switching between two counts, each count becomes a source.

That proof takes a few packets. So that nothing flickers meanwhile, a sudden jump of the count puts
the source in doubt for a moment, in which the looks from before and after the jump are merged.
"""

from collections.abc import Hashable, Iterable

import numpy as np

from dm16x_bridge.inputs.merge.sequence import WINDOW
from dm16x_bridge.inputs.merge.source import ARTNET, Doubt, Source
from dm16x_bridge.protocols.fields import DARK

_SWITCHES_NEEDED = 2
_MEMORY_S = 5.0  # An idle copy may repeat its universe only every 4 s.
_HIGHEST_SHORT_COUNT = 17  # WLED's counter may never pass this, and then jumps about.
_DOUBT_S = 0.1  # A first copy that is playing sends again within this time.
_LONGEST_DOUBT_S = 0.6  # Two counts that are close together take up to 20 frames to tell apart.
_HIGHEST_RATE_HZ = 60


def watch_for_jump(source: Source, sequence: int, content: int, now: float) -> None:
    """Start or prolong a source's doubt. Call it before the source takes the packet."""
    doubt = source.doubt
    if source.order.has_come(sequence, content):
        return
    if doubt is None:
        if source.levels is not None and _is_sudden_jump(source, sequence, now):
            source.doubt = Doubt(now, now + _DOUBT_S, source.levels, source.levels)
    elif source.order.is_behind(sequence) or not _follows(source.order.sequence, sequence, source):
        doubt.until = min(now + _DOUBT_S, doubt.since + _LONGEST_DOUBT_S)


def levels_to_show(source: Source, levels: bytes, now: float) -> bytes:
    """Return an accepted packet's levels, merged with the other look if the source is in doubt."""
    doubt = source.doubt
    if doubt is None or now >= doubt.until:
        source.doubt = None
        return levels
    if not source.order.counts_by_one:
        doubt.other_levels = doubt.latest_levels
    doubt.latest_levels = levels
    other_levels = np.frombuffer(doubt.other_levels, np.uint8)
    return np.maximum(np.frombuffer(levels, np.uint8), other_levels).tobytes()


def proves_second_count(source: Source, sequence: int, content: int, now: float) -> bool:
    """Note a packet before its source does. Return whether it comes from another copy."""
    last, other = source.order.last_received, source.other_count
    if now - other.left_at < _MEMORY_S and _follows(other.sequence, sequence, source):
        other.switches += 1
    elif _follows(last, sequence, source):
        return False
    else:
        other.switches = 0
    other.sequence = last
    other.left_at = now
    return other.switches >= _SWITCHES_NEEDED and not _is_one_sender(source, sequence, content)


def copies_of(identity: Hashable, sources: Iterable[Source]) -> list[Source]:
    """Return the sources that were split off from the sender with this identity."""
    return [source for source in sources if source.copy_of == identity]


def sender_of(candidates: list[Source], sequence: int, slots: bytes) -> Source:
    """Return the copy whose count a packet continues or, if two do, whose look is nearer to it."""
    steps = [_step(source.order.last_received, sequence, source) for source in candidates]
    nearest = [source for source, step in zip(candidates, steps, strict=True) if step == min(steps)]
    if len(nearest) == 1:
        return nearest[0]
    return min(nearest, key=lambda source: _difference(source.levels or DARK, slots))


def _step(before: int, sequence: int, source: Source) -> int:
    """Return how far a number is ahead of another, from 1 to 256."""
    if source.protocol == ARTNET and (before, sequence) == (255, 1):
        return 1  # Art-Net skips zero.
    return (sequence - before - 1) % 256 + 1


def _follows(before: int, sequence: int, source: Source) -> bool:
    return _step(before, sequence, source) == 1


def _is_sudden_jump(source: Source, sequence: int, now: float) -> bool:
    """Return whether a steady count has jumped too soon for lost packets or a restart."""
    order = source.order
    silence_s = now - source.heard_at
    if silence_s >= _DOUBT_S or not order.counts_by_one:
        return False
    if order.is_uncounted(sequence) or (order.is_behind(sequence) and order.trusts_counter(now)):
        return False
    if max(sequence, order.sequence) <= _HIGHEST_SHORT_COUNT:
        return False
    skipped = _step(order.sequence, sequence, source) - 1
    may_be_lost = skipped <= 1 + silence_s * _HIGHEST_RATE_HZ
    return not may_be_lost and not order.is_next_of_sender(sequence, skipped)


def _is_one_sender(source: Source, sequence: int, content: int) -> bool:
    """Return whether a single sender could also have made numbers that switch like this."""
    order = source.order
    if order.has_come(sequence, content):
        return True  # The network repeats packets.
    step = (sequence - order.last_received) & 0xFF
    if min(step, 256 - step) < WINDOW:
        # The network may have reordered them, but it cannot give one number two contents.
        is_short_count = max(sequence, order.last_received) <= _HIGHEST_SHORT_COUNT
        return is_short_count or not order.has_seen_number(sequence)
    # One counter for 128 universes is back, plus one, after two frames.
    # A source in doubt has counted by one until just now, so it has no such counter.
    is_half_a_lap = source.protocol == ARTNET and abs(step - 128) <= 1 and not source.doubt
    return is_half_a_lap or order.is_next_of_sender(sequence, step - 1)


def _difference(levels: bytes, slots: bytes) -> int:
    before = np.frombuffer(levels[: len(slots)], np.uint8).astype(int)
    return int(np.abs(before - np.frombuffer(slots, np.uint8)).sum())
