"""A light entity for each of the bridge's lights."""

import re
from dataclasses import replace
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
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .client import Json
from .const import CONF_CONSOLE_INTERVAL, CONF_SHOWS, DOMAIN, SHOWS_HOME
from .coordinator import Dm16xConfigEntry
from .entity import LightPartEntity, follow_layout
from .frame import Light, Look

PARALLEL_UPDATES = 0  # Commands that come together are sent together.

_DESCRIPTION = LightEntityDescription(key="light", translation_key="light", name=None)
# A snapshot keeps only a light's usual attributes, so its effect names the pixels too.
_WITH_PIXELS = re.compile(r"(?:(\w+) on )?pixels ([0-9a-f]+)")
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

    _on_their_way = 0  # Commands that no frame shows yet,
    _expected: tuple[bool, float] | None = None  # and the "on" and brightness that they lead to.

    @property
    def look(self) -> Look:
        light, expected = self.light, self._expected
        if self.coordinator.options[CONF_SHOWS] != SHOWS_HOME and light.output != light.home:
            return light.output
        return (
            replace(light.home, on=expected[0], brightness=expected[1]) if expected else light.home
        )

    @property
    def shown(self) -> tuple[Light, object]:
        return replace(self.light, untested=0, speed=1), self._expected

    def least_gap_s(self, written: tuple[Light, object]) -> float:
        light, expected = self.shown
        only_the_console = (replace(light, output=written[0].output), expected) == written
        is_a_show = only_the_console and light.source == "console"
        return float(self.coordinator.options[CONF_CONSOLE_INTERVAL]) if is_a_show else 0

    @property
    def is_on(self) -> bool:
        return self.look.on

    @property
    def brightness(self) -> int:
        return max(round(self.look.brightness * 255), 1)

    @property
    def supported_color_modes(self) -> set[ColorMode]:
        return {_MODES[self.light.type]} | (
            {ColorMode.COLOR_TEMP} if self.light.warm_kelvin else set()
        )

    @property
    def color_mode(self) -> ColorMode:
        tuned = self.look.kelvin and self.light.warm_kelvin
        return ColorMode.COLOR_TEMP if tuned else _MODES[self.light.type]

    def _color(self, mode: ColorMode) -> Any:
        own = tuple(round(share * 255) for share in self.look.color)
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
        return self.look.kelvin

    @property
    def min_color_temp_kelvin(self) -> int:
        return self.light.warm_kelvin or DEFAULT_MIN_KELVIN

    @property
    def max_color_temp_kelvin(self) -> int:
        return self.light.cold_kelvin or DEFAULT_MAX_KELVIN

    @property
    def effect(self) -> str:
        effect, pixels_id = self.look.effect, self.look.pixels_id
        if pixels_id:
            return f"{effect} on pixels {pixels_id}" if effect else f"pixels {pixels_id}"
        return effect or EFFECT_OFF

    @property
    def effect_list(self) -> list[str]:
        return [EFFECT_OFF, *self.light.effects]

    @property
    def extra_state_attributes(self) -> dict[str, Any]:
        light, output = self.light, self.light.output
        if light.source != "console":
            return {"source": light.source}
        return {
            "source": light.source,
            "console_brightness": round(output.brightness * 255) * output.on,
            "console_color": [round(share * 255) for share in output.color],
        }

    async def async_turn_on(self, **kwargs: Any) -> None:
        command = self._wishes(kwargs)
        if ATTR_FLASH in kwargs:  # It leaves the light as it was. The first release would not.
            await self._command(
                (command if "identify" in self.frame.features else {}) | _timing(kwargs)
            )
        else:
            await self._command(command | _timing(kwargs) | {"on": True})

    async def async_turn_off(self, **kwargs: Any) -> None:
        # A snapshot of a light that is off holds no effect, so none may outlast being off.
        await self._command(_timing(kwargs) | {"on": False, "effect": "none"})

    async def async_set_pixels(
        self, colors: list[list[int]], first_pixel: int, **kwargs: Any
    ) -> None:
        pixels = [[value / 255 for value in color] for color in colors]
        await self._command(_timing(kwargs) | {"pixels": pixels, "first_pixel": first_pixel})

    def _wishes(self, kwargs: dict[str, Any]) -> Json:
        command: Json = {}
        if ATTR_BRIGHTNESS in kwargs:
            command["brightness"] = kwargs[ATTR_BRIGHTNESS] / 255
        for key in kwargs.keys() & {ATTR_RGB_COLOR, ATTR_RGBW_COLOR, ATTR_RGBWW_COLOR}:
            command["color"] = [value / 255 for value in kwargs[key]]
        if ATTR_COLOR_TEMP_KELVIN in kwargs:
            kelvin = max(kwargs[ATTR_COLOR_TEMP_KELVIN], self.min_color_temp_kelvin)
            command["kelvin"] = round(min(kelvin, self.max_color_temp_kelvin))
        effect = kwargs.get(ATTR_EFFECT)
        if with_pixels := _WITH_PIXELS.fullmatch(effect or ""):
            effect, command["pixels_id"] = with_pixels[1] or EFFECT_OFF, with_pixels[2]
        if effect not in (None, *self.effect_list):  # Here, so that a group's others share a frame.
            raise ServiceValidationError(
                translation_domain=DOMAIN,
                translation_key="no_effect",
                translation_placeholders={"light": self.light.name, "effect": str(effect)},
            )
        return command | ({"effect": "none" if effect == EFFECT_OFF else effect} if effect else {})

    async def _command(self, command: Json) -> None:
        """Home Assistant adds a step to the brightness that it finds, so that must not lag."""
        if "on" in command:
            before = self._expected[1] if self._expected else self.light.home.brightness
            self._expected = command["on"], command.get("brightness") or before
        self._on_their_way += 1
        try:
            await self.coordinator.async_command(self.part_id, command)
        finally:
            self._on_their_way -= 1
            if not self._on_their_way:
                self._expected = None
            self._handle_coordinator_update()


def _timing(kwargs: dict[str, Any]) -> Json:
    command: Json = {"transition": kwargs[ATTR_TRANSITION]} if ATTR_TRANSITION in kwargs else {}
    if ATTR_FLASH in kwargs:
        command["flash"] = 10 if kwargs[ATTR_FLASH] == FLASH_LONG else 2
    return command
