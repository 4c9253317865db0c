"""Announces the API by mDNS."""

import importlib
from typing import TYPE_CHECKING, NamedTuple

from dm16x_bridge.inputs.sockets.interfaces import Interface, is_wildcard
from dm16x_bridge.runtime.bridge import Bridge

if TYPE_CHECKING:
    from zeroconf.asyncio import AsyncZeroconf

SERVICE = "_dm16x._tcp.local."


class _Announcement(NamedTuple):
    """Holds the facts that make it necessary to announce again when they change."""

    addresses: list[str]
    name: str
    interface_numbers: list[int]


class Announcer:
    """Keeps the bridge's mDNS record in step with its addresses and its name."""

    def __init__(self, bridge: Bridge) -> None:
        self._bridge = bridge
        self._zeroconf: AsyncZeroconf | None = None
        self._announced: _Announcement | None = None
        if bridge.config.discovery:
            # Loaded now, its objects are frozen with the rest, and cost no garbage collection.
            importlib.import_module("zeroconf.asyncio")

    async def follow(self, interfaces: tuple[Interface, ...]) -> None:
        """Announces anew when the addresses or the name have changed, or after a failure."""
        config = self._bridge.config
        addresses = _addresses_of(self._bridge.api.host, interfaces)
        wanted = None
        if config.discovery and addresses:
            numbers = [interface.number for interface in interfaces]
            wanted = _Announcement(addresses, config.name, numbers)
        if wanted == self._announced:
            return
        await self.close()
        self._bridge.problems.pop("mdns", None)
        if wanted:
            await self._announce(wanted)

    async def close(self) -> None:
        zeroconf = self._zeroconf
        self._zeroconf = None
        self._announced = None
        if zeroconf:
            await zeroconf.async_close()

    async def _announce(self, wanted: _Announcement) -> None:
        # Imported here, so that a bridge with discovery off does not hold it in memory.
        from zeroconf import Error, ServiceInfo
        from zeroconf.asyncio import AsyncZeroconf

        bridge = self._bridge
        api = self._bridge.api
        label = bridge.config.name.replace(".", " ").encode()[:48].decode(errors="ignore")
        properties = {key: str(value)[:60] for key, value in bridge.info().items()}
        service = ServiceInfo(
            SERVICE,
            f"{label} {bridge.id[:6]}.{SERVICE}",
            port=api.port,
            properties=properties | {"tls": str(int(api.tls is not None))},
            server=f"dm16x-{bridge.id}.local.",
            parsed_addresses=wanted.addresses,
        )
        try:
            self._zeroconf = AsyncZeroconf(interfaces=wanted.addresses)
            # The name holds our id, so whoever else answers to it is our own last run.
            await self._zeroconf.async_register_service(service, cooperating_responders=True)
            self._announced = wanted
        except (OSError, Error, RuntimeError) as error:
            bridge.problems["mdns"] = f"Cannot announce the bridge by mDNS: {error!r}."


def _addresses_of(host: str, interfaces: tuple[Interface, ...]) -> list[str]:
    """Returns the addresses at which an API that listens on `host` can be reached."""
    if not is_wildcard(host):
        return [host] if any(interface.has(host) for interface in interfaces) else []
    addresses = [address for interface in interfaces for address in interface.ipv4]
    return [str(address.ip) for address in addresses if not address.is_loopback]
