"""Decodes a datagram and hands it to whoever it is for. Raises MalformedError."""

from dm16x_bridge.dmx.inputs import Inputs
from dm16x_bridge.node.node import Node
from dm16x_bridge.node.outbox import Peer
from dm16x_bridge.protocols import artnet, sacn


class Receiver:
    def __init__(self, inputs: Inputs, node: Node | None) -> None:
        self._inputs, self._node = inputs, node

    def sacn(self, datagram: bytes, peer: Peer, now: float) -> None:
        if data := sacn.decode_data(datagram):
            self._inputs.receive_sacn(data, peer[0], now)
        elif isinstance(packet := sacn.decode_extended(datagram), sacn.Sync):
            self._inputs.receive_sacn_sync(packet, now)
        else:
            self._inputs.receive_discovery(packet, now)

    def artnet(self, datagram: bytes, peer: Peer, now: float) -> None:
        if dmx := artnet.decode_dmx(datagram):
            self._inputs.receive_artdmx(dmx, peer[0], now)
        elif isinstance(request := artnet.decode_request(datagram), artnet.Sync):
            self._inputs.receive_artsync(peer[0], now)
        elif request is not None and self._node:
            self._node.receive(request, peer, now)
