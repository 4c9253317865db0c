"""Provides the switches for the whole bridge: Blackout, Ignore consoles and Schedule."""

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
    exists: Callable[[Frame], bool] = lambda _: True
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
        exists=lambda frame: "consoles" in frame.features,
    ),
    Description(
        key="schedule",
        translation_key="schedule",
        read=lambda frame: bool(frame.schedule and frame.schedule.enabled),
        path="schedule",
        field="enabled",
        exists=lambda frame: frame.schedule is not None,
    ),
)


async def async_setup_entry(
    hass: HomeAssistant, entry: Dm16xConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    coordinator = entry.runtime_data

    def make_entities(frame: Frame) -> Iterator[Dm16xEntity]:
        for description in _SWITCHES:
            if description.exists(frame):
                yield BridgeSwitch(coordinator, description)

    follow_layout(coordinator, Platform.SWITCH, make_entities, async_add_entities)


class BridgeSwitch(Dm16xEntity, SwitchEntity):
    """Shows and sets one of the bridge's on/off settings."""

    entity_description: Description

    def is_in(self, frame: Frame) -> bool:
        return self.entity_description.exists(frame)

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
