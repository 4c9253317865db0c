"""Provides the Message entity of each light that has a grid."""

from collections.abc import Iterator

from homeassistant.components.notify import (
    NotifyEntity,
    NotifyEntityDescription,
    NotifyEntityFeature,
)
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .client import Json
from .coordinator import Dm16xConfigEntry
from .entity import LightOutputEntity, follow_layout
from .errors import warn_of_missing_characters
from .frame import Frame

PARALLEL_UPDATES = 1  # Messages then scroll in the order in which they were sent.

_DESCRIPTION = NotifyEntityDescription(key="message", translation_key="message")


async def async_setup_entry(
    hass: HomeAssistant, entry: Dm16xConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    coordinator = entry.runtime_data

    def make_entities(frame: Frame) -> Iterator[Message]:
        for light_id, light in frame.lights.items():
            if light.has_grid and "messages" in frame.features:
                yield Message(coordinator, _DESCRIPTION, light_id)

    follow_layout(coordinator, Platform.NOTIFY, make_entities, async_add_entities)


class Message(LightOutputEntity, NotifyEntity):
    """Scrolls a message across a light, which then goes back to what it showed."""

    _attr_supported_features = NotifyEntityFeature.TITLE

    async def async_send_message(self, message: str, title: str | None = None) -> None:
        await self.async_scroll_message(f"{title}: {message}" if title else message)

    async def async_scroll_message(
        self,
        message: str,
        repeat: int = 1,
        rgb_color: tuple[int, int, int] | None = None,
        speed: float | None = None,
    ) -> None:
        body: Json = {"text": message, "repeat": repeat, "speed": speed}
        if rgb_color is not None:
            body["color"] = self._emitter_levels(rgb_color)
        missing = await self.coordinator.async_send_message(self.part_id, body)
        warn_of_missing_characters(self.entity_id, missing)

    def _emitter_levels(self, rgb_color: tuple[int, int, int]) -> list[float]:
        """Returns a level for each emitter. A white light takes the largest of the RGB values."""
        emitter_count = len(self.light.home.color)
        if not self.light.has_color:
            return [max(rgb_color) / 255] * emitter_count
        return [value / 255 for value in rgb_color] + [0.0] * (emitter_count - len(rgb_color))
