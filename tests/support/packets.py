"""Packets for tests: sACN from the `sacn` library, Art-Net and RDM from the standards' tables."""

import struct

from sacn.messages.data_packet import DataPacket
from sacn.messages.sync_packet import SyncPacket

CONTROLLER = bytes.fromhex("7a7000000001")


def cid(name):
    return tuple(name.encode()[:16].ljust(16, b"\0"))


def sacn_data(universe, slots, name="Desk", sequence=0, **fields):
    packet = DataPacket(cid(name), name, universe, tuple(slots), sequence=sequence % 256, **fields)
    return bytes(packet.getBytes())


def sacn_sync(address, name="Desk", sequence=0):
    return bytes(SyncPacket(cid(name), address, sequence % 256).getBytes())


def ddp(data, offset=0, flags=0x41, sequence=0, kind=0x0B, target=1):
    head = struct.pack(">BBBBIH", flags, sequence, kind, target, offset, len(data))
    return head + bytes(4 if flags & 0x10 else 0) + bytes(data)


def art(opcode, body):
    return b"Art-Net\0" + struct.pack("<H", opcode) + b"\0\x0e" + bytes(body)


def art_dmx(port_address, slots, sequence=0, physical=0, length=None):
    head = struct.pack("<BBH", sequence % 256, physical, port_address)
    return art(
        0x5000, head + struct.pack(">H", len(slots) if length is None else length) + bytes(slots)
    )


def art_sync():
    return art(0x5200, bytes(2))


def art_poll(flags=0, bottom=None, top=None):
    return art(
        0x2000, bytes([flags, 0]) + (b"" if top is None else struct.pack(">HH", top, bottom))
    )


def art_address(command=0, bind=1, short=b"", long=b"", net=0x7F, sub=0x7F, out=0x7F):
    names = short.ljust(18, b"\0") + long.ljust(64, b"\0")
    return art(
        0x6000,
        bytes([net, bind]) + names + bytes([*[0x7F] * 4, out, *[0x7F] * 3, sub, 255, command]),
    )


def art_tod_request(*port_addresses):
    head = bytes(9) + bytes([port_addresses[0] >> 8, 0, len(port_addresses)])
    return art(0x8000, head + bytes(address & 0xFF for address in port_addresses))


def art_tod_control(port_address):
    return art(0x8200, bytes(9) + bytes([port_address >> 8, 1, port_address & 0xFF]))


def art_rdm(port_address, uid, command, pid, data=b"", sub_device=0):
    fields = 0xCC, 1, 24 + len(data), uid, CONTROLLER, 7, 1, 0, sub_device, command, pid, len(data)
    message = struct.pack(">BBB6s6sBBBHBHB", *fields) + data
    head = b"\1" + bytes(8) + bytes([port_address >> 8, 0, port_address & 0xFF])
    return art(0x8300, head + message[1:] + struct.pack(">H", sum(message)))


def read_poll_reply(packet):
    assert packet[:10] == b"Art-Net\0\x00\x21" and len(packet) == 239
    ports = packet[173]
    return {
        "ip": ".".join(map(str, packet[10:14])),
        "status1": packet[23],
        "short": packet[26:44].rstrip(b"\0").decode(),
        "long": packet[44:108].rstrip(b"\0").decode(),
        "report": packet[108:172].rstrip(b"\0").decode(),
        "good_output": list(packet[182 : 182 + ports]),
        "port_addresses": [
            packet[18] << 8 | packet[19] << 4 | n for n in packet[190 : 190 + ports]
        ],
        "bind": packet[211],
        "good_output_b": list(packet[213 : 213 + ports]),
        "failsafe": packet[217] >> 6,
    }


def read_uids(packet):
    assert packet[8:10] == b"\x00\x81" and len(packet) == 28 + 6 * packet[27]
    return [packet[at : at + 6] for at in range(28, len(packet), 6)]


def read_rdm(packet):
    """The response's type, message count, PID and data."""
    message = b"\xcc" + packet[24:]
    assert sum(message[:-2]) == int.from_bytes(message[-2:]) and message[2] == len(message) - 2
    assert (message[3:9], message[15]) == (CONTROLLER, 7)
    return message[16], message[17], int.from_bytes(message[21:23]), message[24:-2]
