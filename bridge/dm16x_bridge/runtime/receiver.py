"""Hands each datagram to whoever it is for."""

import ipaddress
import logging
from functools import lru_cache
from typing import Final

from dm16x_bridge.config import schema
from dm16x_bridge.dmx.shortcut import Shortcut
from dm16x_bridge.dmx.source import ARTNET, SACN
from dm16x_bridge.network.datagrams import SENDER_BYTES, sender_of
from dm16x_bridge.node.node import Node
from dm16x_bridge.protocols import artnet, sacn
from dm16x_bridge.protocols.fields import MalformedError, Peer
from dm16x_bridge.runtime.rig import Rig

_LOG = logging.getLogger(__name__)
_LAYOUTS: Final = {
    protocol: (SENDER_BYTES + layout.sequence_at, SENDER_BYTES + layout.slots_at)
    for protocol, layout in ((SACN, sacn.LAYOUT), (ARTNET, artnet.LAYOUT))
}
_MOST_SHORTCUTS = 8192


class Receiver:
    def __init__(self, rig: Rig, node: Node | None) -> None:
        self._rig, self._inputs, self._node = rig, rig.inputs, node
        self._shortcuts: dict[str, dict[bytes, Shortcut]] = {SACN: {}, ARTNET: {}}

    def receive(self, records: list[bytes], protocol: str, now: float) -> None:
        """Each record is a datagram with its sender's address in front."""
        sequence_at, slots_at = _LAYOUTS[protocol]
        shortcuts, after = self._shortcuts[protocol], sequence_at + 1
        for record in records:
            key = record[:sequence_at] + record[after:slots_at]
            shortcut = shortcuts.get(key)
            if shortcut is not None and shortcut.deliver(record, sequence_at, slots_at, now):
                continue
            if shortcut := self._decode(record[SENDER_BYTES:], sender_of(record), protocol, now):
                if len(shortcuts) >= _MOST_SHORTCUTS:
                    shortcuts.clear()
                shortcuts[key] = shortcut

    def _decode(self, datagram: bytes, peer: Peer, protocol: str, now: float) -> Shortcut | None:
        config = self._rig.config
        settings, handle = (
            (config.sacn, self._sacn) if protocol == SACN else (config.artnet, self._artnet)
        )
        if settings and settings.allow and not _allowed(peer[0], settings.allow):
            self._inputs.dropped["not_allowed"] += 1
            return None
        self._rig.heard(now)
        try:
            return handle(datagram, peer, now)
        except MalformedError:
            self._inputs.dropped["malformed"] += 1
        except Exception:  # If a packet finds a bug, it costs that packet and not the show.
            self._inputs.dropped["bug"] += 1
            _LOG.exception("A packet from %s could not be handled; please report it", peer[0])
        return None

    def _sacn(self, datagram: bytes, peer: Peer, now: float) -> Shortcut | None:
        if data := sacn.decode_data(datagram):
            return self._inputs.receive_sacn(data, peer[0], now)
        if isinstance(packet := sacn.decode_extended(datagram), sacn.Sync):
            self._inputs.receive_sacn_sync(packet, now)
        else:
            self._inputs.receive_discovery(packet, now)
        return None

    def _artnet(self, datagram: bytes, peer: Peer, now: float) -> Shortcut | None:
        if dmx := artnet.decode_dmx(datagram):
            return self._inputs.receive_artdmx(dmx, peer[0], now)
        if isinstance(request := artnet.decode_request(datagram), artnet.Sync):
            self._inputs.receive_artsync(peer[0], now)
        elif request is not None and self._node:
            self._node.receive(request, peer, now)
        return None


@lru_cache(maxsize=1024)
def _allowed(address: str, subnets: schema.Subnets) -> bool:
    sender = ipaddress.ip_address(address.partition("%")[0])
    return any(sender in subnet for subnet in subnets)
