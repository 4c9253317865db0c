"""Provides each chain's Fault entity, which fires an event when a fault appears or clears."""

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
from .led_names import name_led

PARALLEL_UPDATES = 0

_GATHER_S = 1.0  # Faults that come within this time are fired together.
_FOUND_AGAIN_S = 600.0  # How long a bridge may take to find again the faults that it has lost.
_TYPES = {  # By the fault's kind, and whether it has appeared.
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
        lambda frame: (
            FaultEvent(coordinator, _DESCRIPTION, chain_id) for chain_id in frame.chains
        ),
        async_add_entities,
    )


class FaultEvent(ChainEntity, EventEntity):
    """Fires one event for each cause, however many LEDs or chips have failed with it."""

    _has_started = False
    _cancel_firing: CALLBACK_TYPE | None = None
    _scheduled_for: object = None  # The `situation` when the firing was last scheduled.
    _events_seen: tuple[Event, ...] = ()
    # Events that were fired and that the bridge has since lost, and until when it may repeat them.
    _lost_events: tuple[Event, ...] = ()
    _lost_until = -math.inf

    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.async_on_remove(self._unschedule_firing)
        # No automation would hear an event that was fired before Home Assistant has started.
        self.async_on_remove(async_at_started(self.hass, self._start))

    @callback
    def _start(self, _: HomeAssistant) -> None:
        self._has_started = True
        self.coordinator.event_cursor.begin(str(self.unique_id), self._latest_number)
        self._schedule_firing()

    @property
    def _latest_number(self) -> int:
        return self.frame.events[-1].number if self.frame.events else 0

    @callback
    def _handle_coordinator_update(self) -> None:
        super()._handle_coordinator_update()
        if self._has_started:
            self._schedule_firing()

    @callback
    def _schedule_firing(self) -> None:
        """Arranges to fire new events in a moment, so that those with one cause go together.

        A self-test finds faults one by one, so its events wait until it has ended.
        """
        situation = self.frame.events[-1:], self.chain.testing, self.available
        if situation == self._scheduled_for:
            return
        if self._cancel_firing and not self.chain.testing:
            return  # The firing that is scheduled will take the new events too.
        self._scheduled_for = situation
        self._unschedule_firing()
        if self.available and not self.chain.testing:
            self._cancel_firing = async_call_later(self.hass, _GATHER_S, self._fire)

    @callback
    def _unschedule_firing(self) -> None:
        if self._cancel_firing:
            self._cancel_firing()
        self._cancel_firing = None

    @callback
    def _fire(self, _: datetime) -> None:
        self._cancel_firing = None
        if not self.available:
            return
        for event_type, events in groupby(self._take_new_events(), _event_type):
            if event_type:
                self._trigger_event(event_type, self._attributes(list(events)))
                self.async_write_ha_state()

    def _take_new_events(self) -> list[Event]:
        """Returns this chain's events that have not been fired, and marks them as fired.

        A bridge that loses power loses its last events too. It then finds the same faults again,
        which must not fire twice. It also reuses their numbers, maybe for faults that are new.
        """
        now = self.hass.loop.time()
        cursor = self.coordinator.event_cursor
        last_fired = cursor.advance(str(self.unique_id), self._latest_number)
        if lost := self._take_lost_events():
            last_fired = min(last_fired, lost[0].number - 1)
            self._lost_events = tuple(map(_undated, lost))
            self._lost_until = now + _FOUND_AGAIN_S
        repeats = list(self._lost_events) if now < self._lost_until else []
        new_events = []
        for event in self.frame.events:
            if event.number <= last_fired or event.chain != self.part_id:
                continue
            if _undated(event) in repeats:
                repeats.remove(_undated(event))
            else:
                new_events.append(event)
        self._lost_events = tuple(repeats)
        return new_events

    def _take_lost_events(self) -> list[Event]:
        """Returns the events that have vanished since the last call, other than by growing old."""
        events = self.frame.events
        oldest = events[0].number if events else 0
        lost = [seen for seen in self._events_seen if seen.number >= oldest and seen not in events]
        self._events_seen = events
        return lost

    def _attributes(self, events: list[Event]) -> dict[str, Any]:
        """Describes several events of one type: how many there are, and where the first is."""
        first = events[0]
        count = len(events)
        faults = self.chain.faults
        light = self.frame.lights.get(first.light or "")
        fault = next((fault for fault in faults if fault.output == first.output), None)
        # A frame holds only the last events. If these fill it, there may have been more.
        if first.raised and count == len(self.frame.events):
            count = max(count, sum(fault.kind == first.kind for fault in faults))
        return {
            "count": count,
            "output": first.output,
            "outputs": [event.output for event in events if event.output is not None],
            "chip": fault.chip if fault else first.chip,
            "light": light and light.name,
            "pixel": fault and fault.pixel,
            "color": fault and fault.color,
            "led": name_led(light, fault) if light and fault else None,
        }


def _event_type(event: Event) -> str | None:
    return _TYPES.get((event.kind, event.raised))


def _undated(event: Event) -> Event:
    """Returns the event without its number and time, so that a repeat compares equal to it."""
    return replace(event, number=0, time="")
