"""The universes' part of a status frame, which answers "why is my light dark?"."""

import math

from dm16x_bridge.config.model import Config
from dm16x_bridge.inputs.merge.ddp_input import DdpInput
from dm16x_bridge.inputs.merge.ddp_sender import DdpSender
from dm16x_bridge.inputs.merge.source import ARTNET, DDP, Source
from dm16x_bridge.inputs.merge.universe import Universe
from dm16x_bridge.inputs.merge.unpatched import UnpatchedUniverse
from dm16x_bridge.protocols.artnet import MAX_PORT_ADDRESS
from dm16x_bridge.status.lights import Json
from dm16x_bridge.status.rig_view import RigView
from dm16x_bridge.status.suggestions import pixels_by_length, setting

_STRAY_S = 10.0


def describe_universe(universe: Universe, port_address: int | None, now: float) -> Json:
    winners = universe.merge.winners
    entry: Json = {
        "state": "live" if winners else "idle" if universe.levels is None else "holding",
        "merge": "ltp" if universe.ltp else "htp",
        "sources": [_source(own, own in winners) for own in list(universe.sources.values())],
        "dropped": dict(universe.dropped),
    }
    if (left_s := universe.hold_left_s(now)) is not None and 0 < left_s < math.inf:
        entry["hold_left_s"] = math.ceil(left_s)
    if port_address is not None:
        entry["port_address"] = port_address
    return entry


def _source(source: Source, winning: bool) -> Json:
    return {
        "protocol": source.protocol,
        "name": source.name,
        "address": source.address,
        "priority": source.priority,
        "per_slot_priority": source.slot_priorities is not None,
        "rate_hz": round(source.rate_hz),
        "winning": winning,
    }


def describe_unpatched(rig: RigView, now: float) -> list[Json]:
    senders = list(rig.inputs.ddp.senders.values())
    strays = [own for own in senders if now - own.stray_at < _STRAY_S]
    return [*_unpatched_universes(rig), *(_stray(own, rig.inputs.ddp, now) for own in strays)]


def _stray(sender: DdpSender, ddp: DdpInput, now: float) -> Json:
    first, end = sender.stray
    size = sender.layout.size
    entry: Json = {"protocol": DDP, "sender": sender.address}
    entry |= {"offset": first, "last_offset": end - 1}
    patched = f"The patch has offsets {ddp.first_offset} to {ddp.first_offset + size - 1}."
    start = _start_of_shifted(sender, ddp, now)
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


def _start_of_shifted(sender: DdpSender, ddp: DdpInput, now: float) -> int | None:
    """Return a sender's first offset, unless its data covers the patch from the start already."""
    first, end = sender.stray
    if now - sender.hit_at >= _STRAY_S:
        return first
    if first >= ddp.first_offset:
        return ddp.first_offset + sender.first if sender.first else None
    reaches_the_end = sender.end == sender.layout.size or end > ddp.first_offset
    return None if reaches_the_end else first


def _unpatched_universes(rig: RigView) -> list[Json]:
    recent = list(rig.inputs.unpatched.heard.values())  # In one step: another thread writes it.
    heard = sorted(entry for entry in recent if not _is_patched_by_now(entry, rig))
    if not heard:
        return []
    universes = rig.inputs.universes
    idle = [number for number, own in universes.items() if not own.sources]
    # The console's lowest Port-Address is probably meant for our lowest universe.
    ports = [own.number for own in heard if own.protocol == ARTNET]
    ports += [
        port
        for n, port in rig.port_addresses.items()
        if n in universes and universes[n].artnet_sources
    ]
    first = min(ports) - (min(universes) - 1) if ports and idle else None
    return [_unpatched(own, rig.config, first, idle) for own in heard]


def _is_patched_by_now(heard: UnpatchedUniverse, rig: RigView) -> bool:
    return heard.number in (rig.inputs.ports if heard.protocol == ARTNET else rig.inputs.universes)


def _unpatched(
    heard: UnpatchedUniverse, config: Config, first: int | None, idle: list[int]
) -> Json:
    entry: Json = {"protocol": heard.protocol, "sender": heard.sender}
    universe = heard.number
    if heard.protocol == ARTNET:
        entry["port_address"] = heard.number
        universe = heard.number - config.port_address(1) + 1
    if universe >= 1:
        entry["universe"] = universe
    hints = [f'patch a light with "dmx: {{universe: {universe}}}"'] if universe >= 1 else []
    shifted = (
        first is not None and first != config.port_address(1) and 0 <= first <= MAX_PORT_ADDRESS
    )
    if heard.protocol == ARTNET and (shifted or not hints):
        port_address = first if shifted else heard.number
        hints.insert(0, f'set "artnet: {{first_port_address: {port_address}}}"')
        entry["setting"] = setting(ARTNET, "first_port_address", port_address)
    elif idle and heard.protocol != ARTNET:
        hints.append(f"have the console send universe {idle[0]}, which is patched and silent")
    return entry | {"suggestion": f"To use it, {', or '.join(hints)}."}
