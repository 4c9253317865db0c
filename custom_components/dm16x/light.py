"""A light entity for each of the bridge's lights."""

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
from .const import CONF_CONSOLE_INTERVAL, CONF_SHOWS, DOMAIN, LOGGER, SHOWS_HOME
from .coordinator import Dm16xConfigEntry
from .effects import NO_EFFECT, is_effect_of_any_light, name_effect, parse_effect
from .entity import LightOutputEntity, follow_layout
from .frame import Light, Look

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


class Dm16xLight(LightOutputEntity, LightEntity):
    _attr_supported_features = (
        LightEntityFeature.EFFECT | LightEntityFeature.FLASH | LightEntityFeature.TRANSITION
    )
    _unrecorded_attributes = frozenset({"console_brightness", "console_color"})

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
        return name_effect(self.look)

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
        look = self._requested_look(kwargs)
        if ATTR_FLASH not in kwargs:
            command = look | _timing(kwargs) | {"on": True}
        elif "identify" in self.frame.features:
            command = look | _timing(kwargs)  # The look is for the flash alone.
        else:
            command = _timing(kwargs)  # The first release would keep the look after the flash.
        if "pixels_id" in command:
            await self._command_with_pixels(command)
        else:
            await self._command(command)

    async def async_turn_off(self, **kwargs: Any) -> None:
        # A snapshot of a light that is off holds no effect, so none may outlast being off.
        await self._command(_timing(kwargs) | {"on": False, "effect": NO_EFFECT})

    async def async_set_pixels(
        self, colors: list[list[int]], first_pixel: int, **kwargs: Any
    ) -> None:
        pixels = [[value / 255 for value in color] for color in colors]
        await self._command(_timing(kwargs) | {"pixels": pixels, "first_pixel": first_pixel})

    def _requested_look(self, kwargs: dict[str, Any]) -> Json:
        command: Json = {}
        if ATTR_BRIGHTNESS in kwargs:
            command["brightness"] = kwargs[ATTR_BRIGHTNESS] / 255
        for key in kwargs.keys() & {ATTR_RGB_COLOR, ATTR_RGBW_COLOR, ATTR_RGBWW_COLOR}:
            command["color"] = [value / 255 for value in kwargs[key]]
        if ATTR_COLOR_TEMP_KELVIN in kwargs:
            kelvin = max(kwargs[ATTR_COLOR_TEMP_KELVIN], self.min_color_temp_kelvin)
            command["kelvin"] = round(min(kelvin, self.max_color_temp_kelvin))
        if ATTR_EFFECT not in kwargs:
            return command
        effect, pixels_id = parse_effect(kwargs[ATTR_EFFECT])
        command["effect"] = self._effect_for_bridge(effect)
        if pixels_id:
            command["pixels_id"] = pixels_id
        has_color = "color" in command or "kelvin" in command
        if not has_color and self._asks_for_even_pixels(effect, kwargs):
            command |= self._color_under_pixels()
        return command

    def _effect_for_bridge(self, effect: str) -> str:
        """A light comes on without an effect that it lacks, as it must in a group."""
        if effect in self.light.effects:
            return effect
        if effect in (EFFECT_OFF, NO_EFFECT, "") or is_effect_of_any_light(self.hass, effect):
            return NO_EFFECT
        raise ServiceValidationError(
            translation_domain=DOMAIN,
            translation_key="no_effect",
            translation_placeholders={"light": self.light.name, "effect": effect},
        )

    def _asks_for_even_pixels(self, effect: str, kwargs: dict[str, Any]) -> bool:
        """Whether a call that has an effect and no colour should end what `set_pixels` did."""
        if self.light.count == 1 or effect == NO_EFFECT:
            return False
        # Other lights' snapshots have a colour, which ends it. A dimmer's has only these two.
        if self.light.type == "dimmer" and ATTR_BRIGHTNESS in kwargs:
            return True
        home = self.light.home
        return effect == EFFECT_OFF and home.effect is None and home.pixels_id is not None

    def _color_under_pixels(self) -> Json:
        home = self.light.home
        if home.kelvin:
            return {"kelvin": home.kelvin}
        return {"color": list(home.color) if any(home.color) else [1.0] * len(home.color)}

    async def _command_with_pixels(self, command: Json) -> None:
        """Recall a snapshot's pixels. If they cannot come back, the light still comes on."""
        pixels_id = command["pixels_id"]
        if "pixels_optional" in self.frame.features:
            await self._command(command | {"pixels_optional": True})
        else:
            try:
                await self._command(command)
            except ServiceValidationError:
                del command["pixels_id"]
                await self._command(command)
        # A group sends one member's pixels to all, so it is no loss if another light has them.
        if all(light.home.pixels_id != pixels_id for light in self.frame.lights.values()):
            LOGGER.warning(
                "%s could not have the pixels %s back as they were. To keep pixels for good,"
                " store them with dm16x.store_scene",
                self.entity_id,
                pixels_id,
            )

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
