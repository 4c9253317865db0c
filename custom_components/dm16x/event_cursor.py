"""Remembers each chain's last fault event, so that none is missed while Home Assistant is down."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.storage import Store

from .const import DOMAIN


class EventCursor:
    """Stores, for each Fault entity, the number of the last event that it has dealt with."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass = hass
        self._store: Store[dict[str, int]] = Store(hass, 1, f"{DOMAIN}.{entry.entry_id}")
        self._numbers: dict[str, int] = {}

    async def async_load(self) -> None:
        self._numbers = await self._store.async_load() or {}

    async def async_remove(self) -> None:
        await self._store.async_remove()

    @callback
    def begin(self, unique_id: str, latest: int) -> None:
        """Starts a new entity at the latest event, so that it does not fire the earlier ones."""
        if unique_id not in self._numbers:
            self.advance(unique_id, latest)

    @callback
    def advance(self, unique_id: str, latest: int) -> int:
        """Moves an entity on to the latest event, and returns the number that it had before."""
        previous = self._numbers.get(unique_id, -1)
        if previous != latest:
            self._numbers = self._numbers | {unique_id: latest}
            self._hass.async_create_task(self._store.async_save(self._numbers))
        return previous
