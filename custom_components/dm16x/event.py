"""Faults as they come and go."""

from homeassistant.components.event import EventEntity, EventEntityDescription
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import Dm16xConfigEntry
from .entity import ChainEntity, follow_layout

PARALLEL_UPDATES = 0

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
    _seen = 0

    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self._seen = self._latest

    @property
    def _latest(self) -> int:
        return self.frame.events[-1].number if self.frame.events else 0

    @callback
    def _handle_coordinator_update(self) -> None:
        super()._handle_coordinator_update()  # So that "available" is written before any news.
        seen, self._seen = self._seen, self._latest
        for event in self.frame.events:
            kind = _TYPES.get((event.kind, event.raised))
            if kind and event.number > seen and event.chain == self.part_id:
                light = self.frame.lights.get(event.light or "")
                fault = next((f for f in self.chain.faults if f.output == event.output), None)
                details = {
                    "output": event.output,
                    "chip": fault.chip if fault else event.chip,
                    "light": light and light.name,
                    "pixel": fault and fault.pixel,
                    "color": fault and fault.color,
                }
                self._trigger_event(kind, details)
                self.async_write_ha_state()
