"""Runs the thread that receives packets and makes frames."""

import socket
import time
from contextlib import suppress

from dm16x_bridge.inputs.merge.source import ARTNET, DDP
from dm16x_bridge.inputs.node.node import ArtNetNode
from dm16x_bridge.inputs.node.reply_queue import ReplyQueue
from dm16x_bridge.inputs.sockets.datagrams import BATCH
from dm16x_bridge.inputs.sockets.interfaces import Interface
from dm16x_bridge.inputs.sockets.listeners import Listeners, SocketSet
from dm16x_bridge.inputs.sockets.poller import Poller
from dm16x_bridge.inputs.sockets.replies import Replies
from dm16x_bridge.realtime.governor import GOVERNOR
from dm16x_bridge.realtime.worker import Worker
from dm16x_bridge.runtime.receiver import Receiver
from dm16x_bridge.runtime.rig import Rig


class Engine(Worker):
    """Waits on the input sockets, and drives the rig with their packets and with its timers.

    Only this thread changes the rig. Others have it run a function for them, by `call`.
    """

    def __init__(self, rig: Rig, bridge_id: str) -> None:
        """Makes an engine with no sockets. `listen` gives it some."""
        super().__init__("engine")
        self._rig = rig
        self._inputs = rig.inputs
        self._bridge_id = bridge_id
        self._poller = Poller()
        self.network = Listeners(self._poller)
        self._wake_reader, self._wake_writer = socket.socketpair()
        self._wake_writer.setblocking(False)
        self._poller.register(self._wake_reader.fileno())
        self._node: ArtNetNode | None = None
        self._ddp_reply_queue: ReplyQueue | None = None
        self._replies: dict[str, Replies] = {}
        self._receiver = Receiver(rig, None, None, self._replies)
        self._followed_revision = -1

    def start(self, interfaces: tuple[Interface, ...]) -> None:
        self.follow(interfaces)
        self._start_thread()

    def listen(self, prepared: SocketSet) -> None:
        """Switches to sockets that `network.prepare` has opened for the rig's configuration."""
        self.network.adopt(prepared)
        self._followed_revision = -1

    def follow(self, interfaces: tuple[Interface, ...]) -> None:
        """Brings the sockets up to date with these interfaces and with the rig's universes."""
        inputs = self._inputs
        self._followed_revision = inputs.table.revision
        self.network.follow(interfaces, {*inputs.universes, *inputs.sacn.sync_buffers})
        if self.network.replies != self._replies:
            self._connect_replies(self.network.replies)

    def close(self) -> None:
        self.network.close()
        self._poller.close()
        self._wake_reader.close()
        self._wake_writer.close()

    def _connect_replies(self, replies: dict[str, Replies]) -> None:
        """Answers polls and queries through these sockets. A node whose socket stays is kept."""
        config = self._rig.config
        artnet = replies.get(ARTNET)
        ddp = replies.get(DDP)
        if artnet is None or config.artnet is None:
            self._node = None
        elif artnet is not self._replies.get(ARTNET):
            reply_queue = ReplyQueue(artnet.send, config.artnet.port)
            self._node = ArtNetNode(self._rig, self._bridge_id, reply_queue, artnet.identify)
        self._ddp_reply_queue = None
        if ddp is not None and config.ddp is not None:
            self._ddp_reply_queue = ReplyQueue(ddp.send, config.ddp.port)
        self._replies = replies
        self._receiver = Receiver(self._rig, self._node, self._ddp_reply_queue, replies)

    def _wake(self) -> None:
        with suppress(OSError):
            self._wake_writer.send(b"\0")

    def _run(self) -> None:
        clock = time.monotonic
        fade_clock = self._rig.lights.fade_clock
        due = clock()
        while self._running:
            ready = self._poller.wait(due - clock())
            now = clock()  # What came before this moment is read before any frame times out.
            backlog = self._read(ready, now)
            if fade_clock.has_frames or backlog:
                fade_clock.has_frames = False
                GOVERNOR.give_way()  # The buses start at once, however fast more packets come.
            due = self._run_timers(now, backlog)
            if self._followed_revision != self._inputs.table.revision:
                self.follow(self.network.interfaces)

    def _read(self, ready: list[tuple[int, int]], now: float) -> bool:
        """Handles waiting packets and other threads' calls. Returns whether more packets wait."""
        backlog = False
        for descriptor, _ in ready:
            queue = self.network.by_descriptor.get(descriptor)
            if queue is not None:
                records = queue.read()
                self._receiver.receive(records, queue.protocol, now)
                backlog = backlog or len(records) >= BATCH
            elif descriptor == self._wake_reader.fileno():
                self._wake_reader.recv(4096)
                self._run_calls(len(self._calls))
        return backlog

    def _run_timers(self, now: float, backlog: bool) -> float:
        """Runs the timers that are due, and returns when the next one is."""
        due = self._rig.tick(now, backlog=backlog)
        if node := self._node:
            if now >= node.due:
                node.tick(now)
            due = min(due, node.due)
        if reply_queue := self._ddp_reply_queue:
            if now >= reply_queue.due:
                reply_queue.tick(now)
            due = min(due, reply_queue.due)
        return due
