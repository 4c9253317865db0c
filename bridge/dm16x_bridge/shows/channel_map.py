"""Says which slot each byte of a show's frames goes to, in the patch that is running."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.config.model import Config
from dm16x_bridge.inputs.merge.ddp_layout import ZERO, DdpLayout
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.protocols.fseq import ChannelRange
from dm16x_bridge.shows.show import Channels

Slots = NDArray[np.intp]  # Each is numbered as universe × 512 + address - 1.


class ChannelMap:
    """Turns a show's frames into universes, and knows which lights the show has channels for."""

    def __init__(self, channels: Channels, config: Config) -> None:
        """Compiles the map, which takes too long for the thread that makes frames."""
        rig_slots = config.patched_slots
        offsets = _offsets_in_frame(channels, rig_slots)
        is_covered = offsets != ZERO
        self.light_ids = frozenset(
            light.id
            for light in config.lights.values()
            if is_covered[np.searchsorted(rig_slots, light.slot_numbers)].any()
        )
        self._frame_bytes = channels.total
        self._layout = DdpLayout([rig_slots[is_covered]])
        offsets = offsets[is_covered]
        self._layout.assign(offsets, np.full(len(offsets), ZERO), channels.total)

    def levels(self, frame: bytes) -> dict[int, bytes]:
        """Returns the 512 levels of each universe that the show covers."""
        return {span.universe: span.levels(frame) for span in self._layout.spans}

    def laid_over(
        self, levels: Mapping[int, bytes], below: Mapping[int, bytes]
    ) -> dict[int, bytes]:
        """Returns the show's `levels`, with those of `below` in the slots that it lacks."""
        merged = {**below, **levels}
        for universe in levels.keys() & below.keys():
            uncovered = np.frombuffer(below[universe], np.uint8) * self._uncovered[universe]
            merged[universe] = (np.frombuffer(levels[universe], np.uint8) | uncovered).tobytes()
        return merged

    @cached_property
    def _uncovered(self) -> dict[int, NDArray[np.bool_]]:
        full = self.levels(b"\xff" * self._frame_bytes)
        return {universe: np.frombuffer(slots, np.uint8) == 0 for universe, slots in full.items()}


def expand(ranges: Sequence[ChannelRange]) -> Slots:
    """Returns every number in these ranges."""
    return np.concatenate([np.arange(part.start, part.end) for part in ranges])


def was_sent(channels: Channels) -> NDArray[np.bool_]:
    """Marks the channels of a recording whose universe a console sent. The others hold zeros."""
    flags = [run.start // SLOTS not in channels.unsent for run in channels.recorded_runs]
    return np.repeat(flags, [run.length for run in channels.recorded_runs])


def played_slots(channels: Channels) -> Slots:
    """Returns the slots that a recording has levels for."""
    return expand(channels.recorded_runs)[was_sent(channels)]


def runs_of(slots: Slots) -> tuple[ChannelRange, ...]:
    """Groups ascending slots into runs of neighbours, each within one universe."""
    starts = np.flatnonzero((np.diff(slots, prepend=-2) != 1) | (slots % SLOTS == 0))
    lengths = np.diff(starts, append=len(slots))
    return tuple(map(ChannelRange, slots[starts].tolist(), lengths.tolist()))


def _offsets_in_frame(channels: Channels, rig_slots: Slots) -> Slots:
    """Returns the offset of each rig slot's byte in a frame, or the marker ZERO if it has none."""
    if channels.is_recording:
        recorded = expand(channels.recorded_runs)
        indexes = np.searchsorted(rig_slots, recorded)
        is_patched = np.append(rig_slots, -1)[indexes] == recorded
        is_patched &= was_sent(channels)
    else:
        indexes = expand(channels.ranges)
        is_patched = indexes < len(rig_slots)
    offsets = np.full(len(rig_slots), ZERO, np.intp)
    offsets[indexes[is_patched]] = np.flatnonzero(is_patched)
    return offsets
