"""Lists the data that arrives for no light, and suggests how to make use of it.

Such data stays listed for a while after its sender has been corrected. A setting is suggested only
for what is still being sent, and only if it takes no light from a sender that works.
"""

from dm16x_bridge.config.model import Config
from dm16x_bridge.inputs.merge.ddp_input import DdpInput
from dm16x_bridge.inputs.merge.ddp_sender import DdpSender
from dm16x_bridge.inputs.merge.source import ARTNET, DDP
from dm16x_bridge.inputs.merge.unpatched import KEEP_ALIVE_S, UnpatchedUniverse
from dm16x_bridge.protocols.artnet import MAX_PORT_ADDRESS
from dm16x_bridge.status.ddp_senders import STRAY_S, disturbs_others, pixels_by_length
from dm16x_bridge.status.lights import Json
from dm16x_bridge.status.rig_view import RigView
from dm16x_bridge.status.settings import setting

_FRAME_S = 0.25  # Packets that are further apart than this are not of one frame.


def describe_unpatched(rig: RigView, now: float) -> list[Json]:
    """Returns an entry for each unpatched universe, and for each DDP sender with stray data."""
    senders = list(rig.inputs.ddp.senders.values())
    strays = [sender for sender in senders if now - sender.stray_at < STRAY_S]
    return [
        *_unpatched_universes(rig),
        *(_describe_stray_data(sender, rig, now) for sender in strays),
    ]


def _describe_stray_data(sender: DdpSender, rig: RigView, now: float) -> Json:
    ddp = rig.inputs.ddp
    first, end = sender.stray
    size = sender.layout.size
    entry: Json = {"protocol": DDP, "sender": sender.address}
    entry |= {"offset": first, "last_offset": end - 1}
    patched = f"The patch has offsets {ddp.first_offset} to {ddp.first_offset + size - 1}."
    start = _suggested_first_offset(sender, ddp, now)
    if start is not None and disturbs_others(sender, rig, now):
        return entry | {"suggestion": f"{patched} Have the sender send those."}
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
    if now - sender.hit_at >= STRAY_S:
        return first
    if sender.hit_at - sender.stray_at > _FRAME_S:
        return None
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
    unused = [heard for heard in unpatched if heard.protocol == ARTNET]
    firsts = {
        sender: _suggested_first_port_address([x for x in unused if x.sender == sender], rig)
        for sender in ({heard.sender for heard in unused} if idle else ())
    }
    return [
        _describe_universe(heard, rig.config, firsts.get(heard.sender), idle) for heard in unpatched
    ]


def _suggested_first_port_address(unused: list[UnpatchedUniverse], rig: RigView) -> int | None:
    """Returns the setting that puts one console's lowest Port-Address on our lowest universe.

    It is None if the file has that setting already, or if there is no such setting that is safe.
    """
    sender = unused[0].sender
    universes = dict(rig.inputs.universes)
    working = {}  # The Port-Address of each universe that it lights now.
    shared = set()  # The universes that others send.
    heard_at = max(heard.at for heard in unused)
    changed_at = max(heard.since for heard in unused)  # When it last began to send a universe.
    for number, universe in universes.items():
        for source in list(universe.sources.values()):
            if source.protocol != ARTNET:
                shared.add(number)
            elif source.address != sender or number not in rig.port_addresses:
                return None  # The setting would move that console's universes too.
            else:
                working[number] = rig.port_addresses[number]
                heard_at = max(heard_at, source.heard_at)
                changed_at = max(changed_at, source.since)
    alive = [heard for heard in unused if heard_at - heard.at <= KEEP_ALIVE_S]
    if not alive or any(_may_have_stopped(heard, heard_at, changed_at) for heard in alive):
        return None
    sent = {*(heard.number for heard in alive), *working.values()}
    first = min(sent) - (min(universes) - 1)
    if first == rig.config.port_address(1) or not 0 <= first <= MAX_PORT_ADDRESS:
        return None
    fed = {port - first + 1 for port in sent} & universes.keys()
    stays_patched = all(port - first + 1 in universes for port in working.values())
    return first if stays_patched and working.keys() <= fed and not fed & shared else None


def _may_have_stopped(heard: UnpatchedUniverse, heard_at: float, changed_at: float) -> bool:
    """Returns whether a universe is overdue, or has not come since its sender began another.

    The two times are those of the sender's last packet, and of the start of its newest universe.
    """
    usual_gap_s = 0.0 if heard.at < changed_at else heard.gap_s
    return heard_at - heard.at > usual_gap_s + _FRAME_S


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
    if heard.protocol == ARTNET and first_port_address is not None:
        hints.insert(0, f'set "artnet: {{first_port_address: {first_port_address}}}"')
        entry["setting"] = setting(ARTNET, "first_port_address", first_port_address)
    elif not hints:
        hints.append(f"have the console send from Port-Address {config.port_address(1)} on")
    elif idle and heard.protocol != ARTNET:
        hints.append(f"have the console send universe {idle[0]}, which is patched and silent")
    return entry | {"suggestion": f"To use it, {', or '.join(hints)}."}
