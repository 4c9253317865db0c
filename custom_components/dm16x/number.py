"""Provides each light's Effect speed, and the bridge's Master."""

from collections.abc import Iterator

from homeassistant.components.number import NumberEntity, NumberEntityDescription, NumberMode
from homeassistant.const import PERCENTAGE, EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import Dm16xConfigEntry
from .entity import Dm16xEntity, LightPartEntity, follow_layout
from .errors import invalid_call
from .frame import Frame

PARALLEL_UPDATES = 0

_MASTER = NumberEntityDescription(
    key="master",
    translation_key="master",
    native_min_value=0,
    native_max_value=100,
    native_step=0.1,
    native_unit_of_measurement=PERCENTAGE,
    mode=NumberMode.SLIDER,
)
_SPEED = NumberEntityDescription(
    key="speed",
    translation_key="speed",
    entity_category=EntityCategory.CONFIG,
    native_min_value=0.1,
    native_max_value=10,
    native_step=0.1,
)


async def async_setup_entry(
    hass: HomeAssistant, entry: Dm16xConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    coordinator = entry.runtime_data

    def make_entities(frame: Frame) -> Iterator[Dm16xEntity]:
        if "master" in frame.features:
            yield Master(coordinator, _MASTER)
        if "speed" in frame.features:
            for light_id in frame.lights:
                yield Speed(coordinator, _SPEED, light_id)

    follow_layout(coordinator, Platform.NUMBER, make_entities, async_add_entities)


class Master(Dm16xEntity, NumberEntity):
    """Dims the whole rig, consoles and shows included."""

    @property
    def state_inputs(self) -> object:
        return self.native_value

    @property
    def native_value(self) -> float:
        return round(self.frame.master * 100, 1)

    async def async_set_native_value(self, value: float) -> None:
        await self.coordinator.async_change("PUT", "master", {"level": value / 100})

    async def async_fade_master(self, level: float, transition: float) -> None:
        body = {"level": level / 100, "transition": transition}
        await self.coordinator.async_change("PUT", "master", body)


class Speed(LightPartEntity, NumberEntity):
    """Sets how fast a light's effects run, as a multiple of their usual speed."""

    @property
    def state_inputs(self) -> object:
        return self.native_value

    @property
    def native_value(self) -> float:
        return self.light.speed

    async def async_set_native_value(self, value: float) -> None:
        await self.coordinator.async_command(self.part_id, {"speed": value})

    async def async_fade_master(self, level: float, transition: float) -> None:
        raise invalid_call("not_the_master", entity_id=self.entity_id)
