"""Checks the header of an uploaded FSEQ file, and works out which of its channels to keep."""

from typing import NamedTuple

import numpy as np

from dm16x_bridge.config.model import Config
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.protocols import fseq
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.protocols.fseq import ChannelRange
from dm16x_bridge.shows.channel_map import Slots, played_slots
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


def plan_import(
    show_id: str, start: bytes, file_bytes: int | None, first_channel: int | None, config: Config
) -> ImportPlan:
    """Plans the import from the start of a file. Raises BridgeError if it cannot be played here.

    `first_channel` counts from 1. Without it, a show that was downloaded keeps its channels, and a
    recording the addresses that it was made on.
    """
    header = fseq.decode_header(start, file_bytes)
    _check_limits(header, file_bytes)
    blocks = fseq.blocks_of(header, file_bytes)
    rig_slots = config.patched_slots
    if not len(rig_slots):
        raise RefusedError("No light has a DMX address, so a show has nothing to play on.")
    show = show_of(show_id, header, 0)
    if show.channels.is_recording and first_channel is None:
        kept = [slice(0, header.frame_bytes)]
        warnings = _check_recording(show.channels, rig_slots)
        return ImportPlan(header, blocks, kept, show, warnings)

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
    wanted = ChannelRange(0 if is_cut else (first_channel or 1) - 1, len(rig_slots))
    kept, ranges = _cut(header.ranges, wanted)
    covered = Channels(ranges).total
    comparison = (
        f"The file has channels {_listed(header.ranges)}, and this rig takes {_listed((wanted,))}."
    )
    if not covered:
        raise BridgeError(
            f"The show has no channel for this rig. {comparison} "
            "Set the first channel to where this rig starts in the display."
        )
    if is_cut:  # It stays whole for a rig that is smaller, since that may grow again.
        kept, ranges = _cut(header.ranges, ChannelRange(0, MAX_CHANNELS))
    show = show._replace(
        channels=Channels(ranges),
        first_channel=show.first_channel if is_cut else wanted.start + 1,
        patch_checksum=config.patch_checksum,
    )
    if covered < wanted.length:
        warnings.append(f"The show covers only part of this rig. {comparison}")
    elif show.channels.total + 3 < header.frame_bytes and first_channel is None:
        # Files are padded to a multiple of four channels.
        warnings.append(f"Only the start of the display is kept. {comparison}")
    return ImportPlan(header, blocks, kept, show, warnings)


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
    ranges: tuple[ChannelRange, ...], wanted: ChannelRange
) -> tuple[list[slice], tuple[ChannelRange, ...]]:
    """Returns the parts of a frame that lie within `wanted`, and their channels from its start."""
    parts = []
    kept_ranges = []
    frame_offset = 0
    for part in ranges:
        start = max(part.start, wanted.start)
        length = min(part.end, wanted.end) - start
        if length > 0:
            offset = frame_offset + start - part.start
            parts.append(slice(offset, offset + length))
            kept_ranges.append(ChannelRange(start - wanted.start, length))
        frame_offset += part.length
    return parts, tuple(kept_ranges)


def _listed(ranges: tuple[ChannelRange, ...]) -> str:
    listed = ", ".join(f"{part.start + 1:,} to {part.end:,}" for part in ranges[:4])
    return listed + (" and more" if len(ranges) > 4 else "")
