"""Provides the sensor that says whether a console is live, and when the last show ended."""

from typing import Any

from homeassistant.components.binary_sensor import (
    BinarySensorDeviceClass,
    BinarySensorEntity,
    BinarySensorEntityDescription,
)
from homeassistant.const import Platform
from homeassistant.core import callback
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from .const import DOMAIN
from .coordinator import Dm16xCoordinator
from .entity import Dm16xEntity
from .frame import Frame

_DESCRIPTION = BinarySensorEntityDescription(
    key="console", translation_key="console", device_class=BinarySensorDeviceClass.RUNNING
)


class ConsoleSensor(Dm16xEntity, BinarySensorEntity):
    """Is on while a console sends, and remembers the show through outages and restarts.

    A show may end while either side is down, and the state then never goes from on to off. So
    `was_live` says whether a show was on when the bridge last answered, and `silent_since` says
    when the last show ended.
    """

    def __init__(self, coordinator: Dm16xCoordinator) -> None:
        super().__init__(coordinator, _DESCRIPTION)
        registry = er.async_get(coordinator.hass)
        entity_id = registry.async_get_entity_id(
            Platform.BINARY_SENSOR, DOMAIN, str(self.unique_id)
        )
        registered = registry.async_get(entity_id or "")
        stored = (registered.capabilities if registered else None) or {}
        self._was_live = bool(stored.get("was_live"))
        self._silent_since: str | None = stored.get("silent_since")

    @property
    def state_inputs(self) -> object:
        return self.is_on, self._silent_since

    @property
    def is_on(self) -> bool:
        return self.frame.console_live

    @property
    def capability_attributes(self) -> dict[str, Any]:
        # Home Assistant stores these, and shows them even if it starts without the bridge.
        # An unavailable entity loses every other kind of attribute.
        return {"was_live": self._was_live, "silent_since": self._silent_since}

    def is_in(self, frame: Frame) -> bool:
        # A bridge that has started without its lights cannot hear their console.
        return bool(frame.lights) or not frame.is_partial

    async def async_added_to_hass(self) -> None:
        self._follow_console()
        await super().async_added_to_hass()

    @callback
    def _handle_coordinator_update(self) -> None:
        self._follow_console()
        super()._handle_coordinator_update()

    def _follow_console(self) -> None:
        """Notes the time when the console is first seen silent after a show."""
        if not self.available:
            return
        is_live = self.coordinator.data.console_live
        if is_live:
            self._silent_since = None
        elif self._was_live:
            self._silent_since = dt_util.utcnow().isoformat()
        self._was_live = is_live
