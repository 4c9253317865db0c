"""Provides a light entity for each of the bridge's lights."""

from dataclasses import dataclass, replace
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
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .client import Json
from .const import CONF_CONSOLE_INTERVAL, CONF_SHOWS, CONF_TAKE_OVER, LOGGER, SHOWS_HOME
from .coordinator import Dm16xConfigEntry
from .effects import (
    NO_EFFECT,
    SHOW_EFFECT,
    NamedContent,
    is_effect_of_any_light,
    name_effect,
    name_picture,
    parse_effect,
)
from .entity import LightOutputEntity, follow_layout
from .errors import invalid_call
from .frame import Light, LightState

PARALLEL_UPDATES = 0  # Commands that come together are sent together.

_DESCRIPTION = LightEntityDescription(key="light", translation_key="light", name=None)
_MODES = {
    "dimmer": ColorMode.BRIGHTNESS,
    "cct": ColorMode.COLOR_TEMP,
    "rgb": ColorMode.RGB,
    "rgbw": ColorMode.RGBW,
    "rgbww": ColorMode.RGBWW,
}
_SHORT_FLASH_S = 2
_LONG_FLASH_S = 10


@dataclass(frozen=True)
class _Expected:
    """Holds the state that a light will have once the bridge has obeyed the pending commands."""

    on: bool
    brightness: float
    in_show: bool


@dataclass(frozen=True)
class _StateInputs:
    """Holds everything that a light entity's state is made from."""

    light: Light
    expected: _Expected | None
    blackout: bool
    pictures: tuple[str, ...]
    offers_show: bool
    in_show: bool


async def async_setup_entry(
    hass: HomeAssistant, entry: Dm16xConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    coordinator = entry.runtime_data
    follow_layout(
        coordinator,
        Platform.LIGHT,
        lambda frame: (
            Dm16xLight(coordinator, _DESCRIPTION, light_id) for light_id in frame.lights
        ),
        async_add_entities,
    )


class Dm16xLight(LightOutputEntity, LightEntity):
    """Shows one light, however many pixels it has, and sends commands to its home state."""

    _attr_supported_features = (
        LightEntityFeature.EFFECT | LightEntityFeature.FLASH | LightEntityFeature.TRANSITION
    )
    _unrecorded_attributes = frozenset({"console_brightness", "console_color"})

    _pending_commands = 0  # The number that have been sent, and that no frame shows yet.
    _expected: _Expected | None = None
    _home_below_show: LightState | None = None  # As it was when the light was last in a show.

    @property
    def _is_in_show(self) -> bool:
        """Whether it belongs to what plays, so that a snapshot should give it back to that."""
        if self._expected:
            return self._expected.in_show
        if self.light.show_below:
            has_show = self.coordinator.options[CONF_SHOWS] == SHOWS_HOME
        else:
            has_show = self.light.source == "show" and not self._is_kept_dark
        # An announcement lights even those that have been taken out, but only while it lasts.
        is_left_out = self.part_id in self.frame.player.programme.left_out
        return has_show and not is_left_out and self.frame.keeps_programme

    @property
    def _is_kept_dark(self) -> bool:
        """Whether the player holds one scene, such as a holiday's, in which the light is off."""
        player = self.frame.player
        holds_it = player.scene and len(player.items) == 1 and self.light.source == "show"
        return bool(holds_it) and not (self.light.output.on or self.frame.blackout)

    @property
    def _offers_show(self) -> bool:
        """Whether a show is among its effects. The registry stores those, so it rarely changes."""
        frame = self.frame
        return frame.keeps_programme and bool(frame.shows or frame.playlists or frame.schedule)

    @property
    def _light_state(self) -> LightState:
        """The home state, or the console's levels if the entry's options ask for those.

        In a show the light is on, and its brightness is the level to which it is dimmed there.
        """
        light = self.light
        shows_output = self.coordinator.options[CONF_SHOWS] != SHOWS_HOME
        if self._is_in_show:
            level = self._expected.brightness if self._expected else light.show_level
            return replace(light.output if shows_output else light.home, on=True, brightness=level)
        if shows_output and light.output != light.home:
            return light.output
        if self._expected:
            return replace(light.home, on=self._expected.on, brightness=self._expected.brightness)
        return replace(light.home, on=False) if self._is_kept_dark else light.home

    @property
    def _pictures(self) -> tuple[str, ...]:
        """The ids of the pictures that the light can show."""
        return self.frame.pictures if self.light.has_grid else ()

    @property
    def state_inputs(self) -> _StateInputs:
        # Other entities show these two fields, so a change in them must not count here.
        light = replace(self.light, untested=0, speed=1)
        return _StateInputs(
            light,
            self._expected,
            self.frame.blackout,
            self._pictures,
            self._offers_show,
            self._is_in_show,
        )

    def min_write_interval_s(self, written: _StateInputs) -> float:
        """Slows the updates in which nothing has changed but a console's or a show's levels."""
        if self.light.source == "home":
            return 0
        with_new_levels = replace(written, light=replace(written.light, output=self.light.output))
        if with_new_levels != self.state_inputs:
            return 0
        return float(self.coordinator.options[CONF_CONSOLE_INTERVAL])

    @property
    def is_on(self) -> bool:
        return self._light_state.on

    @property
    def brightness(self) -> int:
        return max(round(self._light_state.brightness * 255), 1)

    @property
    def supported_color_modes(self) -> set[ColorMode]:
        modes = {_MODES[self.light.type]}
        if self.light.warm_kelvin:
            modes.add(ColorMode.COLOR_TEMP)
        return modes

    @property
    def color_mode(self) -> ColorMode:
        if self._light_state.kelvin and self.light.warm_kelvin:
            return ColorMode.COLOR_TEMP
        return _MODES[self.light.type]

    def _color(self, mode: ColorMode) -> Any:
        """Returns the colour as values from 0 to 255, or None if the light has another mode."""
        if _MODES[self.light.type] is not mode:
            return None
        return tuple(round(value * 255) for value in self._light_state.color)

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
        return self._light_state.kelvin

    @property
    def min_color_temp_kelvin(self) -> int:
        return self.light.warm_kelvin or DEFAULT_MIN_KELVIN

    @property
    def max_color_temp_kelvin(self) -> int:
        return self.light.cold_kelvin or DEFAULT_MAX_KELVIN

    @property
    def effect(self) -> str:
        return SHOW_EFFECT if self._is_in_show else name_effect(self._light_state)

    @property
    def effect_list(self) -> list[str]:
        show = [SHOW_EFFECT] if self._offers_show else []
        return [EFFECT_OFF, *show, *self.light.effects, *map(name_picture, self._pictures)]

    @property
    def extra_state_attributes(self) -> dict[str, Any]:
        attributes: dict[str, Any] = {"source": self.light.source}
        if self.frame.blackout:  # The state may say "on" while the light is dark.
            attributes["blackout"] = True
        if self.light.source == "console":
            output = self.light.output
            attributes["console_brightness"] = round(output.brightness * 255) if output.on else 0
            attributes["console_color"] = [round(value * 255) for value in output.color]
        return attributes

    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self._remember_home_below_show()

    @callback
    def _handle_coordinator_update(self) -> None:
        super()._handle_coordinator_update()
        self._remember_home_below_show()

    def _remember_home_below_show(self) -> None:
        if self._is_in_show and not self._pending_commands:
            self._home_below_show = self.light.home

    async def async_turn_on(self, **kwargs: Any) -> None:
        if self._is_for_the_show(kwargs):
            command = self._show_command(kwargs) | _timing(kwargs)
        elif ATTR_FLASH not in kwargs:
            command = self._requested_state(kwargs) | _timing(kwargs) | {"on": True}
        elif "identify" in self.frame.features:
            # The colour and brightness are the flash's.
            command = self._requested_state(kwargs) | _timing(kwargs)
        else:
            command = _timing(kwargs)  # An older bridge would keep them after the flash.
        if "pixels_id" in command:
            await self._command_with_pixels(command)
        else:
            await self._command(command)

    async def async_turn_off(self, **kwargs: Any) -> None:
        # End the effect too. A snapshot of a light that is off holds no effect, so recalling it
        # could not otherwise undo an effect that was started since.
        await self._command(_timing(kwargs) | {"on": False, "effect": NO_EFFECT})

    async def async_set_pixels(
        self, colors: list[list[int]], first_pixel: int, **kwargs: Any
    ) -> None:
        pixels = [[value / 255 for value in color] for color in colors]
        await self._command(_timing(kwargs) | {"pixels": pixels, "first_pixel": first_pixel})

    def _is_for_the_show(self, kwargs: dict[str, Any]) -> bool:
        """Says whether a call gives the light back to the show, or only dims it there."""
        if ATTR_EFFECT in kwargs:
            effect = parse_effect(kwargs[ATTR_EFFECT]).effect
            return effect == SHOW_EFFECT and self.frame.keeps_programme
        only_dims = kwargs.keys() <= {ATTR_BRIGHTNESS, ATTR_TRANSITION}
        return only_dims and self._is_in_show and not self.coordinator.options[CONF_TAKE_OVER]

    def _show_command(self, kwargs: dict[str, Any]) -> Json:
        """Returns a command that has the light in the show, at the call's brightness.

        A snapshot also undoes the commands that took the light out. Otherwise a doorbell's red
        would come back when the show ends.
        """
        command: Json = {"in_show": True}
        if ATTR_BRIGHTNESS not in kwargs:
            return command
        command["show_level"] = kwargs[ATTR_BRIGHTNESS] / 255
        home = self._home_below_show
        if home is None or self._is_in_show or not self._take_indirect_call():
            return command
        content = self._requested_state({ATTR_BRIGHTNESS: 255, ATTR_EFFECT: name_effect(home)})
        for key in ("color", "kelvin"):
            content.pop(key, None)
        return (
            command | content | _even_color(home) | {"on": home.on, "brightness": home.brightness}
        )

    def _requested_state(self, kwargs: dict[str, Any]) -> Json:
        """Translates a call's brightness, colour and effect into the keys of a bridge command."""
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
        content = parse_effect(kwargs[ATTR_EFFECT])
        effect = content.effect
        command["effect"] = self._effect_for_bridge(effect)
        if content.pixels_id:
            command["pixels_id"] = content.pixels_id
        if "palettes" in self.frame.features and effect != NO_EFFECT:
            command |= self._artwork_command(content, is_snapshot=ATTR_BRIGHTNESS in kwargs)
        has_color = "color" in command or "kelvin" in command
        if not has_color and self._asks_for_even_pixels(effect, kwargs):
            command |= _even_color(self.light.home)
        return command

    def _artwork_command(self, content: NamedContent, *, is_snapshot: bool) -> Json:
        """Returns the palette, picture and text to send, as far as this light can show them.

        A snapshot still comes back if its palette or its picture has gone from the bridge.
        """
        command: Json = {}
        home = self.light.home
        if self.light.has_grid:
            command["picture"] = content.picture or ""
            command["text"] = content.text or ""
        if content.palette and self.light.has_color:
            command["palette"] = content.palette
        elif content.effect == EFFECT_OFF and not (home.effect or home.picture or home.text):
            # Off ends the palette only once there is no effect, picture or text left to end.
            command["palette"] = ""
        for key, stored in (("palette", self.frame.palettes), ("picture", self.frame.pictures)):
            if is_snapshot and command.get(key) and command[key] not in stored:
                LOGGER.warning("%s cannot have the %s %s back", self.entity_id, key, command[key])
                command[key] = ""
        return command

    def _effect_for_bridge(self, effect: str) -> str:
        """Returns the effect to send, or none if it is meant for another light of a group."""
        if effect in self.light.effects:
            return effect
        if effect in (EFFECT_OFF, NO_EFFECT, "") or is_effect_of_any_light(self.hass, effect):
            return NO_EFFECT
        raise invalid_call("no_effect", light=self.light.name, effect=effect)

    def _asks_for_even_pixels(self, effect: str, kwargs: dict[str, Any]) -> bool:
        """Says whether a call with an effect and no colour should undo `set_pixels`."""
        if self.light.count == 1 or effect == NO_EFFECT:
            return False
        # A snapshot's colour makes the pixels even. A dimmer's snapshot has no colour, so it is
        # recognised by having both a brightness and an effect.
        if self.light.type == "dimmer" and ATTR_BRIGHTNESS in kwargs:
            return True
        # Off ends a running effect first. Only with none running does it make the pixels even.
        home = self.light.home
        return effect == EFFECT_OFF and home.effect is None and home.pixels_id is not None

    async def _command_with_pixels(self, command: Json) -> None:
        """Recalls a snapshot's pixels. If they cannot come back, the light still comes on."""
        pixels_id = command["pixels_id"]
        if "pixels_optional" in self.frame.features:
            await self._command(command | {"pixels_optional": True})
        else:
            try:
                await self._command(command)
            except ServiceValidationError:
                del command["pixels_id"]
                await self._command(command)
        # A group's snapshot sends one member's pixels to all. So warn only if no light took them.
        if all(light.home.pixels_id != pixels_id for light in self.frame.lights.values()):
            LOGGER.warning(
                "%s could not have the pixels %s back as they were. To keep pixels for good,"
                " store them with dm16x.store_scene",
                self.entity_id,
                pixels_id,
            )

    async def _command(self, command: Json) -> None:
        """Sends a command, and assumes its brightness until a frame shows the result.

        Home Assistant adds `brightness_step` to the entity's brightness, so quick steps would be
        lost if that lagged behind.
        """
        if "in_show" in command:
            if self._is_in_show and "show_level" in command:
                self._expected = _Expected(True, command["show_level"], in_show=True)
        elif "on" in command:
            before = self._expected if self._expected and not self._is_in_show else self.light.home
            brightness = command.get("brightness") or before.brightness
            self._expected = _Expected(command["on"], brightness, in_show=False)
        self._pending_commands += 1
        try:
            await self.coordinator.async_command(self.part_id, command)
        finally:
            self._pending_commands -= 1
            if not self._pending_commands:
                self._expected = None
            self._handle_coordinator_update()


def _even_color(home: LightState) -> Json:
    """Returns a command that gives every pixel a home state's single colour, or white."""
    if home.kelvin:
        return {"kelvin": home.kelvin}
    return {"color": list(home.color) if any(home.color) else [1.0] * len(home.color)}


def _timing(kwargs: dict[str, Any]) -> Json:
    """Translates a call's transition and flash into the keys of a bridge command."""
    command: Json = {}
    if ATTR_TRANSITION in kwargs:
        command["transition"] = kwargs[ATTR_TRANSITION]
    if ATTR_FLASH in kwargs:
        command["flash"] = _LONG_FLASH_S if kwargs[ATTR_FLASH] == FLASH_LONG else _SHORT_FLASH_S
    return command
