"""Tells the calls that a room or a scene makes on its way from those that someone has aimed.

Home Assistant hands an entity both kinds alike, but with the context of the action that caused
them. So this listens to the actions, and expects one call with that context in these cases:

| Action | Call | Why it matters |
| --- | --- | --- |
| Switching a room | Switches the player | The player has the lights of other rooms too |
| A scene with the player | Turns it on, and only then plays or stops | The last list would flash |
| A scene with a light | Sets its Text or Palette | Only the light's state says whether it is on |
| A scene with a light | Chooses the effect Show | Only a scene may put its home state back |
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from homeassistant.components.homeassistant.scene import STATES_SCHEMA, HomeAssistantScene
from homeassistant.components.light import ATTR_EFFECT
from homeassistant.components.scene import DATA_COMPONENT as SCENES
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import (
    ATTR_DOMAIN,
    ATTR_SERVICE,
    ATTR_SERVICE_DATA,
    CONF_ENTITIES,
    EVENT_CALL_SERVICE,
    STATE_IDLE,
    STATE_PAUSED,
    STATE_PLAYING,
    Platform,
)
from homeassistant.core import CALLBACK_TYPE, Context, Event, HomeAssistant, State, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.target import TargetSelection, async_extract_referenced_entity_ids

from .effects import SHOW_EFFECT


@dataclass(frozen=True)
class IndirectCall:
    """Describes a call that a room or a scene makes to an entity."""

    context_id: str
    attributes: Mapping[str, Any]  # Those that the scene has stored for the entity.


class IndirectCalls:
    """Keeps, for the entities of one entry, the indirect call that is to come."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass = hass
        self._entry = entry
        self._expected: dict[str, IndirectCall] = {}  # By entity id.

    def listen(self) -> CALLBACK_TYPE:
        """Starts to listen, and returns the function that ends it."""
        return self._hass.bus.async_listen(EVENT_CALL_SERVICE, self._on_action)

    def take(self, entity_id: str, context: Context | None) -> IndirectCall | None:
        """Returns the expected call only once, since a script's next step has the same context."""
        call = self._expected.get(entity_id)
        if call and context and call.context_id == context.id:
            return self._expected.pop(entity_id)
        return None

    @callback
    def _on_action(self, event: Event) -> None:
        data = event.data[ATTR_SERVICE_DATA]
        match event.data[ATTR_DOMAIN], event.data[ATTR_SERVICE]:
            case "homeassistant", "turn_on" | "turn_off" | "toggle":
                reached: dict[str, Mapping[str, Any]] = {
                    key: {} for key in self._reached_by_room(data)
                }
            case "scene", "turn_on":
                reached = dict(self._reached_by_scene(self._states_of_scenes(data)))
            case "scene", "apply":
                reached = dict(self._reached_by_scene(STATES_SCHEMA(data[CONF_ENTITIES])))
            case _:
                return
        for entity_id, attributes in reached.items():
            self._expected[entity_id] = IndirectCall(event.context.id, attributes)

    def _reached_by_room(self, data: dict[str, Any]) -> Iterator[str]:
        """Yields the player, if a target has it only through its device, area or floor."""
        target = TargetSelection(data)
        selected = async_extract_referenced_entity_ids(self._hass, target)
        for entity in self._ours(selected.indirectly_referenced - selected.referenced):
            if entity.domain == Platform.MEDIA_PLAYER and not entity.labels & target.label_ids:
                yield entity.entity_id

    def _reached_by_scene(
        self, states: Mapping[str, State]
    ) -> Iterator[tuple[str, Mapping[str, Any]]]:
        """Yields each entity that a scene will call indirectly, with its stored attributes."""
        entities = self._ours(set(states))
        lights = {entity.device_id for entity in entities if entity.domain == Platform.LIGHT}
        for entity in entities:
            wanted = states[entity.entity_id].state
            if entity.domain == Platform.MEDIA_PLAYER:
                is_called = wanted in (STATE_IDLE, STATE_PAUSED, STATE_PLAYING)
            elif entity.domain == Platform.LIGHT:
                is_called = states[entity.entity_id].attributes.get(ATTR_EFFECT) == SHOW_EFFECT
            else:
                is_content = entity.domain in (Platform.SELECT, Platform.TEXT)
                differs = not self._hass.states.is_state(entity.entity_id, wanted)
                is_called = is_content and differs and entity.device_id in lights
            if is_called:
                yield entity.entity_id, states[entity.entity_id].attributes

    def _states_of_scenes(self, data: dict[str, Any]) -> dict[str, State]:
        selected = async_extract_referenced_entity_ids(self._hass, TargetSelection(data))
        states: dict[str, State] = {}
        for entity_id in selected.referenced | selected.indirectly_referenced:
            scene = self._hass.data[SCENES].get_entity(entity_id)
            if isinstance(scene, HomeAssistantScene):
                states |= scene.scene_config.states
        return states

    def _ours(self, entity_ids: set[str]) -> list[er.RegistryEntry]:
        entities = map(er.async_get(self._hass).async_get, entity_ids)
        return [each for each in entities if each and each.config_entry_id == self._entry.entry_id]
