"""The thread that receives packets and makes frames."""

import ipaddress
import logging
import math
import selectors
import socket
import time
from contextlib import suppress
from functools import lru_cache

from dm16x_bridge.config import schema
from dm16x_bridge.dmx.source import ARTNET, SACN
from dm16x_bridge.node.node import Node
from dm16x_bridge.node.outbox import Outbox
from dm16x_bridge.protocols.fields import MalformedError
from dm16x_bridge.runtime.interfaces import Interface
from dm16x_bridge.runtime.network import Network
from dm16x_bridge.runtime.receiver import Receiver
from dm16x_bridge.runtime.rig import Rig
from dm16x_bridge.runtime.worker import Worker

_LOG = logging.getLogger(__name__)
_BATCH = 256  # Packets from one socket, before timers and the other sockets get a turn.
_LONGEST_DATAGRAM = 2048


class Engine(Worker):
    def __init__(self, rig: Rig, bridge_id: str) -> None:
        """Opens the sockets, or raises BridgeError."""
        super().__init__("engine")
        self._rig, self._inputs = rig, rig.inputs
        self._selector = selectors.DefaultSelector()
        self.network = Network(self._selector, rig.config.artnet, rig.config.sacn)
        self._alarm, self._bell = socket.socketpair()
        self._bell.setblocking(False)
        self._selector.register(self._alarm, selectors.EVENT_READ)
        self._node: Node | None = None
        if rig.config.artnet:
            outbox = Outbox(self.network.send_artnet, rig.config.artnet.port)
            self._node = Node(rig, bridge_id, outbox, self.network.identify)
        receiver = Receiver(rig.inputs, self._node)
        self._handlers = {ARTNET: receiver.artnet, SACN: receiver.sacn}
        self._followed: tuple[object, set[int]] = None, set()

    def start(self, interfaces: tuple[Interface, ...]) -> None:
        self.follow(interfaces)
        self._thread.start()

    def follow(self, interfaces: tuple[Interface, ...]) -> None:
        inputs = self._inputs
        self._followed = inputs.universes, set(inputs.sync_addresses)
        self.network.follow(interfaces, {*inputs.universes, *inputs.sync_addresses})

    def close(self) -> None:
        self.network.close()
        for closable in (self._alarm, self._bell, self._selector):
            closable.close()

    def _wake(self) -> None:
        with suppress(OSError):
            self._bell.send(b"\0")

    def _run(self) -> None:
        rig, inputs, node, clock = self._rig, self._inputs, self._node, time.monotonic
        due = clock()
        while self._running:
            backlog = False
            timeout = None if due == math.inf else max(due - clock(), 0)
            for key, _ in self._selector.select(timeout):
                if key.data is None:
                    self._alarm.recv(4096)
                    self._run_calls(len(self._calls))
                else:
                    backlog |= self._drain(key.fileobj, key.data)  # type: ignore[arg-type]
            now = clock()
            due = rig.tick(now, backlog=backlog)
            if node:
                if now >= node.due:
                    node.tick(now)
                due = min(due, node.due)
            universes, sync_addresses = self._followed
            if universes is not inputs.universes or sync_addresses != inputs.sync_addresses.keys():
                self.follow(self.network.interfaces)

    def _drain(self, udp: socket.socket, protocol: str) -> bool:
        """Returns whether more packets are waiting."""
        receive, handle, clock = udp.recvfrom, self._handlers[protocol], time.monotonic
        config = self._rig.config
        settings = config.sacn if protocol == SACN else config.artnet
        allow = settings.allow if settings else ()
        self._rig.heard(clock())
        for _ in range(_BATCH):
            try:
                datagram, peer = receive(_LONGEST_DATAGRAM)
            except OSError:
                return False
            if allow and not _allowed(peer[0], allow):
                self._inputs.dropped["not_allowed"] += 1
                continue
            try:
                handle(datagram, peer, clock())
            except MalformedError:
                self._inputs.dropped["malformed"] += 1
            except Exception:  # If a packet finds a bug, it costs that packet and not the show.
                self._inputs.dropped["bug"] += 1
                _LOG.exception("A packet from %s could not be handled; please report it", peer[0])
        return True


@lru_cache(maxsize=1024)
def _allowed(address: str, subnets: schema.Subnets) -> bool:
    sender = ipaddress.ip_address(address.partition("%")[0])
    return any(sender in subnet for subnet in subnets)
