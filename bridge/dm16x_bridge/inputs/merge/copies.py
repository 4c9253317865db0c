"""Tells apart two copies of one program that run on one machine.

Two copies of QLC+ send the same CID from the same address and port. Only their sequence numbers
differ, because each copy counts by itself. Taken for one source, they would make the light strobe
between their levels. So when packets keep switching between two counters, each becomes a source.

That proof takes a few packets. To keep the light steady meanwhile, the levels from before and after
a sudden jump of the numbers are merged for a moment.
"""

from collections.abc import Hashable

import numpy as np

from dm16x_bridge.inputs.merge.sequence import WINDOW
from dm16x_bridge.inputs.merge.source import ARTNET, OtherCounter, SequenceJump, Source
from dm16x_bridge.inputs.merge.universe import Universe
from dm16x_bridge.protocols.fields import DARK

_SWITCHES_NEEDED = 2
_MEMORY_S = 5.0  # An idle copy may repeat its universe only every 4 s.
_HIGHEST_SHORT_COUNT = 17  # WLED's counter may never pass this, and then jumps about.
_JUMP_MERGE_S = 0.1  # A first copy that is playing sends again within this time.
_LONGEST_JUMP_MERGE_S = 0.6  # Counters that are close take up to 20 frames to tell apart.
_HIGHEST_RATE_HZ = 60


def choose_sender(
    universe: Universe, source: Source | None, identity: Hashable, sequence: int, slots: bytes
) -> Source | None:
    """Returns `source`, or a known second copy of its program if that has sent the packet."""
    second_copies = [other for other in universe.sources.values() if other.copy_of == identity]
    if not second_copies:
        return source
    return _nearest_copy([source, *second_copies] if source else second_copies, sequence, slots)


def find_second_copy(
    source: Source, identity: Hashable, sequence: int, content: int, now: float
) -> Source | None:
    """Returns a new source if a packet proves that `source` is really two programs.

    Call it for each packet, before the source's tracker sees that packet.
    """
    if not _proves_second_counter(source, sequence, content, now):
        _watch_for_jump(source, sequence, content, now)
        return None
    copy = Source(object(), source.protocol, source.name, source.address, source.priority)
    copy.copy_of = identity
    return copy


def separate(source: Source, copy: Source) -> None:
    """Lets two copies go on by themselves, once the universe has admitted the second."""
    copy.waits_until = 0.0  # Its packets have been showing all along.
    source.tracker.restart_at(source.tracker.last_received)
    source.other_counter = OtherCounter()
    source.jump = None


def has_copy(universe: Universe, source: Source) -> bool:
    """Returns whether another source sends the same header, which a fast path cannot tell apart."""
    others = [other for other in universe.sources.values() if other is not source]
    return any(
        other.address == source.address and (other.copy_of or source.copy_of) for other in others
    )


def _watch_for_jump(source: Source, sequence: int, content: int, now: float) -> None:
    """Starts or prolongs the merging of a source's levels from before and after a jump."""
    jump = source.jump
    tracker = source.tracker
    if tracker.has_seen_packet(sequence, content):
        return
    if jump is None:
        if source.levels is not None and _is_sudden_jump(source, sequence, now):
            source.jump = SequenceJump(now, now + _JUMP_MERGE_S, source.levels, source.levels)
    elif tracker.is_behind(sequence) or not _follows(tracker.sequence, sequence, source):
        jump.until = min(now + _JUMP_MERGE_S, jump.since + _LONGEST_JUMP_MERGE_S)


def levels_to_show(source: Source, levels: bytes, now: float) -> bytes:
    """Returns an accepted packet's levels, merged with the earlier ones just after a jump."""
    jump = source.jump
    if jump is None or now >= jump.until:
        source.jump = None
        return levels
    if not source.tracker.counts_by_one:
        jump.other_levels = jump.latest_levels
    jump.latest_levels = levels
    other_levels = np.frombuffer(jump.other_levels, np.uint8)
    return np.maximum(np.frombuffer(levels, np.uint8), other_levels).tobytes()


def _proves_second_counter(source: Source, sequence: int, content: int, now: float) -> bool:
    """Notes a packet, and returns whether it has switched counters often enough to be sure."""
    last = source.tracker.last_received
    other = source.other_counter
    if now - other.left_at < _MEMORY_S and _follows(other.sequence, sequence, source):
        other.switches += 1
    elif _follows(last, sequence, source):
        return False
    else:
        other.switches = 0
    other.sequence = last
    other.left_at = now
    return other.switches >= _SWITCHES_NEEDED and not _is_one_sender(source, sequence, content)


def _nearest_copy(candidates: list[Source], sequence: int, slots: bytes) -> Source:
    """Returns the copy whose numbers a packet continues or, if two, whose levels are nearer."""
    steps = [_step(source.tracker.last_received, sequence, source) for source in candidates]
    nearest = [source for source, step in zip(candidates, steps, strict=True) if step == min(steps)]
    if len(nearest) == 1:
        return nearest[0]
    return min(nearest, key=lambda source: _difference(source.levels or DARK, slots))


def _step(before: int, sequence: int, source: Source) -> int:
    """Returns how far a number is ahead of another, from 1 to 256."""
    if source.protocol == ARTNET and (before, sequence) == (255, 1):
        return 1  # Art-Net skips zero.
    return (sequence - before - 1) % 256 + 1


def _follows(before: int, sequence: int, source: Source) -> bool:
    return _step(before, sequence, source) == 1


def _is_sudden_jump(source: Source, sequence: int, now: float) -> bool:
    """Returns whether a steady count has jumped too soon for lost packets or a restart."""
    tracker = source.tracker
    silence_s = now - source.heard_at
    if silence_s >= _JUMP_MERGE_S or not tracker.counts_by_one:
        return False
    is_late = tracker.is_behind(sequence) and tracker.trusts_counter(now)
    if is_late or tracker.is_uncounted(sequence):
        return False
    if max(sequence, tracker.sequence) <= _HIGHEST_SHORT_COUNT:
        return False
    skipped = _step(tracker.sequence, sequence, source) - 1
    may_be_lost = skipped <= 1 + silence_s * _HIGHEST_RATE_HZ
    return not may_be_lost and not tracker.is_next_of_sender(sequence, skipped)


def _is_one_sender(source: Source, sequence: int, content: int) -> bool:
    """Returns whether a single sender could also have made numbers that switch like this."""
    tracker = source.tracker
    if tracker.has_seen_packet(sequence, content):
        return True  # The network repeats packets.
    step = (sequence - tracker.last_received) & 0xFF
    if min(step, 256 - step) < WINDOW:
        # The network may have reordered them, but it cannot give one number two contents.
        is_short_count = max(sequence, tracker.last_received) <= _HIGHEST_SHORT_COUNT
        return is_short_count or not tracker.has_seen_number(sequence)
    # One counter that serves 128 universes also seems to switch, since it goes round in two frames.
    # A source that has just jumped counted by one until then, so it has no such counter.
    is_half_a_lap = source.protocol == ARTNET and abs(step - 128) <= 1 and not source.jump
    return is_half_a_lap or tracker.is_next_of_sender(sequence, step - 1)


def _difference(levels: bytes, slots: bytes) -> int:
    before = np.frombuffer(levels[: len(slots)], np.uint8).astype(int)
    return int(np.abs(before - np.frombuffer(slots, np.uint8)).sum())
