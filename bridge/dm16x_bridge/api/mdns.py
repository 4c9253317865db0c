"""Announces the API by mDNS."""

import importlib
from typing import TYPE_CHECKING

from dm16x_bridge.inputs.sockets.interfaces import Interface, is_wildcard
from dm16x_bridge.runtime.bridge import Bridge

if TYPE_CHECKING:
    from zeroconf.asyncio import AsyncZeroconf

SERVICE = "_dm16x._tcp.local."


class Announcer:
    def __init__(self, bridge: Bridge) -> None:
        self._bridge = bridge
        self._zeroconf: AsyncZeroconf | None = None
        self._announced: object = None
        if bridge.config.discovery:
            importlib.import_module("zeroconf.asyncio")  # Now, so that it is frozen with the rest.

    async def follow(self, interfaces: tuple[Interface, ...]) -> None:
        """Starts anew when the addresses or the name have changed, or after a failure."""
        config, api = self._bridge.config, self._bridge.api
        addresses = [str(a.ip) for own in interfaces for a in own.ipv4]
        if is_wildcard(api.host):
            addresses = [address for address in addresses if not address.startswith("127.")]
        else:
            addresses = [api.host] * any(own.has(api.host) for own in interfaces)
        wanted = (
            (addresses, config.name, [i.number for i in interfaces])
            if config.discovery and addresses
            else None
        )
        if wanted == self._announced:
            return
        await self.close()
        self._bridge.problems.pop("mdns", None)
        if wanted:
            await self._announce(addresses, wanted)

    async def close(self) -> None:
        zeroconf, self._zeroconf, self._announced = self._zeroconf, None, None
        if zeroconf:
            await zeroconf.async_close()

    async def _announce(self, addresses: list[str], wanted: object) -> None:
        # Imported here, so that a bridge with discovery off does not hold it in memory.
        from zeroconf import Error, ServiceInfo
        from zeroconf.asyncio import AsyncZeroconf

        bridge, api = self._bridge, self._bridge.api
        label = bridge.config.name.replace(".", " ").encode()[:48].decode(errors="ignore")
        properties = {key: str(value)[:60] for key, value in bridge.info().items()}
        service = ServiceInfo(
            SERVICE,
            f"{label} {bridge.id[:6]}.{SERVICE}",
            port=api.port,
            properties=properties | {"tls": str(int(api.tls is not None))},
            server=f"dm16x-{bridge.id}.local.",
            parsed_addresses=addresses,
        )
        try:
            self._zeroconf = AsyncZeroconf(interfaces=addresses)
            # The name holds our id, so whoever else answers to it is our own last run.
            await self._zeroconf.async_register_service(service, cooperating_responders=True)
            self._announced = wanted
        except (OSError, Error, RuntimeError) as error:
            bridge.problems["mdns"] = f"Cannot announce the bridge by mDNS: {error!r}."
