"""Builds the universes' part of a status frame: who sends each one, and who wins."""

import math

from dm16x_bridge.inputs.merge.source import Source
from dm16x_bridge.inputs.merge.universe import Universe
from dm16x_bridge.status.lights import Json


def describe_universe(universe: Universe, port_address: int | None, now: float) -> Json:
    winners = universe.merge.winners
    sources = list(universe.sources.values())  # A copy, since another thread changes them.
    silent_state = "idle" if universe.levels is None else "holding"
    entry: Json = {
        "state": "live" if winners else silent_state,
        "merge": "ltp" if universe.ltp else "htp",
        "sources": [_describe_source(source, source in winners) for source in sources],
        "dropped": dict(universe.dropped),
    }
    if (left_s := universe.hold_left_s(now)) is not None and 0 < left_s < math.inf:
        entry["hold_left_s"] = math.ceil(left_s)
    if port_address is not None:
        entry["port_address"] = port_address
    return entry


def _describe_source(source: Source, winning: bool) -> Json:
    return {
        "protocol": source.protocol,
        "name": source.name,
        "address": source.address,
        "priority": source.priority,
        "per_slot_priority": source.slot_priorities is not None,
        "rate_hz": round(source.rate_hz),
        "winning": winning,
    }
