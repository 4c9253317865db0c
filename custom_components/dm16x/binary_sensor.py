"""Provides the problem sensors of the bridge, its chains and its lights, and the Console sensor."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from homeassistant.components.binary_sensor import (
    BinarySensorDeviceClass,
    BinarySensorEntity,
    BinarySensorEntityDescription,
)
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .console import ConsoleSensor
from .coordinator import Dm16xConfigEntry
from .entity import ChainEntity, Dm16xEntity, LightPartEntity, ScheduleEntity, follow_layout
from .frame import EMITTER_COUNTS, Chain, Fault, Frame

PARALLEL_UPDATES = 0

_MAX_LISTED = 32


@dataclass(frozen=True)
class Reading:
    """Holds a sensor's state and attributes. A state of None shows as "unknown"."""

    has_problem: bool | None
    attributes: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Description(BinarySensorEntityDescription):
    """Describes a problem sensor. `read` takes a frame and the id of the chain or light."""

    read: Callable[[Frame, str], Reading]
    needs_report: str | None = None  # It exists only if the chip can report this kind of fault.
    device_class: BinarySensorDeviceClass | None = BinarySensorDeviceClass.PROBLEM
    entity_category: EntityCategory | None = EntityCategory.DIAGNOSTIC

    def exists(self, chain: Chain) -> bool:
        return self.needs_report is None or self.needs_report in chain.chip_reports


def _read_faults(faults: list[Fault], untested: int, outputs: int) -> Reading:
    """Returns a problem if there are faults, and "unknown" if no output has been tested."""
    attributes = {"faults": [vars(fault) for fault in faults[:_MAX_LISTED]], "untested": untested}
    if not faults and untested >= outputs:
        return Reading(None, attributes)
    return Reading(bool(faults), attributes)


def _read_open(frame: Frame, chain_id: str) -> Reading:
    chain = frame.chains[chain_id]
    faults = [fault for fault in chain.faults if fault.kind == "open"]
    untested = chain.untested + _count_other_faults(chain, "open")
    return _read_faults(faults, untested, chain.outputs)


def _read_short(frame: Frame, chain_id: str) -> Reading:
    chain = frame.chains[chain_id]
    faults = [fault for fault in chain.faults if fault.kind == "short"]
    untested = chain.outputs
    if chain.untested_short is not None:
        untested = chain.untested_short + _count_other_faults(chain, "short")
    return _read_faults(faults, untested, chain.outputs)


def _count_other_faults(chain: Chain, kind: str) -> int:
    """Counts the outputs with another kind of fault. An open LED cannot be tested for a short."""
    return sum(fault.kind != kind for fault in chain.faults)


def _read_temperature(frame: Frame, chain_id: str) -> Reading:
    chain = frame.chains[chain_id]
    hot = chain.hot_chips
    shut_down = [chip for chip in hot if chain.thermal[chip] == "shutdown"]
    attributes = {"hot_chips": hot[:_MAX_LISTED], "shut_down_chips": shut_down[:_MAX_LISTED]}
    if not hot and set(chain.thermal) != {"ok"}:
        return Reading(None, attributes)
    return Reading(bool(hot), attributes)


def _read_link(frame: Frame, chain_id: str) -> Reading:
    chain = frame.chains[chain_id]
    is_broken = {"ok": False, "broken": True}.get(chain.link)
    return Reading(is_broken, {"cause": chain.problem})


def _read_leds(frame: Frame, light_id: str) -> Reading:
    light = frame.lights[light_id]
    faults = [fault for fault in frame.chains[light.chain].faults if fault.light == light_id]
    return _read_faults(faults, light.untested, light.count * EMITTER_COUNTS[light.type])


def _read_health(frame: Frame, _: str) -> Reading:
    return Reading(bool(frame.problems), {"causes": list(frame.problems)})


def _read_clock(frame: Frame, _: str) -> Reading:
    return Reading(not frame.schedule.clock_is_set if frame.schedule else None, {})


_CLOCK = Description(key="clock", translation_key="clock", read=_read_clock, entity_category=None)
_HEALTH = Description(key="bridge", translation_key="bridge", read=_read_health)
_CHAIN_SENSORS = (
    Description(key="open", translation_key="open", read=_read_open, needs_report="open"),
    Description(key="short", translation_key="short", read=_read_short, needs_report="short"),
    Description(
        key="temperature",
        translation_key="temperature",
        read=_read_temperature,
        needs_report="heat",
    ),
    Description(key="link", translation_key="link", read=_read_link),
)
_LEDS = Description(key="leds", translation_key="leds", read=_read_leds, needs_report="open")


async def async_setup_entry(
    hass: HomeAssistant, entry: Dm16xConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    coordinator = entry.runtime_data

    def make_entities(frame: Frame) -> Iterator[Dm16xEntity]:
        yield ConsoleSensor(coordinator)
        yield BridgeSensor(coordinator, _HEALTH)
        if frame.schedule:
            yield ClockSensor(coordinator, _CLOCK)
        for chain_id, chain in frame.chains.items():
            for description in _CHAIN_SENSORS:
                if description.exists(chain):
                    yield ChainSensor(coordinator, description, chain_id)
        for light_id, light in frame.lights.items():
            if _LEDS.exists(frame.chains[light.chain]):
                yield LightSensor(coordinator, _LEDS, light_id)

    follow_layout(coordinator, Platform.BINARY_SENSOR, make_entities, async_add_entities)


class BridgeSensor(Dm16xEntity, BinarySensorEntity):
    """Shows the problem that its description reads from the frame."""

    entity_description: Description

    @property
    def state_inputs(self) -> Reading:
        return self.entity_description.read(self.frame, self.part_id)

    @property
    def is_on(self) -> bool | None:
        return self.state_inputs.has_problem

    @property
    def extra_state_attributes(self) -> dict[str, Any]:
        return self.state_inputs.attributes


class ClockSensor(ScheduleEntity, BridgeSensor):
    """Shows a problem while the schedule runs by a clock that has not been set."""


class ChainSensor(ChainEntity, BridgeSensor):
    """Shows a problem on a chain's device."""


class LightSensor(LightPartEntity, BridgeSensor):
    """Shows a problem on a light's device."""
