"""Provides the sensor that says whether a console is live, and when the last show ended."""

from typing import Any

from homeassistant.components.binary_sensor import (
    BinarySensorDeviceClass,
    BinarySensorEntity,
    BinarySensorEntityDescription,
)
from homeassistant.core import callback
from homeassistant.helpers.restore_state import RestoredExtraData, RestoreEntity
from homeassistant.util import dt as dt_util

from .coordinator import Dm16xCoordinator
from .entity import Dm16xEntity
from .frame import Frame

_DESCRIPTION = BinarySensorEntityDescription(
    key="console", translation_key="console", device_class=BinarySensorDeviceClass.RUNNING
)


class ConsoleSensor(Dm16xEntity, BinarySensorEntity, RestoreEntity):
    """Is on while a console sends, and keeps `silent_since` through outages and restarts.

    A show may end while either side is down, and the state then never goes from on to off. By
    this attribute, an automation can still tell that there has been a show since it last ran.
    """

    def __init__(self, coordinator: Dm16xCoordinator) -> None:
        super().__init__(coordinator, _DESCRIPTION)
        self._was_live = False
        self._silent_since: str | None = None

    @property
    def state_inputs(self) -> object:
        return self.is_on, self._silent_since

    @property
    def is_on(self) -> bool:
        return self.frame.console_live

    @property
    def extra_state_attributes(self) -> dict[str, Any]:
        return {"silent_since": self._silent_since}

    @property
    def extra_restore_state_data(self) -> RestoredExtraData:
        return RestoredExtraData({"was_live": self._was_live, "silent_since": self._silent_since})

    def is_in(self, frame: Frame) -> bool:
        # A bridge that has started without its lights cannot hear their console.
        return bool(frame.lights) or not frame.is_partial

    async def async_added_to_hass(self) -> None:
        if stored := await self.async_get_last_extra_data():
            self._was_live = bool(stored.as_dict().get("was_live"))
            self._silent_since = stored.as_dict().get("silent_since")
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
