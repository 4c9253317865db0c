"""Problem sensors, and the one that says a console is live. None is "unknown"."""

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
from .entity import ChainEntity, Dm16xEntity, LightPartEntity, follow_layout
from .frame import EMITTER_COUNTS, Chain, Fault, Frame

PARALLEL_UPDATES = 0

_MOST_LISTED = 32
Reading = tuple[bool | None, dict[str, Any]]  # The state and its attributes.


@dataclass(frozen=True, kw_only=True)
class Description(BinarySensorEntityDescription):
    read: Callable[[Frame, str], Reading]
    exists: Callable[[Chain], bool] = lambda _: True


def _problem(
    key: str, read: Callable[[Frame, str], Reading], needs: str | None = None
) -> Description:
    return Description(
        key=key,
        translation_key=key,
        device_class=BinarySensorDeviceClass.PROBLEM,
        entity_category=EntityCategory.DIAGNOSTIC,
        read=read,
        exists=lambda chain: needs is None or needs in chain.chip_reports,
    )


def _faults(faults: list[Fault], untested: int, outputs: int) -> Reading:
    state = True if faults else None if untested >= outputs else False
    return state, {"faults": [vars(fault) for fault in faults[:_MOST_LISTED]], "untested": untested}


def _open(frame: Frame, key: str) -> Reading:
    chain = frame.chains[key]
    return _faults(
        [f for f in chain.faults if f.kind == "open"],
        chain.untested + _others(chain, "open"),
        chain.outputs,
    )


def _short(frame: Frame, key: str) -> Reading:
    chain = frame.chains[key]
    untested = (
        chain.outputs
        if chain.untested_short is None
        else chain.untested_short + _others(chain, "short")
    )
    return _faults([f for f in chain.faults if f.kind == "short"], untested, chain.outputs)


def _others(chain: Chain, kind: str) -> int:
    """A known open LED says nothing about whether the chain was ever tested for shorts."""
    return sum(fault.kind != kind for fault in chain.faults)


def _temperature(frame: Frame, key: str) -> Reading:
    states = frame.chains[key].thermal
    hot = [chip for chip, state in enumerate(states) if state in ("alarm", "shutdown")]
    down = [chip for chip in hot if states[chip] == "shutdown"]
    state = True if hot else False if set(states) == {"ok"} else None
    return state, {"hot_chips": hot[:_MOST_LISTED], "shut_down_chips": down[:_MOST_LISTED]}


def _link(frame: Frame, key: str) -> Reading:
    chain = frame.chains[key]
    return {"ok": False, "broken": True}.get(chain.link), {"cause": chain.problem}


def _leds(frame: Frame, key: str) -> Reading:
    light = frame.lights[key]
    own = [fault for fault in frame.chains[light.chain].faults if fault.light == key]
    return _faults(own, light.untested, light.count * EMITTER_COUNTS[light.type])


_HEALTH = _problem("bridge", lambda f, _: (bool(f.problems), {"causes": list(f.problems)}))
_CHAIN = (
    _problem("open", _open, needs="open"),
    _problem("short", _short, needs="short"),
    _problem("temperature", _temperature, needs="heat"),
    _problem("link", _link),
)
_LIGHT = _problem("leds", _leds, needs="open")


async def async_setup_entry(
    hass: HomeAssistant, entry: Dm16xConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    coordinator = entry.runtime_data

    def make(frame: Frame) -> Iterator[Dm16xEntity]:
        yield ConsoleSensor(coordinator)
        yield BridgeSensor(coordinator, _HEALTH)
        for key, chain in frame.chains.items():
            yield from (ChainSensor(coordinator, own, key) for own in _CHAIN if own.exists(chain))
        for key, light in frame.lights.items():
            if _LIGHT.exists(frame.chains[light.chain]):
                yield LightSensor(coordinator, _LIGHT, key)

    follow_layout(coordinator, Platform.BINARY_SENSOR, make, async_add_entities)


class BridgeSensor(Dm16xEntity, BinarySensorEntity):
    entity_description: Description

    @property
    def shown(self) -> Reading:
        return self.entity_description.read(self.frame, self.part_id)

    @property
    def is_on(self) -> bool | None:
        return self.shown[0]

    @property
    def extra_state_attributes(self) -> dict[str, Any]:
        return self.shown[1]


class ChainSensor(ChainEntity, BridgeSensor):
    pass


class LightSensor(LightPartEntity, BridgeSensor):
    pass
