"""Hands each datagram to whoever it is for."""

import ipaddress
import logging
from functools import lru_cache
from typing import Final

from dm16x_bridge.config import schema
from dm16x_bridge.inputs.merge.fast_path import PacketFastPath
from dm16x_bridge.inputs.merge.source import ARTNET, DDP, SACN
from dm16x_bridge.inputs.node import ddp_queries
from dm16x_bridge.inputs.node.node import ArtNetNode
from dm16x_bridge.inputs.node.reply_queue import ReplyQueue
from dm16x_bridge.inputs.sockets.datagrams import ORIGIN_BYTES, interface_of, sender_of
from dm16x_bridge.inputs.sockets.replies import Replies
from dm16x_bridge.protocols import artnet, ddp, sacn
from dm16x_bridge.protocols.fields import MalformedError, Peer
from dm16x_bridge.runtime.rig import Rig

_LOG = logging.getLogger(__name__)
_LAYOUTS: Final = {
    protocol: (ORIGIN_BYTES + layout.sequence_at, ORIGIN_BYTES + layout.slots_at)
    for protocol, layout in ((SACN, sacn.LAYOUT), (ARTNET, artnet.LAYOUT))
}
_MOST_SHORTCUTS = 8192


class Receiver:
    def __init__(
        self,
        rig: Rig,
        node: ArtNetNode | None,
        ddp_outbox: ReplyQueue | None,
        replies: dict[str, Replies],
    ) -> None:
        self._ddp_outbox, self._replies = ddp_outbox, replies
        self._rig, self._inputs, self._node = rig, rig.inputs, node
        self._fast_paths: dict[str, dict[bytes, PacketFastPath]] = {SACN: {}, ARTNET: {}}

    def receive(self, records: list[bytes], protocol: str, now: float) -> None:
        """Each record is a datagram with its origin in front."""
        if protocol == DDP:
            self._receive_ddp(records, now)
            return
        sequence_at, slots_at = _LAYOUTS[protocol]
        fast_paths, after = self._fast_paths[protocol], sequence_at + 1
        for record in records:
            key = record[:sequence_at] + record[after:slots_at]
            fast_path = fast_paths.get(key)
            if fast_path is not None and fast_path.deliver(record, sequence_at, slots_at, now):
                continue
            peer = self._admit(record[:ORIGIN_BYTES], protocol, now)
            if peer and (fast_path := self._decode(record, peer, protocol, now)):
                if len(fast_paths) >= _MOST_SHORTCUTS:
                    fast_paths.clear()
                fast_paths[key] = fast_path

    def _receive_ddp(self, records: list[bytes], now: float) -> None:
        """A frame's packets follow each other, so their sender is looked at once."""
        origin, peer = b"", None
        for record in records:
            if peer is None or not record.startswith(origin):
                origin = record[:ORIGIN_BYTES]
                peer = self._admit(origin, DDP, now)
            if peer is not None:
                self._decode(record, peer, DDP, now)

    def _admit(self, origin: bytes, protocol: str, now: float) -> Peer | None:
        settings, peer = self._rig.file.inputs.get(protocol), _sender(origin)
        self._inputs.schedule_expiry(now)
        if settings and settings.allow and not _allowed(peer[0], settings.allow):
            self._inputs.table.refuse("not_allowed", protocol, peer[0], None, now)
            return None
        return peer

    def _decode(
        self, record: bytes, peer: Peer, protocol: str, now: float
    ) -> PacketFastPath | None:
        try:
            if protocol == SACN:
                return self._sacn(record, peer, now)
            if protocol == ARTNET:
                return self._artnet(record, peer, now)
            self._ddp(record, peer, now)
        except MalformedError as error:
            self._inputs.table.refuse("malformed", protocol, peer[0], None, now, str(error))
        except Exception:  # If a packet finds a bug, it costs that packet and not the show.
            self._inputs.dropped["bug"] += 1
            _LOG.exception("A packet from %s could not be handled; please report it", peer[0])
        return None

    def _sacn(self, record: bytes, peer: Peer, now: float) -> PacketFastPath | None:
        datagram = record[ORIGIN_BYTES:]
        if data := sacn.decode_data(datagram):
            return self._inputs.sacn.receive_data(data, peer[0], now)
        if isinstance(packet := sacn.decode_extended(datagram), sacn.Sync):
            self._inputs.sacn.receive_sync(packet, peer[0], now)
        else:
            self._inputs.sacn.receive_discovery(packet, now)
        return None

    def _artnet(self, record: bytes, peer: Peer, now: float) -> PacketFastPath | None:
        datagram = record[ORIGIN_BYTES:]
        if dmx := artnet.decode_dmx(datagram):
            return self._inputs.artnet.receive_dmx(dmx, peer[0], interface_of(record), now)
        if isinstance(request := artnet.decode_request(datagram), artnet.Sync):
            self._inputs.artnet.receive_sync(peer[0], interface_of(record), now)
        elif request is not None and self._node:
            self._note_way(ARTNET, peer, record)
            self._node.receive(request, peer, now)
        return None

    def _ddp(self, record: bytes, peer: Peer, now: float) -> None:
        if data := ddp.decode_data(record, ORIGIN_BYTES):
            self._inputs.ddp.receive(data, peer[0], now)
        elif (query := ddp.decode_query(record[ORIGIN_BYTES:])) and self._ddp_outbox:
            self._note_way(DDP, peer, record)
            ddp_queries.answer(self._rig, self._ddp_outbox, query, peer, now)

    def _note_way(self, protocol: str, peer: Peer, record: bytes) -> None:
        if protocol in self._replies:
            self._replies[protocol].note(peer, record)


_sender: Final = lru_cache(maxsize=256)(sender_of)


@lru_cache(maxsize=1024)
def _allowed(address: str, subnets: schema.Subnets) -> bool:
    sender = ipaddress.ip_address(address.partition("%")[0])
    return any(sender in subnet for subnet in subnets)
