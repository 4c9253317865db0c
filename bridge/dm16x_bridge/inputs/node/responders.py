"""The RDM responders: one for each light with a DMX address."""

import hashlib
from collections.abc import Callable
from functools import lru_cache

from dm16x_bridge.inputs.node.host import NodeHost
from dm16x_bridge.inputs.node.rate_limiter import RateLimiter
from dm16x_bridge.inputs.node.responder import Responder
from dm16x_bridge.protocols import artnet, rdm


@lru_cache(maxsize=1)
def assign_uids(bridge_id: str, manufacturer: int, light_ids: tuple[str, ...]) -> dict[str, bytes]:
    """A UID follows from the two ids alone, so it outlives restarts and changes to other lights."""
    owners: dict[bytes, str] = {}
    for light_id in sorted(light_ids):
        device = hashlib.sha256(f"{bridge_id}/{light_id}".encode()).digest()[:4]
        while device in owners or device == rdm.ALL_DEVICES:
            device = hashlib.sha256(device).digest()[:4]
        owners[device] = light_id
    return {light_id: manufacturer.to_bytes(2) + device for device, light_id in owners.items()}


class Responders:
    def __init__(self, rig: NodeHost, bridge_id: str) -> None:
        self._rig, self._bridge_id = rig, bridge_id
        self._responders: dict[str, Responder] = {}
        self._by_port: dict[int, dict[bytes, Responder]] = {}
        self.requests = RateLimiter(per_s=400, at_once=1024)
        self._table: dict[int, list[bytes]] = {}
        self._made_for: tuple[object, object] = None, None

    def table(self) -> dict[int, list[bytes]]:
        """The UIDs behind each Port-Address."""
        self._follow_patch()
        return self._table

    def answer(
        self, packet: artnet.Rdm, may_change: Callable[[], bool], now: float
    ) -> bytes | None:
        request = rdm.decode(packet.message)
        self._follow_patch()
        responders = self._by_port.get(packet.port_address, {})
        if request.command not in (rdm.GET, rdm.SET):
            return None
        maker, device = request.destination[:2], request.destination[2:]
        if not self.requests.spend(now, len(responders) if device == rdm.ALL_DEVICES else 1):
            self._rig.inputs.dropped["rdm_limit"] += 1
            return None
        if responder := responders.get(request.destination):
            return responder.answer(request, may_change, now)
        if device == rdm.ALL_DEVICES and request.command == rdm.SET:
            for uid, responder in responders.items():
                if maker in (uid[:2], b"\xff\xff"):
                    responder.answer(request, may_change, now)  # A broadcast gets no response.
        return None

    def _follow_patch(self) -> None:
        rig = self._rig
        if self._made_for[0] is rig.file and self._made_for[1] is rig.port_addresses:
            return
        self._made_for = rig.file, rig.port_addresses
        assert rig.config.artnet
        universes = {i: light.dmx.universe for i, light in rig.file.lights.items() if light.dmx}
        uids = assign_uids(self._bridge_id, rig.config.artnet.manufacturer_id, tuple(universes))
        self._responders = {i: self._responders.get(i) or Responder(rig, i) for i in universes}
        self._by_port = {port: {} for port in rig.port_addresses.values()}
        for light_id, number in universes.items():
            if number in rig.port_addresses and rig.overrides.universe(number).rdm is None:
                on_port = self._by_port[rig.port_addresses[number]]
                on_port[uids[light_id]] = self._responders[light_id]
        self._table = {port: sorted(own) for port, own in self._by_port.items()}
