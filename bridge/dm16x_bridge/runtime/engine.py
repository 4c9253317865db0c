"""The thread that receives packets and makes frames."""

import math
import selectors
import socket
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress

from dm16x_bridge.network.datagrams import BATCH, make_reader
from dm16x_bridge.network.interfaces import Interface
from dm16x_bridge.network.listeners import Listeners
from dm16x_bridge.node.node import Node
from dm16x_bridge.node.outbox import Outbox
from dm16x_bridge.runtime.receiver import Receiver
from dm16x_bridge.runtime.rig import Rig
from dm16x_bridge.system.worker import Worker


class Engine(Worker):
    def __init__(self, rig: Rig, bridge_id: str) -> None:
        """Opens the sockets, or raises BridgeError."""
        super().__init__("engine")
        self._rig, self._inputs = rig, rig.inputs
        self._selector = selectors.DefaultSelector()
        self.network = Listeners(self._selector, rig.config.artnet, rig.config.sacn)
        self._alarm, self._bell = socket.socketpair()
        self._bell.setblocking(False)
        self._selector.register(self._alarm, selectors.EVENT_READ)
        self._node: Node | None = None
        if rig.config.artnet:
            outbox = Outbox(self.network.send_artnet, rig.config.artnet.port)
            self._node = Node(rig, bridge_id, outbox, self.network.identify)
        self._receiver = Receiver(rig, self._node)
        self._readers: dict[int, Callable[[socket.socket], list[bytes]]] = defaultdict(make_reader)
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
            ready = self._selector.select(timeout)
            now = clock()  # What came before this moment is read before any burst is given up on.
            for key, _ in ready:
                if key.data is None:
                    self._alarm.recv(4096)
                    self._run_calls(len(self._calls))
                else:
                    udp: socket.socket = key.fileobj  # type: ignore[assignment]
                    records = self._readers[key.data[1]](udp)
                    self._receiver.receive(records, key.data[0], now)
                    backlog |= len(records) == BATCH
            due = rig.tick(now, backlog=backlog)
            if node:
                if now >= node.due:
                    node.tick(now)
                due = min(due, node.due)
            universes, sync_addresses = self._followed
            if universes is not inputs.universes or sync_addresses != inputs.sync_addresses.keys():
                self.follow(self.network.interfaces)
