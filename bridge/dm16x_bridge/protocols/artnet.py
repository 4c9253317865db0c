"""Decodes what controllers send in Art-Net 4 (revision 1.4dp)."""

import struct
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from dm16x_bridge.protocols.fields import SLOTS, MalformedError, PacketLayout, read_text

PORT = 6454
MAX_PORT_ADDRESS = 0x7FFF
ID = b"Art-Net\0"
VERSION = 14
LAYOUT = PacketLayout(sequence_at=12, slots_at=18)


class Op(IntEnum):
    """Lists the OpCodes of the packets that the bridge reads or sends."""

    POLL = 0x2000
    POLL_REPLY = 0x2100
    DMX = 0x5000
    SYNC = 0x5200
    ADDRESS = 0x6000
    TOD_REQUEST = 0x8000
    TOD_DATA = 0x8100
    TOD_CONTROL = 0x8200
    RDM = 0x8300


def opening(op: Op) -> bytes:
    """Returns the first ten bytes of a packet: the ID and the OpCode."""
    return ID + op.to_bytes(2, "little")


_DMX_OPENING = opening(Op.DMX)
_DMX_FIELDS = struct.Struct("<BBHBB")

# A plain tuple, since one is made for every packet: Port-Address, Physical, sequence, slots.
Dmx = tuple[int, int, int, bytes]


class Poll(NamedTuple):
    """Holds an ArtPoll."""

    reply_on_change: bool
    targets: range | None  # Port-Addresses, in targeted mode.


class Sync(NamedTuple):
    """Stands for an ArtSync, which has no fields."""


class Address(NamedTuple):
    """Holds an ArtAddress. A switch sets its value if bit 7 is set, and resets it if it is 0."""

    bind_index: int
    port_name: str
    long_name: str
    net_switch: int
    sub_switch: int
    out_switches: bytes
    command: int


class TodRequest(NamedTuple):
    """Holds an ArtTodRequest or an ArtTodControl.

    Our table of devices is always current, so both just ask for it.
    """

    port_addresses: tuple[int, ...]


class Rdm(NamedTuple):
    """Holds an ArtRdm."""

    port_address: int
    message: bytes  # Without its start code.


Request = Poll | Sync | Address | TodRequest | Rdm


def decode_dmx(datagram: bytes) -> Dmx | None:
    """Decodes an ArtDmx. Returns None for any other packet, which `decode_request` reads."""
    if datagram[:10] != _DMX_OPENING:
        return None
    if len(datagram) < 18:
        raise MalformedError("too short for ArtDmx")
    sequence, physical, port_address, high, low = _DMX_FIELDS.unpack_from(datagram, 12)
    length = high << 8 | low
    if length > SLOTS or port_address > MAX_PORT_ADDRESS:
        raise MalformedError("length or Port-Address out of range")
    # Length has to be even. Hyperion rounds it up, but sends no byte to go with that.
    if 18 + length > len(datagram) + 1:
        raise MalformedError("fewer slots than stated")
    return port_address, physical, sequence, datagram[18 : 18 + length]


def encode_dmx(port_address: int, sequence: int, slots: bytes) -> bytes:
    slots += bytes(len(slots) % 2)
    fields = _DMX_FIELDS.pack(sequence, 0, port_address, *len(slots).to_bytes(2))
    return _DMX_OPENING + VERSION.to_bytes(2) + fields + slots


def decode_request(datagram: bytes) -> Request | None:
    """Decodes a packet other than ArtDmx. Returns None if it is not meant for a node."""
    if len(datagram) < 10 or not datagram.startswith(ID):
        raise MalformedError("not Art-Net")
    entry = _REQUESTS.get(int.from_bytes(datagram[8:10], "little"))
    if entry is None:
        return None
    shortest, read = entry
    if len(datagram) < shortest:
        raise MalformedError("too short for its OpCode")
    return read(datagram)


def _poll(datagram: bytes) -> Poll:
    flags, top, bottom = struct.unpack_from(">BxHH", datagram.ljust(18, b"\0"), 12)
    targets = range(bottom, top + 1) if flags & 0x20 else None
    return Poll(reply_on_change=bool(flags & 0x02), targets=targets)


def _address(datagram: bytes) -> Address:
    fields = struct.unpack_from("BB18s64s4x4sBxB", datagram, 12)
    net_switch, bind_index, port_name, long_name, out_switches, sub_switch, command = fields
    return Address(
        bind_index=max(bind_index, 1),
        port_name=read_text(port_name[:17]),
        long_name=read_text(long_name[:63]),
        net_switch=net_switch,
        sub_switch=sub_switch,
        out_switches=out_switches,
        command=command,
    )


def _tod_request(datagram: bytes) -> TodRequest:
    count = datagram[23]
    if count > 32 or len(datagram) < 24 + count:
        raise MalformedError("fewer addresses than stated")
    net = datagram[21]
    low_bytes = dict.fromkeys(datagram[24 : 24 + count])  # In order, without repeats.
    return TodRequest(tuple(net << 8 | low for low in low_bytes))


# For each OpCode, the length of its shortest packet, and what reads it.
_REQUESTS: dict[int, tuple[int, Callable[[bytes], Request]]] = {
    Op.POLL: (14, _poll),
    Op.SYNC: (12, lambda _: Sync()),  # Some senders leave out its two unused bytes.
    Op.ADDRESS: (107, _address),
    Op.TOD_REQUEST: (24, _tod_request),
    Op.TOD_CONTROL: (24, lambda raw: TodRequest((raw[21] << 8 | raw[23],))),
    Op.RDM: (25, lambda raw: Rdm(raw[21] << 8 | raw[23], raw[24:])),
}
