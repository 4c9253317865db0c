"""Lists the data that arrives for no light, and suggests how to make use of it."""

from dm16x_bridge.config.model import Config
from dm16x_bridge.inputs.merge.ddp_input import DdpInput
from dm16x_bridge.inputs.merge.ddp_sender import DdpSender
from dm16x_bridge.inputs.merge.source import ARTNET, DDP
from dm16x_bridge.inputs.merge.unpatched import UnpatchedUniverse
from dm16x_bridge.protocols.artnet import MAX_PORT_ADDRESS
from dm16x_bridge.status.ddp_senders import pixels_by_length
from dm16x_bridge.status.lights import Json
from dm16x_bridge.status.rig_view import RigView
from dm16x_bridge.status.settings import setting

_STRAY_S = 10.0  # For this long, a DDP sender is listed after it sent offsets outside the patch.


def describe_unpatched(rig: RigView, now: float) -> list[Json]:
    """Returns an entry for each unpatched universe, and for each DDP sender with stray data."""
    senders = list(rig.inputs.ddp.senders.values())
    strays = [sender for sender in senders if now - sender.stray_at < _STRAY_S]
    return [
        *_unpatched_universes(rig),
        *(_describe_stray_data(sender, rig.inputs.ddp, now) for sender in strays),
    ]


def _describe_stray_data(sender: DdpSender, ddp: DdpInput, now: float) -> Json:
    first, end = sender.stray
    size = sender.layout.size
    entry: Json = {"protocol": DDP, "sender": sender.address}
    entry |= {"offset": first, "last_offset": end - 1}
    patched = f"The patch has offsets {ddp.first_offset} to {ddp.first_offset + size - 1}."
    start = _suggested_first_offset(sender, ddp, now)
    if start is None:
        remedy = "Patch more lights, or have the sender send fewer."
        if pixels_by_length(sender, ddp):
            remedy = "Its kind of pixel may not be that of the lights."
        return entry | {"suggestion": f"{patched} {remedy}"}
    hint = f'The sender starts at {start}. To use it, set "ddp: {{first_offset: {start}}}".'
    return entry | {
        "suggestion": f"{patched} {hint}",
        "setting": setting(DDP, "first_offset", start),
    }


def _suggested_first_offset(sender: DdpSender, ddp: DdpInput, now: float) -> int | None:
    """Returns a sender's first offset, unless its data covers the patch from the start already."""
    first, end = sender.stray
    if now - sender.hit_at >= _STRAY_S:
        return first
    if first >= ddp.first_offset:
        return ddp.first_offset + sender.first if sender.first else None
    reaches_the_end = sender.end == sender.layout.size or end > ddp.first_offset
    return None if reaches_the_end else first


def _unpatched_universes(rig: RigView) -> list[Json]:
    recent = list(
        rig.inputs.table.unpatched.heard.values()
    )  # A copy, since another thread writes it.
    unpatched = sorted(heard for heard in recent if not _is_patched_by_now(heard, rig))
    if not unpatched:
        return []
    idle = [number for number, universe in rig.inputs.universes.items() if not universe.sources]
    first_port_address = _suggested_first_port_address(unpatched, rig) if idle else None
    return [_describe_universe(heard, rig.config, first_port_address, idle) for heard in unpatched]


def _suggested_first_port_address(unpatched: list[UnpatchedUniverse], rig: RigView) -> int | None:
    """Returns the setting that puts the console's lowest Port-Address on our lowest universe.

    It is None if the file has that setting already, or if there is no such setting.
    """
    universes = rig.inputs.universes
    sent = [heard.number for heard in unpatched if heard.protocol == ARTNET]
    sent += [
        port_address
        for number, port_address in rig.port_addresses.items()
        if number in universes and universes[number].artnet_sources
    ]
    if not sent:
        return None
    first = min(sent) - (min(universes) - 1)
    is_new = first != rig.config.port_address(1)
    return first if is_new and 0 <= first <= MAX_PORT_ADDRESS else None


def _is_patched_by_now(heard: UnpatchedUniverse, rig: RigView) -> bool:
    return heard.number in (
        rig.inputs.artnet.ports if heard.protocol == ARTNET else rig.inputs.universes
    )


def _describe_universe(
    heard: UnpatchedUniverse, config: Config, first_port_address: int | None, idle: list[int]
) -> Json:
    """Returns the entry of an unpatched universe. `idle` lists patched ones that nobody sends."""
    entry: Json = {"protocol": heard.protocol, "sender": heard.sender}
    universe = heard.number
    if heard.protocol == ARTNET:
        entry["port_address"] = heard.number
        universe = heard.number - config.port_address(1) + 1
    hints = []
    if universe >= 1:
        entry["universe"] = universe
        hints.append(f'patch a light with "dmx: {{universe: {universe}}}"')
    if heard.protocol == ARTNET and (first_port_address is not None or not hints):
        port_address = heard.number if first_port_address is None else first_port_address
        hints.insert(0, f'set "artnet: {{first_port_address: {port_address}}}"')
        entry["setting"] = setting(ARTNET, "first_port_address", port_address)
    elif idle and heard.protocol != ARTNET:
        hints.append(f"have the console send universe {idle[0]}, which is patched and silent")
    return entry | {"suggestion": f"To use it, {', or '.join(hints)}."}
