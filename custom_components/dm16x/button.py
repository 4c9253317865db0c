"""Provides the buttons that test a chain, identify a light and reload the bridge's file."""

from collections.abc import Iterator

from homeassistant.components.button import ButtonDeviceClass, ButtonEntity, ButtonEntityDescription
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .client import Json
from .coordinator import Dm16xConfigEntry
from .entity import ChainEntity, Dm16xEntity, LightOutputEntity, follow_layout
from .frame import Frame, read_fault

PARALLEL_UPDATES = 0

_IDENTIFY_S = 5
_IDENTIFY = ButtonEntityDescription(
    key="identify",
    device_class=ButtonDeviceClass.IDENTIFY,
    entity_category=EntityCategory.DIAGNOSTIC,
)
_RELOAD = ButtonEntityDescription(
    key="reload",
    translation_key="reload",
    device_class=ButtonDeviceClass.RESTART,
    entity_category=EntityCategory.CONFIG,
)
_SELF_TEST = ButtonEntityDescription(
    key="self_test", translation_key="self_test", entity_category=EntityCategory.DIAGNOSTIC
)


async def async_setup_entry(
    hass: HomeAssistant, entry: Dm16xConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    coordinator = entry.runtime_data

    def make_entities(frame: Frame) -> Iterator[Dm16xEntity]:
        yield Reload(coordinator, _RELOAD)
        for light_id in frame.lights:
            yield Identify(coordinator, _IDENTIFY, light_id)
        for chain_id, chain in frame.chains.items():
            if "open" in chain.detects:
                yield SelfTest(coordinator, _SELF_TEST, chain_id)

    follow_layout(coordinator, Platform.BUTTON, make_entities, async_add_entities)


class Reload(Dm16xEntity, ButtonEntity):
    """Makes the bridge apply its configuration file."""

    async def async_press(self) -> None:
        await self.coordinator.async_change("POST", "reload")


class Identify(LightOutputEntity, ButtonEntity):
    """Flashes a light, so that it can be found."""

    async def async_press(self) -> None:
        key = "identify" if "identify" in self.frame.features else "flash"
        await self.coordinator.async_command(self.part_id, {key: _IDENTIFY_S})


class SelfTest(ChainEntity, ButtonEntity):
    """Tests every output of a chain."""

    async def async_press(self) -> None:
        await self.async_self_test(force=False)

    async def async_self_test(self, force: bool) -> Json:
        """Runs the test, and returns its result with each fault as the sensors list it."""
        result = await self.coordinator.async_self_test(self.part_id, force=force)
        for key in ("faults", "unused"):
            result[key] = [vars(read_fault(fault)) for fault in result.get(key, [])]
        return result
