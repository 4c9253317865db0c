"""The thread that receives packets and makes frames."""

import socket
import time
from contextlib import suppress

from dm16x_bridge.dmx.source import ARTNET, DDP
from dm16x_bridge.network.datagrams import BATCH
from dm16x_bridge.network.interfaces import Interface
from dm16x_bridge.network.listeners import Listeners
from dm16x_bridge.network.poller import Poller
from dm16x_bridge.node.node import Node
from dm16x_bridge.node.outbox import Outbox
from dm16x_bridge.runtime.receiver import Receiver
from dm16x_bridge.runtime.rig import Rig
from dm16x_bridge.system.governor import GOVERNOR
from dm16x_bridge.system.worker import Worker


class Engine(Worker):
    def __init__(self, rig: Rig, bridge_id: str) -> None:
        """Opens the sockets, or raises BridgeError."""
        super().__init__("engine")
        self._rig, self._inputs = rig, rig.inputs
        self._poller = Poller()
        self.network = Listeners(self._poller, rig.config)
        self._alarm, self._bell = socket.socketpair()
        self._bell.setblocking(False)
        self._poller.register(self._alarm.fileno())
        self._node: Node | None = None
        self._ddp_outbox: Outbox | None = None
        replies = self.network.replies
        if rig.config.artnet:
            outbox = Outbox(replies[ARTNET].send, rig.config.artnet.port)
            self._node = Node(rig, bridge_id, outbox, replies[ARTNET].identify)
        if rig.config.ddp:
            self._ddp_outbox = Outbox(replies[DDP].send, rig.config.ddp.port)
        self._receiver = Receiver(rig, self._node, self._ddp_outbox, replies)
        self._followed = -1

    def start(self, interfaces: tuple[Interface, ...]) -> None:
        self.follow(interfaces)
        self._thread.start()

    def follow(self, interfaces: tuple[Interface, ...]) -> None:
        inputs = self._inputs
        self._followed = inputs.revision
        self.network.follow(interfaces, {*inputs.universes, *inputs.sync_addresses})

    def close(self) -> None:
        self.network.close()
        self._poller.close()
        self._alarm.close()
        self._bell.close()

    def _wake(self) -> None:
        with suppress(OSError):
            self._bell.send(b"\0")

    def _run(self) -> None:
        rig, inputs, node, clock = self._rig, self._inputs, self._node, time.monotonic
        listeners, due = self.network.by_descriptor, clock()
        while self._running:
            backlog = False
            ready = self._poller.wait(due - clock())
            now = clock()  # What came before this moment is read before any burst is given up on.
            for descriptor, _ in ready:
                listener = listeners.get(descriptor)
                if listener is not None:
                    records = listener.read()
                    self._receiver.receive(records, listener.protocol, now)
                    backlog = backlog or len(records) >= BATCH
                elif descriptor == self._alarm.fileno():
                    self._alarm.recv(4096)
                    self._run_calls(len(self._calls))
            if rig.pace.has_frames or backlog:
                rig.pace.has_frames = False
                GOVERNOR.give_way()  # The buses start at once, however fast more packets come.
            due = rig.tick(now, backlog=backlog)
            if node:
                if now >= node.due:
                    node.tick(now)
                due = min(due, node.due)
            if outbox := self._ddp_outbox:
                if now >= outbox.due:
                    outbox.tick(now)
                due = min(due, outbox.due)
            if self._followed != inputs.revision:
                self.follow(self.network.interfaces)
