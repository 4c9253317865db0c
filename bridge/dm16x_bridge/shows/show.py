"""Describes a stored show.

All that the bridge knows of a show is in its FSEQ file, so a downloaded file is a whole copy. Three
variable headers, which other programs pass over, hold what FSEQ has no field for.
"""

import struct
from typing import NamedTuple

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.protocols import fseq
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.protocols.fseq import ChannelRange
from dm16x_bridge.text import printable

MAX_SHOW_MS = 24 * 3600 * 1000
MAX_CHANNELS = 1000 * SLOTS  # Of a stored show. No rig has more slots.
_NAME = b"dn"  # The show's name, in UTF-8.
_ADDRESSES = b"da"  # A recording's slots, as runs.
_RIG_SLOTS = b"dc"  # How many slots the rig had when the show was uploaded.
_RUN = struct.Struct("<HHH")  # A universe, the first address, and the number of slots.


class Channels(NamedTuple):
    """Says what the bytes of a show's frames are for."""

    ranges: tuple[ChannelRange, ...]  # Channel 0 is the first patched slot, and so on.
    # A recording has these slots instead, each numbered as universe × 512 + address - 1.
    slots: tuple[ChannelRange, ...] = ()

    @property
    def total(self) -> int:
        return sum(part.length for part in self.ranges)


class Show(NamedTuple):
    """Holds what the header of a stored show says."""

    id: str
    name: str
    frames: int
    step_ms: int
    channels: Channels
    rig_slots: int  # At the upload, or 0 for a recording.
    file_bytes: int

    @property
    def duration_ms(self) -> int:
        return self.frames * self.step_ms


def show_of(show_id: str, header: fseq.Header, file_bytes: int) -> Show:
    name = printable(header.extras.get(_NAME, b"").decode(errors="replace"))[:100]
    channels = Channels(header.ranges, _recorded_slots(header))
    rig_slots = int.from_bytes(header.extras.get(_RIG_SLOTS, b"")[:4], "little")
    return Show(
        show_id, name or show_id, header.frames, header.step_ms, channels, rig_slots, file_bytes
    )


def extras_of(show: Show) -> dict[bytes, bytes]:
    """Returns the variable headers from which `show_of` gets this show back."""
    extras = {b"sp": b"DM16x bridge\0", _NAME: show.name.encode()}
    if show.channels.slots:
        extras[_ADDRESSES] = b"".join(
            _RUN.pack(run.start // SLOTS, run.start % SLOTS + 1, run.length)
            for run in show.channels.slots
        )
    else:
        extras[_RIG_SLOTS] = show.rig_slots.to_bytes(4, "little")
    return extras


def _recorded_slots(header: fseq.Header) -> tuple[ChannelRange, ...]:
    packed = header.extras.get(_ADDRESSES)
    if packed is None:
        return ()
    damaged = BridgeError("The file is damaged: its addresses do not fit its channels.")
    if len(packed) % _RUN.size or header.frame_bytes > MAX_CHANNELS:
        raise damaged
    runs = []
    for universe, address, length in _RUN.iter_unpack(packed):
        if not (address and length and address - 1 + length <= SLOTS):
            raise damaged
        runs.append(ChannelRange(universe * SLOTS + address - 1, length))
    has_all_channels = header.ranges == ((0, header.frame_bytes),)
    if not has_all_channels or sum(run.length for run in runs) != header.frame_bytes:
        raise damaged
    return tuple(runs)
