"""Keeps an RDM responder for each light with a DMX address, and passes requests to them."""

import hashlib
from collections.abc import Callable
from functools import lru_cache

from dm16x_bridge.inputs.node.host import NodeHost
from dm16x_bridge.inputs.node.rate_limiter import RateLimiter
from dm16x_bridge.inputs.node.responder import Responder
from dm16x_bridge.protocols import artnet, rdm


@lru_cache(maxsize=1)
def assign_uids(bridge_id: str, manufacturer: int, light_ids: tuple[str, ...]) -> dict[str, bytes]:
    """Returns each light's UID.

    It follows from the bridge's id and the light's, so it outlasts restarts and changes to other
    lights.
    """
    owners: dict[bytes, str] = {}
    for light_id in sorted(light_ids):
        device = hashlib.sha256(f"{bridge_id}/{light_id}".encode()).digest()[:4]
        while device in owners or device == rdm.ALL_DEVICES:
            device = hashlib.sha256(device).digest()[:4]
        owners[device] = light_id
    return {light_id: manufacturer.to_bytes(2) + device for device, light_id in owners.items()}


class Responders:
    """Holds the lights' responders, by Port-Address and UID."""

    def __init__(self, rig: NodeHost, bridge_id: str) -> None:
        self._rig = rig
        self._bridge_id = bridge_id
        self._responders: dict[str, Responder] = {}
        self._by_port: dict[int, dict[bytes, Responder]] = {}
        self.request_limiter = RateLimiter(per_s=400, at_once=1024)
        self._table: dict[int, list[bytes]] = {}
        # The responders were made for these two.
        self._file: object = None
        self._port_addresses: object = None

    def table(self) -> dict[int, list[bytes]]:
        """Returns the UIDs behind each Port-Address."""
        self._follow_patch()
        return self._table

    def answer(
        self, packet: artnet.Rdm, may_change: Callable[[], bool], now: float
    ) -> bytes | None:
        """Carries out an ArtRdm, and returns the response if it gets one."""
        request = rdm.decode(packet.message)
        self._follow_patch()
        responders = self._by_port.get(packet.port_address, {})
        if request.command not in (rdm.GET, rdm.SET):
            return None
        manufacturer = request.destination[:2]
        is_broadcast = request.destination[2:] == rdm.ALL_DEVICES
        if not self.request_limiter.spend(now, len(responders) if is_broadcast else 1):
            self._rig.inputs.table.dropped["rdm_limit"] += 1
            return None
        if responder := responders.get(request.destination):
            return responder.answer(request, may_change, now)
        if is_broadcast and request.command == rdm.SET:
            for uid, responder in responders.items():
                if manufacturer in (uid[:2], b"\xff\xff"):
                    responder.answer(request, may_change, now)  # A broadcast gets no response.
        return None

    def _follow_patch(self) -> None:
        """Brings the responders up to date, if the file or the Port-Addresses have changed."""
        rig = self._rig
        if self._file is rig.file and self._port_addresses is rig.port_addresses:
            return
        self._file = rig.file
        self._port_addresses = rig.port_addresses
        assert rig.config.artnet
        universes = {
            light_id: light.dmx.universe for light_id, light in rig.file.lights.items() if light.dmx
        }
        uids = assign_uids(self._bridge_id, rig.config.artnet.manufacturer_id, tuple(universes))
        self._responders = {
            light_id: self._responders.get(light_id) or Responder(rig, light_id)
            for light_id in universes
        }
        self._by_port = {port: {} for port in rig.port_addresses.values()}
        for light_id, number in universes.items():
            if number in rig.port_addresses and rig.overrides.universe(number).rdm is None:
                on_port = self._by_port[rig.port_addresses[number]]
                on_port[uids[light_id]] = self._responders[light_id]
        self._table = {port: sorted(on_port) for port, on_port in self._by_port.items()}
