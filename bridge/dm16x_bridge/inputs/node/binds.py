"""Lays the universes out over binds. A bind is what one ArtPollReply describes."""

from dm16x_bridge.protocols.artnet_replies import MAX_BINDS, PORTS_IN_A_BIND


def lay_out(port_addresses: dict[int, int]) -> list[list[int]]:
    """Returns the universes of each bind: one each if there are enough binds, else up to four."""
    if len(port_addresses) <= MAX_BINDS:
        return [[number] for number in port_addresses] or [[]]
    binds: list[list[int]] = []
    open_binds: dict[int, list[int]] = {}  # By Net and Sub-Net, which a bind's ports have to share.
    for number, port_address in port_addresses.items():
        bind = open_binds.get(port_address >> 4)
        if bind is None or len(bind) == PORTS_IN_A_BIND:
            bind = []
            open_binds[port_address >> 4] = bind
            binds.append(bind)
        bind.append(number)
    return binds
