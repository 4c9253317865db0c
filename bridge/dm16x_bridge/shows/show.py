"""Describes a stored show.

All that the bridge knows of a show is in its FSEQ file, so a downloaded file is a whole copy. A few
variable headers, which other programs pass over, hold what FSEQ has no field for.
"""

import struct
from contextlib import suppress
from typing import NamedTuple

from dm16x_bridge.config import values
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.names import STEM_LENGTH
from dm16x_bridge.protocols import fseq
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.protocols.fseq import ChannelRange
from dm16x_bridge.text import printable

MAX_SHOW_MS = 24 * 3600 * 1000
_MAX_RUNS = 4096 + 1000  # One for each light, and one more for each universe.
MAX_CHANNELS = 1000 * SLOTS  # Of a stored show. No rig has more slots.
_NAME = b"dn"  # The show's name, in UTF-8.
_FIRST_ID = b"di"  # The id that it was written under.
_ADDRESSES = b"da"  # A recording's slots, as runs.
_UNSENT = b"du"  # A byte for each universe of a recording: 1 if no console sent it.
_UPLOAD = b"dc"  # An upload's first channel, and the checksum of the patch that it was made for.
_UNIVERSE_SIZE = b"ds"  # The channels that each universe took in an upload, if it had gaps.
_UPLOAD_FIELDS = struct.Struct("<II")
_RUN = struct.Struct("<HHH")  # A universe, the first address, and the number of slots.


class Channels(NamedTuple):
    """Says what the bytes of a show's frames are for."""

    ranges: tuple[ChannelRange, ...]  # Channel 0 is the first patched slot, and so on.
    # A recording has these slots instead, each numbered as universe × 512 + address - 1.
    recorded_runs: tuple[ChannelRange, ...] = ()
    unsent: frozenset[int] = frozenset()  # The recorded universes that no console ever sent.

    @property
    def is_recording(self) -> bool:
        return bool(self.recorded_runs)

    @property
    def total(self) -> int:
        return sum(part.length for part in self.ranges)


class Identity(NamedTuple):
    """Holds what a show is known by."""

    id: str
    name: str


class Show(NamedTuple):
    """Holds what the header of a stored show says."""

    id: str
    name: str
    frames: int
    step_ms: int
    channels: Channels
    first_channel: int = 0  # Of the uploaded display, from 1. A recording has 0 in these two.
    patch_checksum: int = 0
    file_bytes: int = 0
    revision: int = 0  # The store gives other frames another number. A new name keeps it.
    universe_size: int = 0  # Of the uploaded display. With 0, it had no gaps between the slots.

    @property
    def duration_ms(self) -> int:
        return self.frames * self.step_ms


def show_of(show_id: str, header: fseq.Header, file_bytes: int) -> Show:
    first_id, name = _written_identity(header)
    stem, _, number = show_id.rpartition("-")
    is_numbered = stem and stem == first_id[: max(len(stem), STEM_LENGTH)] and number.isdecimal()
    if first_id != show_id and is_numbered:
        name = f"{name[:90]} ({number})"  # It was kept beside an older show with its id.
    slots = _recorded_slots(header)
    flags = zip(_universes_of(slots), header.extras.get(_UNSENT, b""), strict=False)
    channels = Channels(header.ranges, slots, frozenset(number for number, flag in flags if flag))
    upload = header.extras.get(_UPLOAD, b"").ljust(_UPLOAD_FIELDS.size, b"\0")
    first_channel, patch_checksum = _UPLOAD_FIELDS.unpack_from(upload)
    return Show(
        show_id,
        name or show_id,
        header.frames,
        header.step_ms,
        channels,
        first_channel,
        patch_checksum,
        file_bytes,
        universe_size=int.from_bytes(header.extras.get(_UNIVERSE_SIZE, b"")[:2], "little"),
    )


def extras_of(show: Show) -> dict[bytes, bytes]:
    """Returns the variable headers from which `show_of` gets this show back."""
    extras = {b"sp": b"DM16x bridge\0", _NAME: show.name.encode(), _FIRST_ID: show.id.encode()}
    if show.channels.is_recording:
        extras[_ADDRESSES] = b"".join(
            _RUN.pack(run.start // SLOTS, run.start % SLOTS + 1, run.length)
            for run in show.channels.recorded_runs
        )
        universes = _universes_of(show.channels.recorded_runs)
        extras[_UNSENT] = bytes(number in show.channels.unsent for number in universes)
    else:
        extras[_UPLOAD] = _UPLOAD_FIELDS.pack(show.first_channel, show.patch_checksum)
    if show.universe_size:
        extras[_UNIVERSE_SIZE] = show.universe_size.to_bytes(2, "little")
    return extras


def identity_in(header: fseq.Header) -> Identity | None:
    """Returns the id and the name of a file that was downloaded from a bridge."""
    show_id, name = _written_identity(header)
    with suppress(ValueError):
        return Identity(str(values.ID.read(show_id)), name.strip() or show_id)
    return None


def with_identity(start: bytes, header: fseq.Header, identity: Identity) -> bytes:
    """Returns the bytes of a header, changed where they would give another id or name."""
    written_id, written_name = _written_identity(header)
    if (written_id or identity.id, written_name or identity.id) == identity:
        return start
    changed = {_NAME: identity.name.encode(), _FIRST_ID: identity.id.encode()}
    return fseq.replace_extras(start, header, {**header.extras, **changed})


def checksum_offset(start: bytes, show: Show) -> int:
    """Returns where the header of an uploaded show has the patch's checksum."""
    extra = fseq.encode_extras({_UPLOAD: extras_of(show)[_UPLOAD]})
    if extra not in start:
        raise BridgeError("Its file has changed since it was listed.")
    return start.rindex(extra) + len(extra) - 4


def _written_identity(header: fseq.Header) -> Identity:
    name = printable(header.extras.get(_NAME, b"").decode(errors="replace"))[:100]
    return Identity(header.extras.get(_FIRST_ID, b"").decode(errors="replace"), name)


def _universes_of(slots: tuple[ChannelRange, ...]) -> list[int]:
    return sorted({run.start // SLOTS for run in slots})


def _recorded_slots(header: fseq.Header) -> tuple[ChannelRange, ...]:
    packed = header.extras.get(_ADDRESSES)
    if packed is None:
        return ()
    damaged = BridgeError("The file is damaged: its addresses do not fit its channels.")
    if (
        len(packed) % _RUN.size
        or len(packed) > _MAX_RUNS * _RUN.size
        or header.frame_bytes > MAX_CHANNELS
    ):
        raise damaged
    runs = []
    for universe, address, length in _RUN.iter_unpack(packed):
        if not (address and length and address - 1 + length <= SLOTS):
            raise damaged
        runs.append(ChannelRange(universe * SLOTS + address - 1, length))
    has_all_channels = header.ranges == ((0, header.frame_bytes),)
    if len(_universes_of(tuple(runs))) > MAX_CHANNELS // SLOTS:
        raise damaged
    if not has_all_channels or sum(run.length for run in runs) != header.frame_bytes:
        raise damaged
    return tuple(runs)
