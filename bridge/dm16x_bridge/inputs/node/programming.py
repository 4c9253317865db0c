"""Carries out an ArtAddress."""

from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.inputs.node.host import NodeHost
from dm16x_bridge.protocols.artnet import Address
from dm16x_bridge.protocols.artnet_replies import Indicator
from dm16x_bridge.protocols.fields import DARK

INDICATORS = {0x02: Indicator.NORMAL, 0x03: Indicator.MUTE, 0x04: Indicator.LOCATE}
_CANCEL_MERGE = 0x01
_RECORD_SCENE = 0x0C
_FAILSAFES = {0x08: "hold", 0x09: "zero", 0x0A: "full", 0x0B: "scene"}
# The low two bits of the commands below name a port of the bind.
_PORT_BITS = 0x03
_CLEAR = 0x90
_PORT_SETTINGS: dict[int, dict[str, object]] = {
    0x10: {"merge": "ltp"},
    0x50: {"merge": None},
    0xC0: {"rdm": None},
    0xD0: {"rdm": False},
}


def program(rig: NodeHost, packet: Address, numbers: list[int], now: float) -> None:
    """Carries out an ArtAddress. `numbers` are the universes of the bind that it names."""
    overrides = _with_port_addresses(rig, packet, numbers)
    if packet.long_name:
        overrides = overrides.changed(long_name=packet.long_name)
    if packet.port_name and numbers:
        overrides = overrides.with_universe(numbers[0], name=packet.port_name)
    port_command = packet.command & ~_PORT_BITS
    port = packet.command & _PORT_BITS
    has_port = port < len(numbers)
    universes = rig.inputs.universes
    if packet.command in _FAILSAFES:
        overrides = overrides.changed(failsafe=_FAILSAFES[packet.command])
    elif packet.command == _RECORD_SCENE:
        scene = {number: (universe.levels or DARK).hex() for number, universe in universes.items()}
        overrides = overrides.changed(scene=scene)
    elif packet.command == _CANCEL_MERGE:
        # It names no port, and the first bind speaks for the whole node.
        for number in universes if packet.bind_index == 1 else numbers:
            universes[number].cancel_merge()
    elif has_port and port_command == _CLEAR:
        universes[numbers[port]].clear()
        rig.inputs.table.redeliver([universes[numbers[port]]], now)
    elif has_port and port_command in _PORT_SETTINGS:
        overrides = overrides.with_universe(numbers[port], **_PORT_SETTINGS[port_command])
    rig.override(overrides, now)


def _with_port_addresses(rig: NodeHost, packet: Address, numbers: list[int]) -> Overrides:
    """Returns the overrides with the Port-Addresses that the packet's switches set.

    Each switch is one field of the address. With bit 7 it sets the field, and 0 resets it.
    """
    overrides = rig.overrides
    for number, out_switch in zip(numbers, packet.out_switches, strict=False):
        in_file = rig.file.port_address(number)
        port_address = rig.port_addresses[number]
        fields = (packet.net_switch, 8, 0x7F), (packet.sub_switch, 4, 0xF), (out_switch, 0, 0xF)
        for switch, shift, mask in fields:
            if switch & 0x80 or switch == 0:
                value = switch if switch else in_file >> shift
                port_address = port_address & ~(mask << shift) | (value & mask) << shift
        override = None if port_address == in_file else port_address
        overrides = overrides.with_universe(number, port_address=override)
    return overrides
