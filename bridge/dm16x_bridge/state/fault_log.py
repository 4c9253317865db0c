"""Notices faults as they come and go, logs them, and keeps the latest."""

import logging
from collections import deque
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Literal, NamedTuple

from dm16x_bridge.health.summary import ChainHealth
from dm16x_bridge.output.pipeline import ChainPipeline
from dm16x_bridge.state.model import Event

MAX_EVENTS = 200
_LOG = logging.getLogger(__name__)


class _Trouble(NamedTuple):
    """Holds one thing that is wrong with a chain."""

    kind: Literal["open", "short", "heat", "link"]
    number: int  # The output of an LED fault, the chip that is hot, or 0 for the link.


class FaultLog:
    """Keeps an event for each fault that is raised or cleared."""

    def __init__(self, events: Iterable[Event]) -> None:
        self.events = deque(events, MAX_EVENTS)
        # Both hold what was last seen of each chain, by its id.
        self._healths: dict[str, ChainHealth] = {}
        self._troubles: dict[str, set[_Trouble]] = {}

    @property
    def latest(self) -> int:
        """Returns the number of the newest event, or 0 if there is none."""
        return self.events[-1].number if self.events else 0

    def observe(self, pipelines: dict[str, ChainPipeline]) -> None:
        """Records whatever has changed in the chains' health since the last call."""
        for chain_id in self._healths.keys() - pipelines.keys():
            del self._healths[chain_id]
            del self._troubles[chain_id]
        for chain_id, pipeline in pipelines.items():
            health = pipeline.bus.health()
            if health is self._healths.get(chain_id):
                continue
            before = self._troubles.get(chain_id)
            current = _troubles_in(health, before or set())
            self._healths[chain_id] = health
            self._troubles[chain_id] = current
            if before is None:  # What a chain has at first was stored, and is not news.
                continue
            # The link comes first, since the other changes can only be seen once it is back.
            changed = sorted(current ^ before, key=lambda each: (each.kind != "link", each))
            for trouble in changed[:MAX_EVENTS]:
                self._record(pipeline, trouble, trouble in current, health)

    def _record(
        self, pipeline: ChainPipeline, trouble: _Trouble, raised: bool, health: ChainHealth
    ) -> None:
        kind, number = trouble
        time = datetime.now(UTC).isoformat(timespec="seconds")
        event = Event(
            number=self.latest + 1, time=time, chain=pipeline.bus.chain.id, kind=kind, raised=raised
        )
        if kind == "link":
            text = f"the link is broken. {health.problem}" if raised else "the link is back"
        elif kind == "heat":
            event.chip = number
            text = f"chip {number} {'is too hot' if raised else 'has cooled'}"
        else:
            lights = pipeline.mixer.lights.values()
            event.output = number
            event.light = next((light.id for light in lights if number in light.places), None)
            text = f"output {number} is {'' if raised else 'no longer '}{kind}"
        self.events.append(event)
        _LOG.log(logging.WARNING if raised else logging.INFO, "Chain %s: %s", event.chain, text)


def _troubles_in(health: ChainHealth, before: set[_Trouble]) -> set[_Trouble]:
    """Returns what is wrong with a chain. A hot chip whose state becomes unknown stays hot."""
    troubles = {
        _Trouble("open" if kind == "open" else "short", output) for output, kind in health.faults
    }
    for chip, state in enumerate(health.thermal):
        heat = _Trouble("heat", chip)
        if state in ("alarm", "shutdown") or (state == "unknown" and heat in before):
            troubles.add(heat)
    if health.link == "broken":
        troubles.add(_Trouble("link", 0))
    return troubles
