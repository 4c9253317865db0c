"""A light entity for each of the bridge's lights."""

from typing import Any

from homeassistant.components.light import (
    ATTR_BRIGHTNESS,
    ATTR_COLOR_TEMP_KELVIN,
    ATTR_EFFECT,
    ATTR_FLASH,
    ATTR_RGB_COLOR,
    ATTR_RGBW_COLOR,
    ATTR_RGBWW_COLOR,
    ATTR_TRANSITION,
    EFFECT_OFF,
    FLASH_LONG,
    LightEntity,
    LightEntityDescription,
)
from homeassistant.components.light.const import (
    DEFAULT_MAX_KELVIN,
    DEFAULT_MIN_KELVIN,
    ColorMode,
    LightEntityFeature,
)
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .client import Json
from .coordinator import Dm16xConfigEntry
from .entity import LightPartEntity, follow_layout

PARALLEL_UPDATES = 0  # Commands that come together are sent together.

_DESCRIPTION = LightEntityDescription(key="light", translation_key="light", name=None)
_MODES = {
    "dimmer": ColorMode.BRIGHTNESS,
    "cct": ColorMode.COLOR_TEMP,
    "rgb": ColorMode.RGB,
    "rgbw": ColorMode.RGBW,
    "rgbww": ColorMode.RGBWW,
}


async def async_setup_entry(
    hass: HomeAssistant, entry: Dm16xConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    coordinator = entry.runtime_data
    follow_layout(
        coordinator,
        Platform.LIGHT,
        lambda frame: (Dm16xLight(coordinator, _DESCRIPTION, key) for key in frame.lights),
        async_add_entities,
    )


class Dm16xLight(LightPartEntity, LightEntity):
    _attr_supported_features = (
        LightEntityFeature.EFFECT | LightEntityFeature.FLASH | LightEntityFeature.TRANSITION
    )

    @property
    def shown(self) -> object:
        return self.light

    @property
    def least_gap_s(self) -> float:
        return 1 if self.light.source == "console" else 0

    @property
    def is_on(self) -> bool:
        return self.light.on

    @property
    def brightness(self) -> int:
        return max(round(self.light.brightness * 255), 1)

    @property
    def supported_color_modes(self) -> set[ColorMode]:
        return {_MODES[self.light.type]} | (
            {ColorMode.COLOR_TEMP} if self.light.warm_kelvin else set()
        )

    @property
    def color_mode(self) -> ColorMode:
        tuned = self.light.kelvin and self.light.warm_kelvin
        return ColorMode.COLOR_TEMP if tuned else _MODES[self.light.type]

    def _color(self, mode: ColorMode) -> Any:
        own = tuple(round(share * 255) for share in self.light.color)
        return own if _MODES[self.light.type] is mode else None

    @property
    def rgb_color(self) -> tuple[int, int, int] | None:
        return self._color(ColorMode.RGB)  # type: ignore[no-any-return]

    @property
    def rgbw_color(self) -> tuple[int, int, int, int] | None:
        return self._color(ColorMode.RGBW)  # type: ignore[no-any-return]

    @property
    def rgbww_color(self) -> tuple[int, int, int, int, int] | None:
        return self._color(ColorMode.RGBWW)  # type: ignore[no-any-return]

    @property
    def color_temp_kelvin(self) -> int | None:
        return self.light.kelvin

    @property
    def min_color_temp_kelvin(self) -> int:
        return self.light.warm_kelvin or DEFAULT_MIN_KELVIN

    @property
    def max_color_temp_kelvin(self) -> int:
        return self.light.cold_kelvin or DEFAULT_MAX_KELVIN

    @property
    def effect(self) -> str:
        return self.light.effect or EFFECT_OFF

    @property
    def effect_list(self) -> list[str]:
        return [EFFECT_OFF, *self.light.effects]

    @property
    def extra_state_attributes(self) -> dict[str, Any]:
        return {"source": self.light.source}

    async def async_turn_on(self, **kwargs: Any) -> None:
        command = _timing(kwargs)
        if ATTR_BRIGHTNESS in kwargs:
            command["brightness"] = kwargs[ATTR_BRIGHTNESS] / 255
        for key in kwargs.keys() & {ATTR_RGB_COLOR, ATTR_RGBW_COLOR, ATTR_RGBWW_COLOR}:
            command["color"] = [value / 255 for value in kwargs[key]]
        if ATTR_COLOR_TEMP_KELVIN in kwargs:
            kelvin = max(kwargs[ATTR_COLOR_TEMP_KELVIN], self.min_color_temp_kelvin)
            command["kelvin"] = round(min(kelvin, self.max_color_temp_kelvin))
        if ATTR_EFFECT in kwargs:
            command["effect"] = "none" if kwargs[ATTR_EFFECT] == EFFECT_OFF else kwargs[ATTR_EFFECT]
        if ATTR_FLASH not in kwargs:  # A flash alone leaves the light as it was.
            command["on"] = True
        await self.coordinator.async_command(self.part_id, command)

    async def async_turn_off(self, **kwargs: Any) -> None:
        await self.coordinator.async_command(self.part_id, _timing(kwargs) | {"on": False})

    async def async_set_pixels(
        self, colors: list[list[int]], first_pixel: int, **kwargs: Any
    ) -> None:
        pixels = [[value / 255 for value in color] for color in colors]
        command = _timing(kwargs) | {"pixels": pixels, "first_pixel": first_pixel}
        await self.coordinator.async_command(self.part_id, command)


def _timing(kwargs: dict[str, Any]) -> Json:
    command: Json = {"transition": kwargs.get(ATTR_TRANSITION, 0)}
    if ATTR_FLASH in kwargs:
        command["flash"] = 10 if kwargs[ATTR_FLASH] == FLASH_LONG else 2
    return command
