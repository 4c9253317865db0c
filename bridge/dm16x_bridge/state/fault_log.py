"""Notices faults as they come and go, logs them, and keeps the latest."""

import logging
from collections import deque
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Literal

from dm16x_bridge.health.summary import ChainHealth
from dm16x_bridge.lights.light import Light
from dm16x_bridge.output.pipeline import ChainPipeline
from dm16x_bridge.state.model import Event

MAX_EVENTS = 200
_LOG = logging.getLogger(__name__)
_Trouble = tuple[Literal["open", "short", "heat", "link"], int]


def owner_of(output: int, lights: Iterable[Light]) -> Light | None:
    return next((light for light in lights if output in light.places), None)


class FaultLog:
    def __init__(self, events: Iterable[Event]) -> None:
        self.events = deque(events, MAX_EVENTS)
        self._seen: dict[str, tuple[ChainHealth, set[_Trouble]]] = {}

    @property
    def latest(self) -> int:
        return self.events[-1].number if self.events else 0

    def observe(self, pipelines: dict[str, ChainPipeline]) -> None:
        self._seen = {
            chain_id: seen for chain_id, seen in self._seen.items() if chain_id in pipelines
        }
        for chain_id, pipeline in pipelines.items():
            health = pipeline.bus.health()
            # What a chain has when it is first seen was stored, and is not news.
            last, before = self._seen.get(chain_id) or (None, _troubles(health, set()))
            if health is not last:
                now = _troubles(health, before)
                self._seen[chain_id] = health, now
                for trouble in sorted(now ^ before)[:MAX_EVENTS]:
                    self._record(pipeline, trouble, trouble in now, health)

    def _record(
        self, pipeline: ChainPipeline, trouble: _Trouble, raised: bool, health: ChainHealth
    ) -> None:
        kind, place = trouble
        time = datetime.now(UTC).isoformat(timespec="seconds")
        event = Event(
            number=self.latest + 1, time=time, chain=pipeline.bus.chain.id, kind=kind, raised=raised
        )
        if kind == "link":
            text = f"the link is broken. {health.problem}" if raised else "the link is back"
        elif kind == "heat":
            event.chip, text = place, f"chip {place} {'is too hot' if raised else 'has cooled'}"
        else:
            light = owner_of(place, pipeline.mixer.lights.values())
            event.output, event.light = place, light.id if light else None
            text = f"output {place} is {'' if raised else 'no longer '}{kind}"
        self.events.append(event)
        _LOG.log(logging.WARNING if raised else logging.INFO, "Chain %s: %s", event.chain, text)


def _troubles(health: ChainHealth, before: set[_Trouble]) -> set[_Trouble]:
    """What has become unknown has not cleared."""
    found: set[_Trouble] = {("open" if k == "open" else "short", at) for at, k in health.faults}
    for chip, state in enumerate(health.thermal):
        if state in ("alarm", "shutdown") or (state == "unknown" and ("heat", chip) in before):
            found.add(("heat", chip))
    if health.link == "broken":
        found.add(("link", 0))
    return found
