"""Lays the universes out over ArtPollReply packets."""

from dm16x_bridge.protocols.artnet_replies import MAX_BINDS, PORTS_IN_A_BIND


def lay_out(port_addresses: dict[int, int]) -> list[list[int]]:
    """The universes of each bind: one each while BindIndex lasts, else up to four."""
    if len(port_addresses) <= MAX_BINDS:
        return [[number] for number in port_addresses] or [[]]
    binds: list[list[int]] = []
    filling: dict[int, list[int]] = {}
    for number, port_address in port_addresses.items():
        bind = filling.get(port_address >> 4)
        if bind is None or len(bind) == PORTS_IN_A_BIND:
            bind = filling[port_address >> 4] = []
            binds.append(bind)
        bind.append(number)
    return binds
