"""Encodes what a node sends in Art-Net 4 (revision 1.4dp)."""

import ipaddress
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from dm16x_bridge.protocols.artnet import PORT, VERSION, Op, opening
from dm16x_bridge.protocols.fields import write_text

UNKNOWN_OEM = 0x00FF
PROTOTYPE_MANUFACTURER = 0x7FF0
MAX_BINDS = 255
PORTS_IN_A_BIND = 4
_UIDS_IN_A_PACKET = 200


class Indicator(IntEnum):
    """Lists the states of a node's front-panel LEDs, as Status1 gives them."""

    LOCATE = 1
    MUTE = 2
    NORMAL = 3


class Failsafe(IntEnum):
    """Lists what a node can do when its data stops, as Status3 gives it."""

    HOLD = 0
    ZERO = 1
    FULL = 2
    SCENE = 3


class ReportCode(IntEnum):
    """Lists the codes that start a NodeReport."""

    POWER_OK = 0x0001
    HARDWARE_FAILED = 0x0002
    PORT_NAME_OK = 0x0006
    LONG_NAME_OK = 0x0007
    LOCKED = 0x000F


@dataclass(frozen=True)
class Port:
    """Holds what an ArtPollReply says of one output port, which is one universe."""

    port_address: int
    outputting: bool = False
    merging: bool = False
    ltp: bool = False
    rdm: bool = True


@dataclass(frozen=True)
class NodeIdentity:
    """Holds what every ArtPollReply says of the node as a whole."""

    long_name: str
    firmware: int
    oem: int
    manufacturer: int
    indicator: Indicator
    programmed: bool  # A Port-Address was set over the network.
    programmable: bool
    failsafe: Failsafe
    report: ReportCode
    report_text: str
    refresh_hz: int


@dataclass(frozen=True)
class Bind:
    """Holds what one ArtPollReply lists: up to four ports that share Net and Sub-Net."""

    index: int
    name: str
    ports: tuple[Port, ...]


def poll_reply(node: NodeIdentity, bind: Bind, address: str, mac: bytes, counter: int) -> bytes:
    """Returns the ArtPollReply for one bind. `counter` counts the replies that were sent."""
    ip = ipaddress.IPv4Address(address).packed
    ports = bind.ports
    first_port_address = ports[0].port_address if ports else 0
    addresses_set_by = 0x20 if node.programmed else 0x10  # The network, or the "front panel".
    status1 = node.indicator << 6 | addresses_set_by | 0x02  # The last says that it has RDM.
    status2 = 0x09 | node.programmable << 7  # 15-bit Port-Addresses, and a web page.
    status3 = node.failsafe << 6 | node.programmable << 5
    report = f"#{node.report:04x} [{counter % 10_000:04d}] {node.report_text}"
    head = struct.pack(
        ">4s2sHBBHxB2s18s64s64s",
        ip,
        PORT.to_bytes(2, "little"),
        node.firmware,
        first_port_address >> 8,
        first_port_address >> 4 & 0xF,
        node.oem,
        status1,
        node.manufacturer.to_bytes(2, "little"),
        write_text(bind.name, 17),
        write_text(node.long_name, 63),
        write_text(report, 63),
    )
    outputs = struct.pack(
        ">H4s4x4s4x4s",
        len(ports),
        b"\x80" * len(ports),
        # Bit 0 would say that a port is set to sACN alone, and a console would stop sending to it.
        bytes(port.outputting << 7 | port.merging << 3 | port.ltp << 1 for port in ports),
        bytes(port.port_address & 0xF for port in ports),
    )
    tail = struct.pack(
        ">7x6s4sBB4sB8xH11x",
        mac,
        ip,
        bind.index,
        status2,
        bytes((not port.rdm) << 7 | 0x20 for port in ports),  # Delta output; no discovery running.
        status3,
        node.refresh_hz,
    )
    return opening(Op.POLL_REPLY) + head + outputs + tail


def tod_data(port_address: int, bind_index: int, port: int, uids: Sequence[bytes]) -> list[bytes]:
    """Returns the ArtTodData packets that list a port's RDM devices."""
    net, low = divmod(port_address, 256)
    head = struct.pack(">HBB6xBBxBH", VERSION, 1, port, bind_index, net, low, len(uids))
    starts = range(0, max(len(uids), 1), _UIDS_IN_A_PACKET)
    blocks = [uids[start : start + _UIDS_IN_A_PACKET] for start in starts]
    return [
        opening(Op.TOD_DATA) + head + bytes([number, len(block)]) + b"".join(block)
        for number, block in enumerate(blocks)
    ]


def rdm(port_address: int, message: bytes) -> bytes:
    """Returns the ArtRdm that carries an RDM message."""
    net, low = divmod(port_address, 256)
    return opening(Op.RDM) + struct.pack(">HB8xBxB", VERSION, 1, net, low) + message
