"""Checks the header of an uploaded FSEQ file, and works out which of its channels to keep."""

from typing import NamedTuple

import numpy as np

from dm16x_bridge.config.model import Config
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.protocols import fseq
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.protocols.fseq import ChannelRange
from dm16x_bridge.shows.channel_map import Slots, played_slots
from dm16x_bridge.shows.placement import NO_GAPS, choose_placement, describe_universes
from dm16x_bridge.shows.show import MAX_CHANNELS, MAX_SHOW_MS, Channels, Show, show_of

MAX_FILE_BYTES = 16 * 10**9
MAX_DISPLAY_CHANNELS = 1 << 24
MAX_UNCOMPRESSED_BYTES = 500 * 10**9


class ImportPlan(NamedTuple):
    """Says how an uploaded file becomes a stored show."""

    header: fseq.Header
    blocks: list[fseq.Block]
    kept: list[slice]  # The parts of each frame that are for this rig.
    show: Show
    warnings: list[str]
    other_universe_sizes: list[int]  # The other ways in which the file could be read.


class Options(NamedTuple):
    """Holds what the uploader has said about a file's channels."""

    first_channel: int | None = None  # From 1.
    universe_size: int | None = None
    size_before: int = NO_GAPS  # The universe size of the show that it replaces.


def plan_import(
    show_id: str, start: bytes, file_bytes: int | None, options: Options, config: Config
) -> ImportPlan:
    """Plans the import from the start of a file. Raises BridgeError if it cannot be played here.

    Without options, a show that was downloaded keeps its channels, and a recording the addresses
    that it was made on.
    """
    header = fseq.decode_header(start, file_bytes)
    _check_limits(header, file_bytes)
    blocks = fseq.blocks_of(header, file_bytes)
    rig_slots = config.patched_slots
    if not len(rig_slots):
        raise RefusedError("No light has a DMX address, so a show has nothing to play on.")
    show = show_of(show_id, header, 0)
    first_channel, universe_size, _ = options
    is_from_a_bridge = show.channels.is_recording or show.first_channel
    if is_from_a_bridge and universe_size and universe_size != show.universe_size:
        raise BridgeError(
            "The file was downloaded from a bridge, so it holds only the channels that lights "
            "use. Upload it with no universe size."
        )
    if show.channels.is_recording and first_channel is None:
        kept = [slice(0, header.frame_bytes)]
        warnings = _check_recording(show.channels, rig_slots)
        return ImportPlan(header, blocks, kept, show, warnings, [])

    warnings = []
    if show.first_channel and show.patch_checksum != config.patch_checksum:
        warnings.append("It was downloaded for other lights than this rig has. Check how it looks.")
    # A download holds only a rig's channels. Its first channel has been applied already.
    is_cut = bool(show.first_channel) and first_channel in (None, show.first_channel)
    if show.first_channel and not is_cut and first_channel != 1:
        warnings.append(
            "It was downloaded from a bridge, so it held only that rig's channels. The first "
            "channel has cut it again. To keep it whole, upload it with no first channel."
        )
    if is_from_a_bridge:
        options = Options(1 if is_cut else first_channel, NO_GAPS)
    placement, other_sizes, assumptions = choose_placement(header.ranges, rig_slots, *options)
    warnings += assumptions
    if placement.universe_size:
        warnings.append(describe_universes(placement, rig_slots))
    wanted = placement.channels
    kept, ranges = _cut(header.ranges, wanted)
    covered = Channels(ranges).total
    comparison = (
        f"The file has channels {_listed(header.ranges)}, "
        f"and this rig takes {wanted[0] + 1:,} to {wanted[-1] + 1:,}."
    )
    if not covered:
        raise BridgeError(
            f"The show has no channel for this rig. {comparison} "
            "Set the first channel to where this rig starts in the display."
        )
    if is_cut:  # It stays whole for a rig that is smaller, since that may grow again.
        kept, ranges = _cut(header.ranges, np.arange(MAX_CHANNELS))
    else:
        show = show._replace(
            first_channel=placement.first_channel, universe_size=placement.universe_size
        )
    show = show._replace(channels=Channels(ranges), patch_checksum=config.patch_checksum)
    if covered < len(wanted):
        warnings.append(f"The show covers only part of this rig. {comparison}")
    elif first_channel is None and not is_cut and placement.leaves_some_of(header.ranges):
        warnings.append(f"Only the start of the display is kept. {comparison}")
    return ImportPlan(header, blocks, kept, show, warnings, other_sizes)


def _check_limits(header: fseq.Header, file_bytes: int | None) -> None:
    if (file_bytes or 0) > MAX_FILE_BYTES:
        raise BridgeError(f"The file is larger than the limit of {MAX_FILE_BYTES // 10**9} GB.")
    if header.frame_bytes > MAX_DISPLAY_CHANNELS:
        raise BridgeError(f"The file has more than the limit of {MAX_DISPLAY_CHANNELS:,} channels.")
    if header.frames * header.step_ms > MAX_SHOW_MS:
        raise BridgeError(f"The show is longer than the limit of {MAX_SHOW_MS // 3_600_000} hours.")
    if header.frames * header.frame_bytes > MAX_UNCOMPRESSED_BYTES:
        limit_gb = MAX_UNCOMPRESSED_BYTES // 10**9
        raise BridgeError(f"Uncompressed, the show is larger than the limit of {limit_gb} GB.")


def _check_recording(recorded: Channels, rig_slots: Slots) -> list[str]:
    """Returns the warnings for a recording, or refuses one that no light would play."""
    covered = int(np.isin(rig_slots, played_slots(recorded)).sum())
    if not covered:
        first_universe = recorded.recorded_runs[0].start // SLOTS
        raise BridgeError(
            "The show has no channel for this rig. It was recorded from universe "
            f"{first_universe} on, and no light here has any of its addresses. "
            "To play it in the order of this rig's slots, set the first channel to 1."
        )
    if covered < len(rig_slots):
        return [f"The recording covers only {covered:,} of this rig's {len(rig_slots):,} slots."]
    return []


def _cut(
    ranges: tuple[ChannelRange, ...], wanted: Slots
) -> tuple[list[slice], tuple[ChannelRange, ...]]:
    """Returns the parts of a frame that hold `wanted` channels, and their places among those."""
    parts = []
    kept_ranges = []
    frame_offset = 0
    for part in ranges:
        first, end = np.searchsorted(wanted, (part.start, part.end)).tolist()
        if first < end:
            offsets = wanted[first:end] - part.start + frame_offset
            runs = np.split(offsets, np.flatnonzero(np.diff(offsets) > 1) + 1)
            parts += [slice(int(run[0]), int(run[-1]) + 1) for run in runs]
            kept_ranges.append(ChannelRange(first, end - first))
        frame_offset += part.length
    return parts, tuple(kept_ranges)


def _listed(ranges: tuple[ChannelRange, ...]) -> str:
    listed = ", ".join(f"{part.start + 1:,} to {part.end:,}" for part in ranges[:4])
    return listed + (" and more" if len(ranges) > 4 else "")
