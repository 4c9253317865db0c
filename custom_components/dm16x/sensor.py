"""Provides the diagnostic numbers of the bridge and its chains, and the schedule's next change."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import EntityCategory, Platform, UnitOfElectricCurrent, UnitOfFrequency
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import Dm16xConfigEntry
from .entity import ChainEntity, Dm16xEntity, ScheduleEntity, follow_layout
from .frame import Chain, Frame

PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class Description(SensorEntityDescription):
    """Describes a sensor. `read` takes a frame and the id of the sensor's chain."""

    read: Callable[[Frame, str], float | None]
    exists: Callable[[Chain], bool] = lambda _: True
    min_write_interval_s: float = 1
    entity_category: EntityCategory | None = EntityCategory.DIAGNOSTIC
    state_class: SensorStateClass | None = SensorStateClass.MEASUREMENT


_SOURCES = Description(
    key="sources",
    translation_key="sources",
    entity_registry_enabled_default=False,
    read=lambda frame, _: frame.sources,
)
_NEXT_CHANGE = SensorEntityDescription(
    key="next_change", translation_key="next_change", device_class=SensorDeviceClass.TIMESTAMP
)
_CHAIN_SENSORS = (
    Description(
        key="untested",
        translation_key="untested",
        read=lambda frame, chain_id: frame.chains[chain_id].untested,
        exists=lambda chain: "open" in chain.chip_reports,
    ),
    Description(
        key="frame_rate",
        translation_key="frame_rate",
        device_class=SensorDeviceClass.FREQUENCY,
        native_unit_of_measurement=UnitOfFrequency.HERTZ,
        entity_registry_enabled_default=False,
        min_write_interval_s=10,
        read=lambda frame, chain_id: frame.chains[chain_id].frames_per_s,
    ),
    Description(
        key="current",
        translation_key="current",
        device_class=SensorDeviceClass.CURRENT,
        native_unit_of_measurement=UnitOfElectricCurrent.MILLIAMPERE,
        suggested_display_precision=0,
        entity_registry_enabled_default=False,
        min_write_interval_s=10,
        read=lambda frame, chain_id: frame.chains[chain_id].current_ma,
        exists=lambda chain: chain.current_ma is not None,
    ),
)


async def async_setup_entry(
    hass: HomeAssistant, entry: Dm16xConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    coordinator = entry.runtime_data

    def make_entities(frame: Frame) -> Iterator[Dm16xEntity]:
        yield BridgeSensor(coordinator, _SOURCES)
        if frame.schedule:
            yield NextChange(coordinator, _NEXT_CHANGE)
        for chain_id, chain in frame.chains.items():
            for description in _CHAIN_SENSORS:
                if description.exists(chain):
                    yield ChainSensor(coordinator, description, chain_id)

    follow_layout(coordinator, Platform.SENSOR, make_entities, async_add_entities)


class BridgeSensor(Dm16xEntity, SensorEntity):
    """Shows the number that its description reads from the frame."""

    entity_description: Description

    @property
    def state_inputs(self) -> object:
        return self.native_value

    def min_write_interval_s(self, written: object) -> float:
        return self.entity_description.min_write_interval_s

    @property
    def native_value(self) -> float | None:
        return self.entity_description.read(self.frame, self.part_id)


class ChainSensor(ChainEntity, BridgeSensor):
    """Shows a number on a chain's device."""


class NextChange(ScheduleEntity, SensorEntity):
    """Shows when the schedule next changes anything, and what it does then."""

    @property
    def state_inputs(self) -> object:
        return self.schedule

    @property
    def native_value(self) -> datetime | None:
        return self.schedule.next_at

    @property
    def extra_state_attributes(self) -> dict[str, Any]:
        return {"change": self.schedule.next_text, "held": self.schedule.held}
