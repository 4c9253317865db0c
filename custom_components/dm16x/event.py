"""Faults as they come and go."""

import math
from dataclasses import replace
from datetime import datetime
from itertools import groupby
from typing import Any

from homeassistant.components.event import EventEntity, EventEntityDescription
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.start import async_at_started

from .coordinator import Dm16xConfigEntry
from .entity import ChainEntity, follow_layout
from .frame import Event

PARALLEL_UPDATES = 0

_GATHER_S = 1.0
_FOUND_AGAIN_S = 600.0
_TYPES = {
    ("open", True): "led_open",
    ("short", True): "led_short",
    ("open", False): "led_cleared",
    ("short", False): "led_cleared",
    ("heat", True): "overheated",
    ("heat", False): "cooled",
    ("link", True): "link_broken",
    ("link", False): "link_restored",
}
_DESCRIPTION = EventEntityDescription(
    key="fault",
    translation_key="fault",
    entity_category=EntityCategory.DIAGNOSTIC,
    event_types=list(dict.fromkeys(_TYPES.values())),
)


async def async_setup_entry(
    hass: HomeAssistant, entry: Dm16xConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    coordinator = entry.runtime_data
    follow_layout(
        coordinator,
        Platform.EVENT,
        lambda frame: (FaultEvent(coordinator, _DESCRIPTION, key) for key in frame.chains),
        async_add_entities,
    )


class FaultEvent(ChainEntity, EventEntity):
    """One cause gives one event, however many LEDs or chips it takes with it."""

    _is_telling = False
    _cancel_wait: CALLBACK_TYPE | None = None
    _waits_at: object = None
    _events_seen: tuple[Event, ...] = ()
    # Events that we have told and the bridge has lost, and until when it may find them again.
    _lost_events: tuple[Event, ...] = ()
    _lost_until = -math.inf

    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.async_on_remove(self._stop_waiting)
        self.async_on_remove(async_at_started(self.hass, self._start_telling))

    @callback
    def _start_telling(self, _: HomeAssistant) -> None:
        """Not before, since no automation would hear it."""
        self._is_telling = True
        self.coordinator.bookmark.begin(self._attr_unique_id or "", self._latest)
        self._wait_for_quiet()

    @property
    def _latest(self) -> int:
        return self.frame.events[-1].number if self.frame.events else 0

    @callback
    def _handle_coordinator_update(self) -> None:
        super()._handle_coordinator_update()
        if self._is_telling:
            self._wait_for_quiet()

    @callback
    def _wait_for_quiet(self) -> None:
        """A self-test finds the LEDs of one cause one by one."""
        state = self.frame.events[-1:], self.chain.testing, self.available
        if state != self._waits_at and not (self._cancel_wait and not self.chain.testing):
            self._waits_at = state
            self._stop_waiting()
            if self.available and not self.chain.testing:
                self._cancel_wait = async_call_later(self.hass, _GATHER_S, self._tell)

    @callback
    def _stop_waiting(self) -> None:
        if self._cancel_wait:
            self._cancel_wait()
        self._cancel_wait = None

    @callback
    def _tell(self, _: datetime) -> None:
        self._cancel_wait = None
        if not self.available:
            return
        news = self._take_news()
        for kind, run in groupby(news, lambda event: _TYPES.get((event.kind, event.raised))):
            if kind:
                self._trigger_event(kind, self._details(list(run)))
                self.async_write_ha_state()

    def _take_news(self) -> list[Event]:
        """Return this chain's events that have not been told.

        A bridge that loses power loses its last events too. It then finds the same faults again,
        and gives their numbers to whatever comes first.
        """
        events = self.frame.events
        now = self.hass.loop.time()
        seen = self.coordinator.bookmark.advance(self._attr_unique_id or "", self._latest)
        oldest = events[0].number if events else 0
        lost = [old for old in self._events_seen if old.number >= oldest and old not in events]
        self._events_seen = events
        if lost:
            seen = min(seen, lost[0].number - 1)
            self._lost_events = tuple(map(_undated, lost))
            self._lost_until = now + _FOUND_AGAIN_S
        expected = list(self._lost_events) if now < self._lost_until else []
        news = []
        for event in events:
            if event.number <= seen or event.chain != self.part_id:
                continue
            if _undated(event) in expected:
                expected.remove(_undated(event))
            else:
                news.append(event)
        self._lost_events = tuple(expected)
        return news

    def _details(self, events: list[Event]) -> dict[str, Any]:
        first, count = events[0], len(events)
        light = self.frame.lights.get(first.light or "")
        fault = next((own for own in self.chain.faults if own.output == first.output), None)
        if first.raised and count == len(self.frame.events):  # A frame has only the last events.
            count = max(count, sum(own.kind == first.kind for own in self.chain.faults))
        return {
            "count": count,
            "output": first.output,
            "outputs": [own.output for own in events if own.output is not None],
            "chip": fault.chip if fault else first.chip,
            "light": light and light.name,
            "pixel": fault and fault.pixel,
            "color": fault and fault.color,
        }


def _undated(event: Event) -> Event:
    return replace(event, number=0, time="")
