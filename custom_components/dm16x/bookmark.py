"""Remembers each chain's last fault event, so that none is missed while Home Assistant is down."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.storage import Store

from .const import DOMAIN


class Bookmark:
    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass = hass
        self._store: Store[dict[str, int]] = Store(hass, 1, f"{DOMAIN}.{entry.entry_id}")
        self._numbers: dict[str, int] = {}

    async def async_load(self) -> None:
        self._numbers = await self._store.async_load() or {}

    async def async_remove(self) -> None:
        await self._store.async_remove()

    @callback
    def begin(self, key: str, latest: int) -> None:
        """What a chain had before it was first seen is not news."""
        if key not in self._numbers:
            self.advance(key, latest)

    @callback
    def advance(self, key: str, latest: int) -> int:
        """Returns where it stood."""
        seen = self._numbers.get(key, -1)
        if seen != latest:
            self._numbers = self._numbers | {key: latest}
            self._hass.async_create_task(self._store.async_save(self._numbers))
        return seen
