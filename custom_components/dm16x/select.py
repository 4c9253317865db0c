"""Provides a Control entity for lights with a DMX address, and a Palette one for colour lights."""

from collections.abc import Iterator

from homeassistant.components.select import SelectEntity, SelectEntityDescription
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .client import Json
from .coordinator import Dm16xConfigEntry
from .entity import LightPartEntity, follow_layout
from .frame import Frame

PARALLEL_UPDATES = 0

_CONTROL = SelectEntityDescription(
    key="control",
    translation_key="control",
    entity_category=EntityCategory.CONFIG,
    options=["auto", "console", "home", "htp"],
)
_PALETTE = SelectEntityDescription(
    key="palette", translation_key="palette", entity_category=EntityCategory.CONFIG
)
_NO_PALETTE = "none"


async def async_setup_entry(
    hass: HomeAssistant, entry: Dm16xConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    coordinator = entry.runtime_data

    def make_entities(frame: Frame) -> Iterator[Control | Palette]:
        for light_id, light in frame.lights.items():
            if light.patched:
                yield Control(coordinator, _CONTROL, light_id)
            if light.has_color and "palettes" in frame.features:
                yield Palette(coordinator, _PALETTE, light_id)

    follow_layout(coordinator, Platform.SELECT, make_entities, async_add_entities)


class Control(LightPartEntity, SelectEntity):
    """Chooses whether a light follows the console, its home state, or both."""

    @property
    def state_inputs(self) -> object:
        return self.current_option

    @property
    def current_option(self) -> str:
        return self.light.control

    async def async_select_option(self, option: str) -> None:
        await self.coordinator.async_command(self.part_id, {"control": option})


class Palette(LightPartEntity, SelectEntity):
    """Chooses the colours of a light, its effects and its text."""

    @property
    def state_inputs(self) -> object:
        return self.current_option, self.frame.palettes

    @property
    def options(self) -> list[str]:
        return [_NO_PALETTE, *self.frame.palettes]

    @property
    def current_option(self) -> str:
        palette = self.light.home.palette
        # A light remembers a palette that was removed from the bridge's file, but does not show it.
        return palette if palette and palette in self.frame.palettes else _NO_PALETTE

    async def async_select_option(self, option: str) -> None:
        command: Json = {"palette": option}
        if not self._may_switch_on(self._take_indirect_call()):
            command["switch_on"] = False
        await self.coordinator.async_command(self.part_id, command)
