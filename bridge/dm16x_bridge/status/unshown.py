"""Says why data that arrives does not become light, who sends it, and what would mend that."""

from collections.abc import Iterator

from dm16x_bridge.inputs.merge.source import SACN, Source
from dm16x_bridge.inputs.merge.universe import MAX_SOURCES, Universe
from dm16x_bridge.status.lights import Json
from dm16x_bridge.status.rig_view import RigView
from dm16x_bridge.status.suggestions import PROTOCOL_NAMES

_MOST = 32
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
    """One entry for each sender and cause, with the first universe that it concerns."""
    refusals = dict(rig.inputs.refusals.recent)
    found = {key: refusal.universe for key, refusal in refusals.items()}
    sync_buffers = [
        sync_buffer
        for sync_buffer in list(rig.inputs.sync_addresses.values())
        if not sync_buffer.syncers
    ]
    frozen = {source for sync_buffer in sync_buffers for source in list(sync_buffer.held)}
    taken = {
        number
        for pipeline in rig.pipelines.values()
        for number in pipeline.mixer.controls.active_universes
    }
    for universe in list(rig.inputs.universes.values()):
        for source in list(universe.sources.values()):
            for cause in _causes(source, universe, frozen, universe.number in taken, now):
                cause = "ignored" if cause == "home_only" and rig.ignores_consoles else cause
                found.setdefault((cause, source.protocol, source.address), universe.number)
    return [
        _entry(*key, universe, refusals[key].detail if key in refusals else "")
        for key, universe in list(found.items())[:_MOST]
    ]


def _causes(
    source: Source, universe: Universe, frozen: set[Source], is_obeyed: bool, now: float
) -> Iterator[str]:
    if source.has_let_go:
        yield "let_go"
    elif source in frozen:
        yield "no_sync"
    elif source.levels is None:
        yield from ["no_levels"] * (not source.packets and now - source.heard_at > 0.5)
    elif source not in universe.merge.winners:
        yield from ["outranked"] * (not source.waits_until)
    elif not is_obeyed:
        yield "home_only"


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
    return entry | ({"universe": universe} if universe else {}) | {"text": f"{sender} {reason}"}
