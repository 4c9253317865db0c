"""Says why data that arrives does not become light, who sends it, and what would mend that."""

from dm16x_bridge.inputs.merge.source import SACN, Source
from dm16x_bridge.inputs.merge.universe import MAX_SOURCES, Universe
from dm16x_bridge.status.lights import Json
from dm16x_bridge.status.rig_view import RigView
from dm16x_bridge.status.settings import PROTOCOL_NAMES

_MOST_ENTRIES = 32
_REASONS = {
    "not_allowed": 'is not an allowed sender. To let it in, add it to "{protocol}.allow".',
    "malformed": "sends packets to the {name} port that cannot be used: {detail}. "
    "Check that it is set to send {name} to this port.",
    "preview": "marks universe {universe} as preview data. Take the console out of blind.",
    "too_many_sources": "is one {name} source too many: the limit is {most}. Stop another one.",
    "merge_cancelled": "is shut out of universe {universe}, since another console has cancelled "
    "the merge. It is heard again 10 s after that one stops.",
    "other_id": "sends DDP to an id other than the display's. Set its destination id to 1.",
    "outranked": "has a lower priority on universe {universe} than another source. {remedy}",
    "let_go": "gives every slot of universe {universe} a priority of 0. Raise those priorities.",
    "no_levels": "sends priorities for universe {universe}, but no levels. Turn its output on.",
    "no_sync": "has stopped its sync packets, so universe {universe} is frozen. "
    "Send them again, or turn sync off on the console.",
    "ignored": "sends universe {universe}, but consoles are being ignored. Turn that switch off.",
    "home_only": 'sends universe {universe}, but its lights are set to "control: home". '
    'Set them to "auto".',
}


def describe_unshown(rig: RigView, now: float) -> list[Json]:
    """Returns one entry for each sender and cause, with the first universe that it concerns."""
    refusals = dict(rig.inputs.table.refusals.recent)
    # The first universe, by cause, protocol and sender.
    found = {key: refusal.universe for key, refusal in refusals.items()}
    frozen = {
        source
        for sync_buffer in list(rig.inputs.sacn.sync_buffers.values())
        if not sync_buffer.sync_senders
        for source in list(sync_buffer.held)
    }
    active = {
        number
        for pipeline in rig.pipelines.values()
        for number in pipeline.mixer.controls.active_universes
    }
    for universe in list(rig.inputs.universes.values()):
        for source in list(universe.sources.values()):
            cause = _cause(source, universe, frozen, universe.number in active, now)
            if cause == "home_only" and rig.lights.ignores_consoles:
                cause = "ignored"
            if cause:
                found.setdefault((cause, source.protocol, source.address), universe.number)
    return [
        _entry(*key, universe, refusals[key].detail if key in refusals else "")
        for key, universe in list(found.items())[:_MOST_ENTRIES]
    ]


def _cause(
    source: Source, universe: Universe, frozen: set[Source], is_active: bool, now: float
) -> str | None:
    """Returns the key of the reason why a source's levels are not shown, if they are not."""
    if source.has_let_go:
        return "let_go"
    if source in frozen:
        return "no_sync"
    if source.levels is None:
        return "no_levels" if not source.packets and now - source.heard_at > 0.5 else None
    if source not in universe.merge.winners:
        return None if source.waits_until else "outranked"
    return None if is_active else "home_only"


def _entry(cause: str, protocol: str, sender: str, universe: int | None, detail: str) -> Json:
    setting = "it on the console" if protocol == SACN else f'"{protocol}.priority"'
    reason = _REASONS[cause].format(
        protocol=protocol,
        name=PROTOCOL_NAMES[protocol],
        universe=universe,
        detail=detail,
        most=MAX_SOURCES[protocol],
        remedy=f"To let it win, raise {setting}.",
    )
    entry: Json = {"cause": cause, "protocol": protocol, "sender": sender}
    if universe:
        entry["universe"] = universe
    return entry | {"text": f"{sender} {reason}"}
