"""Holds the base classes of the entities, and adds and removes entities as the rig changes."""

import math
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Any

from homeassistant.const import Platform
from homeassistant.core import CALLBACK_TYPE, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity import EntityDescription
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.update_coordinator import CoordinatorEntity

from .const import CONF_TAKE_OVER, DOMAIN
from .coordinator import Dm16xCoordinator
from .devices import device_key
from .frame import Chain, Frame, Light, Schedule
from .indirect_calls import IndirectCall


class Dm16xEntity(CoordinatorEntity[Dm16xCoordinator]):
    """Shows one aspect of a part of the rig: the bridge itself, a chain or a light.

    Frames come several times a second, so it writes its state only when `state_inputs` changes.
    """

    _attr_has_entity_name = True
    kind = "bridge"

    def __init__(
        self, coordinator: Dm16xCoordinator, description: EntityDescription, part_id: str = ""
    ) -> None:
        super().__init__(coordinator)
        self.entity_description = description
        self.part_id = part_id  # The id of its chain or light.
        self.frame: Frame = coordinator.data  # The last one that had this entity's part in it.
        key = device_key(coordinator.bridge_id, self.kind, part_id)
        self._attr_unique_id = f"{key}:{description.key}"
        self._attr_device_info = DeviceInfo(identifiers={(DOMAIN, key)})
        self._written_available: bool | None = None
        self._written_inputs: object = None
        self._written_at = -math.inf
        self._cancel_timer: CALLBACK_TYPE | None = None

    @property
    def available(self) -> bool:
        # An entity that a partial frame leaves out is kept, but is unavailable.
        is_in_layout = self.unique_id in self.coordinator.unique_ids[self.platform.domain]
        return super().available and is_in_layout and self.is_in(self.coordinator.data)

    @property
    def state_inputs(self) -> object:
        """Everything from a frame that the state is made from. A button or an event has nothing."""
        return None

    def min_write_interval_s(self, written: Any) -> float:
        """Returns how long after the last write the next one may come, to spare the recorder.

        `written` is the `state_inputs` of the last write. A change that has to wait is not lost.
        """
        return 0

    def is_in(self, frame: Frame) -> bool:
        """Says whether a frame has the part that this entity belongs to."""
        return True

    def _take_indirect_call(self) -> IndirectCall | None:
        """Returns the present call, if a room or a scene has made it. Ask only once."""
        return self.coordinator.indirect_calls.take(self.entity_id, self._context)

    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.async_on_remove(self._stop_timer)
        if self.is_in(self.coordinator.data):
            self.frame = self.coordinator.data
        self._note_write()  # Home Assistant writes the first state.

    @callback
    def _handle_coordinator_update(self) -> None:
        if self.is_in(self.coordinator.data):
            self.frame = self.coordinator.data
        elif not self.coordinator.data.is_partial and self.coordinator.last_update_success:
            return  # Its part has gone for good, and `follow_layout` is removing the entity.
        if self.available != self._written_available:
            self._write()
        elif self.state_inputs != self._written_inputs:
            self._write_when_due()

    @callback
    def _write_when_due(self) -> None:
        due_at = self._written_at + self.min_write_interval_s(self._written_inputs)
        wait_s = due_at - self.hass.loop.time()
        if wait_s <= 0:
            self._write()
        elif self._cancel_timer is None:
            self._cancel_timer = async_call_later(self.hass, wait_s, self._write)

    @callback
    def _write(self, _: datetime | None = None) -> None:
        self._stop_timer()
        self._note_write()
        self.async_write_ha_state()

    def _note_write(self) -> None:
        self._written_available = self.available
        self._written_inputs = self.state_inputs
        self._written_at = self.hass.loop.time()

    @callback
    def _stop_timer(self) -> None:
        if self._cancel_timer:
            self._cancel_timer()
        self._cancel_timer = None


class ScheduleEntity(Dm16xEntity):
    """Belongs to the bridge's device, for as long as the bridge has rules."""

    @property
    def schedule(self) -> Schedule:
        assert self.frame.schedule
        return self.frame.schedule

    def is_in(self, frame: Frame) -> bool:
        return frame.schedule is not None


class ChainEntity(Dm16xEntity):
    """Belongs to a chain's device."""

    kind = "chain"

    @property
    def chain(self) -> Chain:
        return self.frame.chains[self.part_id]

    def is_in(self, frame: Frame) -> bool:
        return self.part_id in frame.chains


class LightPartEntity(Dm16xEntity):
    """Belongs to a light's device."""

    kind = "light"

    @property
    def light(self) -> Light:
        return self.frame.lights[self.part_id]

    def is_in(self, frame: Frame) -> bool:
        return self.part_id in frame.lights

    def _may_switch_on(self, scene_call: IndirectCall | None) -> bool:
        """Says whether a text or a palette should also switch the light on."""
        if not self.frame.keeps_programme:
            return True  # An older bridge always does.
        return self.coordinator.options[CONF_TAKE_OVER] and not scene_call


class LightOutputEntity(LightPartEntity):
    """Drives a light's LEDs, and so is unavailable while the bridge cannot write to its chain."""

    @property
    def available(self) -> bool:
        # A broken link is not enough: it may be only the MISO wire, and the light still works.
        if not super().available:
            return False
        frame = self.coordinator.data
        return not frame.chains[frame.lights[self.part_id].chain].offline


@callback
def follow_layout(
    coordinator: Dm16xCoordinator,
    platform: Platform,
    make_entities: Callable[[Frame], Iterable[Dm16xEntity]],
    add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Adds and removes a platform's entities as lights and chains come and go.

    `make_entities` yields every entity that a frame calls for. A partial frame removes none.
    """
    entry = coordinator.config_entry
    registry = er.async_get(coordinator.hass)
    layout: object = None
    added: set[str | None] = set()

    def may_add(entity: Dm16xEntity) -> bool:
        # Set-up runs a temporary chain, whose entities would use up the final chain's entity ids.
        if not coordinator.data.setting_up or entity.kind == "bridge":
            return True
        return registry.async_get_entity_id(platform, DOMAIN, str(entity.unique_id)) is not None

    @callback
    def update() -> None:
        nonlocal layout
        if layout is coordinator.layout:
            return
        layout = coordinator.layout
        entities = make_entities(coordinator.data)
        wanted = {entity.unique_id: entity for entity in entities if may_add(entity)}
        coordinator.unique_ids[platform] = set(wanted)
        if not coordinator.data.is_partial:
            for stored in er.async_entries_for_config_entry(registry, entry.entry_id):
                if stored.domain == platform and stored.unique_id not in wanted:
                    registry.async_remove(stored.entity_id)
            added.intersection_update(wanted)
        add_entities([entity for unique_id, entity in wanted.items() if unique_id not in added])
        added.update(wanted)

    # This listener is added first, so that it sees each frame before the entities do.
    entry.async_on_unload(coordinator.async_add_listener(update))
    update()
