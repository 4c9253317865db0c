"""The base entity, and how a platform follows the bridge's file."""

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

from .const import DOMAIN
from .coordinator import Dm16xCoordinator
from .devices import device_key
from .frame import Chain, Frame, Light


class Dm16xEntity(CoordinatorEntity[Dm16xCoordinator]):
    """Belongs to the bridge, a chain or a light. It writes its state only when that has changed."""

    _attr_has_entity_name = True
    kind = "bridge"

    def __init__(
        self, coordinator: Dm16xCoordinator, description: EntityDescription, part_id: str = ""
    ) -> None:
        super().__init__(coordinator)
        self.entity_description, self.part_id = description, part_id
        self.frame: Frame = coordinator.data  # The last one that had this entity's part in it.
        key = device_key(coordinator.bridge_id, self.kind, part_id)
        self._attr_unique_id = f"{key}:{description.key}"
        self._attr_device_info = DeviceInfo(identifiers={(DOMAIN, key)})
        self._written: tuple[bool, object] | None = None
        self._written_at = -math.inf
        self._cancel_timer: CALLBACK_TYPE | None = None

    @property
    def available(self) -> bool:
        """An entity is kept, but unavailable, while a partial frame has no place for it."""
        has_a_place = self.unique_id in self.coordinator.unique_ids[self.platform.domain]
        return super().available and has_a_place and self.is_in(self.coordinator.data)

    @property
    def shown(self) -> object:
        """All that frames give to the state. For a button or an event, that is nothing."""
        return None

    def least_gap_s(self, written: Any) -> float:
        """Spares the recorder. `written` is the last `shown`, and the newest follows in time."""
        return 0

    def is_in(self, frame: Frame) -> bool:
        return True

    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.async_on_remove(self._stop_timer)
        if self.is_in(self.coordinator.data):
            self.frame = self.coordinator.data
        self._written, self._written_at = (self.available, self.shown), self.hass.loop.time()

    @callback
    def _handle_coordinator_update(self) -> None:
        if self.is_in(self.coordinator.data):
            self.frame = self.coordinator.data
        elif not self.coordinator.data.is_partial and self.coordinator.last_update_success:
            return  # It is being removed.
        state = self.available, self.shown
        if state == self._written:
            return
        is_alike = self._written and state[0] == self._written[0]
        gap_s = self.least_gap_s(self._written[1]) if self._written and is_alike else 0
        wait_s = self._written_at + gap_s - self.hass.loop.time()
        if wait_s <= 0:
            self._write()
        elif self._cancel_timer is None:
            self._cancel_timer = async_call_later(self.hass, wait_s, self._write)

    @callback
    def _write(self, _: datetime | None = None) -> None:
        self._stop_timer()
        self._written, self._written_at = (self.available, self.shown), self.hass.loop.time()
        self.async_write_ha_state()

    @callback
    def _stop_timer(self) -> None:
        if self._cancel_timer:
            self._cancel_timer()
        self._cancel_timer = None


class ChainEntity(Dm16xEntity):
    kind = "chain"

    @property
    def chain(self) -> Chain:
        return self.frame.chains[self.part_id]

    def is_in(self, frame: Frame) -> bool:
        return self.part_id in frame.chains


class LightPartEntity(Dm16xEntity):
    kind = "light"

    @property
    def light(self) -> Light:
        return self.frame.lights[self.part_id]

    def is_in(self, frame: Frame) -> bool:
        return self.part_id in frame.lights


class LightOutputEntity(LightPartEntity):
    """Makes light, and so is unavailable while no frame can reach its chain."""

    @property
    def available(self) -> bool:
        # A broken link is not enough: it may be only the MISO wire, and the light still works.
        return super().available and not self.coordinator.data.chains[self._chain_id].offline

    @property
    def _chain_id(self) -> str:
        return self.coordinator.data.lights[self.part_id].chain


@callback
def follow_layout(
    coordinator: Dm16xCoordinator,
    platform: Platform,
    make: Callable[[Frame], Iterable[Dm16xEntity]],
    add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Adds and removes a platform's entities as lights and chains come and go."""
    entry, registry = coordinator.config_entry, er.async_get(coordinator.hass)
    layout: object = None
    added: set[str | None] = set()

    def may_add(entity: Dm16xEntity) -> bool:
        """A chain that is on trial during a set-up would take the entity ids of the real one."""
        if not coordinator.data.setting_up or entity.kind == "bridge":
            return True
        return registry.async_get_entity_id(platform, DOMAIN, str(entity.unique_id)) is not None

    @callback
    def update() -> None:
        nonlocal layout
        if layout is coordinator.layout:
            return
        layout = coordinator.layout
        wanted = {entity.unique_id: entity for entity in make(coordinator.data) if may_add(entity)}
        coordinator.unique_ids[platform] = set(wanted)
        if not coordinator.data.is_partial:
            for stored in er.async_entries_for_config_entry(registry, entry.entry_id):
                if stored.domain == platform and stored.unique_id not in wanted:
                    registry.async_remove(stored.entity_id)
            added.intersection_update(wanted)
        add_entities([entity for unique_id, entity in wanted.items() if unique_id not in added])
        added.update(wanted)

    # It listens first, so that it has seen each frame before the entities do.
    entry.async_on_unload(coordinator.async_add_listener(update))
    update()
