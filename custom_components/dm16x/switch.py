"""Provides the switches for the whole bridge: Blackout and Ignore consoles."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from homeassistant.components.switch import SwitchEntity, SwitchEntityDescription
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import Dm16xConfigEntry
from .entity import Dm16xEntity, follow_layout
from .frame import Frame

PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class Description(SwitchEntityDescription):
    """Describes a switch, which is set by a PUT of `{field: on}` to the API's `path`."""

    read: Callable[[Frame], bool]
    path: str
    field: str
    feature: str | None = None  # What the bridge must offer for the switch to exist.
    # The category keeps a switch from assistants, and from actions on its area or device.
    # Without it, turning a room on would black it out.
    entity_category: EntityCategory | None = EntityCategory.CONFIG


_SWITCHES = (
    Description(
        key="blackout",
        translation_key="blackout",
        read=lambda frame: frame.blackout,
        path="blackout",
        field="on",
    ),
    Description(
        key="ignore_consoles",
        translation_key="ignore_consoles",
        read=lambda frame: frame.consoles_ignored,
        path="consoles",
        field="ignored",
        feature="consoles",
    ),
)


async def async_setup_entry(
    hass: HomeAssistant, entry: Dm16xConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    coordinator = entry.runtime_data

    def make_entities(frame: Frame) -> Iterator[Dm16xEntity]:
        for description in _SWITCHES:
            if description.feature is None or description.feature in frame.features:
                yield BridgeSwitch(coordinator, description)

    follow_layout(coordinator, Platform.SWITCH, make_entities, async_add_entities)


class BridgeSwitch(Dm16xEntity, SwitchEntity):
    """Shows and sets one of the bridge's on/off settings."""

    entity_description: Description

    @property
    def state_inputs(self) -> object:
        return self.is_on

    @property
    def is_on(self) -> bool:
        return self.entity_description.read(self.frame)

    async def async_turn_on(self, **kwargs: Any) -> None:
        await self._set(True)

    async def async_turn_off(self, **kwargs: Any) -> None:
        await self._set(False)

    async def _set(self, on: bool) -> None:
        description = self.entity_description
        await self.coordinator.async_change("PUT", description.path, {description.field: on})
