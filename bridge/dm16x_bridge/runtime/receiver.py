"""Hands each datagram to the part of the bridge that it is for."""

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
# Where a record has its packet's sequence number, and where its slots.
_LAYOUTS: Final = {
    protocol: (ORIGIN_BYTES + layout.sequence_at, ORIGIN_BYTES + layout.slots_at)
    for protocol, layout in ((SACN, sacn.LAYOUT), (ARTNET, artnet.LAYOUT))
}
_MAX_FAST_PATHS = 8192


class Receiver:
    """Decodes datagrams. Levels go to the inputs, and requests to the node or the DDP replies."""

    def __init__(
        self,
        rig: Rig,
        node: ArtNetNode | None,
        ddp_reply_queue: ReplyQueue | None,
        replies: dict[str, Replies],
    ) -> None:
        self._rig = rig
        self._inputs = rig.inputs
        self._node = node
        self._ddp_reply_queue = ddp_reply_queue
        self._replies = replies
        self._fast_paths: dict[str, dict[bytes, PacketFastPath]] = {SACN: {}, ARTNET: {}}

    def receive(self, records: list[bytes], protocol: str, now: float) -> None:
        """Takes the records that one socket has read. Each is a datagram behind its origin."""
        if protocol == DDP:
            self._receive_ddp(records, now)
            return
        sequence_at, slots_at = _LAYOUTS[protocol]
        after_sequence = sequence_at + 1
        fast_paths = self._fast_paths[protocol]
        for record in records:
            # The sender and the header, without the sequence number.
            key = record[:sequence_at] + record[after_sequence:slots_at]
            fast_path = fast_paths.get(key)
            if fast_path is not None and fast_path.deliver(record, sequence_at, slots_at, now):
                continue
            peer = self._allowed_peer(record[:ORIGIN_BYTES], protocol, now)
            if peer and (fast_path := self._decode(record, peer, protocol, now)):
                if len(fast_paths) >= _MAX_FAST_PATHS:
                    fast_paths.clear()
                fast_paths[key] = fast_path

    def _receive_ddp(self, records: list[bytes], now: float) -> None:
        """Takes DDP records. A run of them from one sender has that sender checked only once."""
        origin = b""
        peer = None
        for record in records:
            if peer is None or not record.startswith(origin):
                origin = record[:ORIGIN_BYTES]
                peer = self._allowed_peer(origin, DDP, now)
            if peer is not None:
                self._decode(record, peer, DDP, now)

    def _allowed_peer(self, origin: bytes, protocol: str, now: float) -> Peer | None:
        """Returns a packet's sender, or None if the file's `allow` keeps it out."""
        settings = self._rig.file.inputs.get(protocol)
        peer = _cached_sender_of(origin)
        self._inputs.schedule_expiry(now)
        if settings and settings.allow and not _is_in_subnets(peer[0], settings.allow):
            self._inputs.table.refuse("not_allowed", protocol, peer[0], None, now)
            return None
        return peer

    def _decode(
        self, record: bytes, peer: Peer, protocol: str, now: float
    ) -> PacketFastPath | None:
        """Handles a packet in full. Returns a fast path for later ones like it, if there is one."""
        try:
            if protocol == SACN:
                return self._decode_sacn(record, peer, now)
            if protocol == ARTNET:
                return self._decode_artnet(record, peer, now)
            self._decode_ddp(record, peer, now)
        except MalformedError as error:
            self._inputs.table.refuse("malformed", protocol, peer[0], None, now, str(error))
        except Exception:  # If a packet finds a bug, it costs that packet and not the show.
            self._inputs.table.dropped["bug"] += 1
            _LOG.exception("A packet from %s could not be handled; please report it", peer[0])
        return None

    def _decode_sacn(self, record: bytes, peer: Peer, now: float) -> PacketFastPath | None:
        datagram = record[ORIGIN_BYTES:]
        if data := sacn.decode_data(datagram):
            return self._inputs.sacn.receive_data(data, peer[0], now)
        if isinstance(packet := sacn.decode_extended(datagram), sacn.Sync):
            self._inputs.sacn.receive_sync(packet, peer[0], now)
        else:
            self._inputs.sacn.receive_discovery(packet, now)
        return None

    def _decode_artnet(self, record: bytes, peer: Peer, now: float) -> PacketFastPath | None:
        datagram = record[ORIGIN_BYTES:]
        if dmx := artnet.decode_dmx(datagram):
            return self._inputs.artnet.receive_dmx(dmx, peer[0], interface_of(record), now)
        if isinstance(request := artnet.decode_request(datagram), artnet.Sync):
            self._inputs.artnet.receive_sync(peer[0], interface_of(record), now)
        elif request is not None and self._node:
            self._note_route(ARTNET, peer, record)
            self._node.receive(request, peer, now)
        return None

    def _decode_ddp(self, record: bytes, peer: Peer, now: float) -> None:
        if data := ddp.decode_data(record, ORIGIN_BYTES):
            self._inputs.ddp.receive(data, peer[0], now)
        elif (query := ddp.decode_query(record[ORIGIN_BYTES:])) and self._ddp_reply_queue:
            self._note_route(DDP, peer, record)
            ddp_queries.answer(self._rig, self._ddp_reply_queue, query, peer, now)

    def _note_route(self, protocol: str, peer: Peer, record: bytes) -> None:
        """Notes the interface that a request came by, so that its reply leaves by the same one."""
        if protocol in self._replies:
            self._replies[protocol].note(peer, record)


_cached_sender_of: Final = lru_cache(maxsize=256)(sender_of)


@lru_cache(maxsize=1024)
def _is_in_subnets(address: str, subnets: schema.Subnets) -> bool:
    sender = ipaddress.ip_address(address.partition("%")[0])
    return any(sender in subnet for subnet in subnets)
