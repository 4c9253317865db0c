"""Works out where a rig's slots are among the channels of a sequence.

An FSEQ file has only a row of channels. A sequencer that sent DDP has the slots in it with no
gaps. One that sent universes gives each of those a fixed number of channels, used or not.
"""

from typing import NamedTuple

import numpy as np

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.protocols.fseq import ChannelRange
from dm16x_bridge.shows.channel_map import Slots

NO_GAPS = 0  # In place of a universe's size.
_USUAL_SIZES = (NO_GAPS, 510, SLOTS)
_PADDING = 3  # Files are padded to a multiple of four channels.


class Placement(NamedTuple):
    """Gives one way to read a sequence."""

    first_channel: int  # From 1.
    universe_size: int
    channels: Slots  # The file's channel for each of the rig's slots, from 0.
    end: int  # Where the rig's last universe ends in the file.

    def fills(self, ranges: tuple[ChannelRange, ...]) -> bool:
        """Returns whether the file ends with the rig's last slot, or with its last universe."""
        ends = (int(self.channels[-1]) + 1, self.end)
        return any(0 <= _end_of(ranges) - end <= _PADDING for end in ends)

    def fits(self, ranges: tuple[ChannelRange, ...]) -> bool:
        return int(self.channels[-1]) < _end_of(ranges)

    def leaves_some_of(self, ranges: tuple[ChannelRange, ...]) -> bool:
        return self.end + _PADDING < _end_of(ranges)


class Choice(NamedTuple):
    """Holds the way in which a file is read, and the universe sizes that would also be possible."""

    placement: Placement
    other_sizes: list[int]
    assumptions: list[str]


def choose_placement(
    ranges: tuple[ChannelRange, ...],
    rig_slots: Slots,
    first_channel: int | None,
    universe_size: int | None,
    size_before: int = NO_GAPS,
) -> Choice:
    """Chooses what the uploader has left open. `size_before` is that of the show it replaces."""
    highest_address = int((rig_slots % SLOTS).max()) + 1
    if universe_size and not highest_address <= universe_size <= SLOTS:
        raise BridgeError(
            f"The universe size must be from {highest_address} to {SLOTS}, since a light uses "
            f"address {highest_address}. It cannot be {universe_size}."
        )
    sizes: tuple[int, ...] = _USUAL_SIZES if universe_size is None else (universe_size,)
    if universe_size is None and 0 < size_before <= SLOTS:
        sizes = (size_before, *sizes)

    def placements_from(first: int) -> list[Placement]:
        possible = [size for size in sizes if size == NO_GAPS or size >= highest_address]
        return [_place(ranges, rig_slots, first, size) for size in possible]

    assumptions = []
    placements = placements_from(first_channel or 1)
    if first_channel is None and len(ranges) == 1 and ranges[0].start:
        at_range = placements_from(ranges[0].start + 1)
        is_past_the_rig = ranges[0].start > placements[0].channels[-1]
        if is_past_the_rig or any(each.fills(ranges) for each in at_range):
            placements = at_range
            assumptions.append(
                f"The file has only channels {ranges[0].start + 1:,} to {ranges[0].end:,}, "
                f"so {ranges[0].start + 1:,} is taken as the first channel."
            )
    if universe_size is not None:
        return Choice(placements[0], [], assumptions)

    fitting = [each for each in placements if each.universe_size == NO_GAPS or each.fits(ranges)]
    # The first of equals wins.
    taken = max(
        fitting, key=lambda each: (0 < each.universe_size == size_before, each.fills(ranges))
    )
    distinct = [taken]
    for each in fitting:
        if not any(np.array_equal(each.channels, other.channels) for other in distinct):
            distinct.append(each)
    others = [each.universe_size for each in distinct[1:]]
    if others:
        alternatives = ", or ".join(map(_in_words, others))
        assumptions.append(
            f"It is read {_in_words(taken.universe_size)}. It could also be read {alternatives}."
        )
    return Choice(taken, others, assumptions)


def describe_universes(placement: Placement, rig_slots: Slots) -> str:
    """Says at which of the file's channels the rig's first and last universes are taken to be."""
    starts = {
        int(rig_slots[at]) // SLOTS: int(placement.channels[at] - rig_slots[at] % SLOTS) + 1
        for at in (0, -1)
    }
    places = [f"universe {number} starts at channel {start:,}" for number, start in starts.items()]
    return f"In the file, {' and '.join(places)}."


def _place(
    ranges: tuple[ChannelRange, ...], rig_slots: Slots, first_channel: int, size: int
) -> Placement:
    start = first_channel - 1
    if size == NO_GAPS:
        end = start + len(rig_slots)
        return Placement(first_channel, size, np.arange(start, end), end)
    universes, addresses = np.divmod(rig_slots, SLOTS)
    # A file that is too short for the universes between the patched ones does not have them.
    for places in (universes - universes[0], np.unique(universes, return_inverse=True)[1]):
        end = start + (int(places[-1]) + 1) * size
        placement = Placement(first_channel, size, start + places * size + addresses, end)
        if placement.fits(ranges):
            break
    return placement


def _end_of(ranges: tuple[ChannelRange, ...]) -> int:
    return max(part.end for part in ranges)


def _in_words(size: int) -> str:
    return f"with {size} channels for each universe" if size else "with no gaps, as DDP sends"
