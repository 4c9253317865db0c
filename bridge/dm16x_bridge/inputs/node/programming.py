"""Carries out an ArtAddress."""

from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.inputs.node.host import NodeHost
from dm16x_bridge.protocols.artnet import Address
from dm16x_bridge.protocols.artnet_replies import Indicator
from dm16x_bridge.protocols.fields import DARK

INDICATORS = {0x02: Indicator.NORMAL, 0x03: Indicator.MUTE, 0x04: Indicator.LOCATE}
_CANCEL_MERGE, _RECORD_SCENE, _CLEAR = 0x01, 0x0C, 0x90
_FAILSAFES = {0x08: "hold", 0x09: "zero", 0x0A: "full", 0x0B: "scene"}
# The low two bits of these commands name a port of the bind.
_PORT_SETTINGS: dict[int, dict[str, object]] = {
    0x10: {"merge": "ltp"},
    0x50: {"merge": None},
    0xC0: {"rdm": None},
    0xD0: {"rdm": False},
}


def program(rig: NodeHost, packet: Address, numbers: list[int], now: float) -> None:
    """`numbers` are the universes of the bind that the packet names."""
    overrides = _addressed(rig, packet, numbers)
    if packet.long_name:
        overrides = overrides.changed(long_name=packet.long_name)
    if packet.port_name and numbers:
        overrides = overrides.with_universe(numbers[0], name=packet.port_name)
    command, named = packet.command & ~3, numbers[packet.command & 3 :][:1]
    universes = rig.inputs.universes
    if packet.command in _FAILSAFES:
        overrides = overrides.changed(failsafe=_FAILSAFES[packet.command])
    elif packet.command == _RECORD_SCENE:
        scene = {number: (own.levels or DARK).hex() for number, own in universes.items()}
        overrides = overrides.changed(scene=scene)
    elif packet.command == _CANCEL_MERGE:
        # It names no port, and the root speaks for the whole node.
        for number in universes if packet.bind_index == 1 else numbers:
            universes[number].cancel_merge()
    elif named and command == _CLEAR:
        universes[named[0]].clear()
        rig.inputs.redeliver([universes[named[0]]], now)
    elif named and command in _PORT_SETTINGS:
        overrides = overrides.with_universe(named[0], **_PORT_SETTINGS[command])
    rig.override(overrides, now)


def _addressed(rig: NodeHost, packet: Address, numbers: list[int]) -> Overrides:
    overrides = rig.overrides
    for number, out_switch in zip(numbers, packet.out_switches, strict=False):
        in_file, port_address = rig.file.port_address(number), rig.port_addresses[number]
        fields = (packet.net_switch, 8, 0x7F), (packet.sub_switch, 4, 0xF), (out_switch, 0, 0xF)
        for switch, shift, mask in fields:
            if switch & 0x80 or switch == 0:
                value = switch if switch else in_file >> shift
                port_address = port_address & ~(mask << shift) | (value & mask) << shift
        own = None if port_address == in_file else port_address
        overrides = overrides.with_universe(number, port_address=own)
    return overrides
