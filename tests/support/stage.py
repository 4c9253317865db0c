"""Runs the path from datagram to frame with no sockets or threads, in time that a test moves."""

import time
from collections import Counter

from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.frames import levels_of
from dm16x_bridge.health.fault_table import FaultTable
from dm16x_bridge.inputs.node.node import ArtNetNode
from dm16x_bridge.inputs.node.reply_queue import ReplyQueue
from dm16x_bridge.inputs.sockets.datagrams import record_of
from dm16x_bridge.lights.home import Command
from dm16x_bridge.output.bus import Bus
from dm16x_bridge.runtime.receiver import Receiver
from dm16x_bridge.runtime.rig import Rig
from tests.support import packets
from tests.support.configs import config


class Recorder:
    """Records the frames that a bus is given.

    It stands in for the queue that wakes the bus, since a compiled class cannot be subclassed.
    """

    def __init__(self, bus):
        self.sent = []
        self._bus = bus
        bus._signals = self

    def put(self, _):
        self._bus._signalled = False
        levels = levels_of(self._bus._frame).tolist()
        if not self.sent or levels != self.sent[-1]:
            self.sent.append(levels)


class PatientFeed:
    """Waits for the disk, since the stage's time runs faster than any disk, unless it `stalls`."""

    def __init__(self, feed):
        self.stalls = False
        self._feed = feed

    def __getattr__(self, name):
        return getattr(self._feed, name)

    def next_batch(self):
        while not self.stalls:
            if batch := self._feed.next_batch():
                return batch
            time.sleep(0.0002)
        return []


def dimmers(count, universe=1, **more):
    return {"id": "light", "count": count, "curve": "linear", "dmx": {"universe": universe}} | more


class Stage:
    """Runs a rig of one chain. By default it has 24 linear dimmers on a DM163.

    Their words are then the values of their slots.
    """

    def __init__(self, lights=None, chain=None, overrides=None, **top):
        self.now = 100.0
        file = config({"chip": "dm163"} | (chain or {}), lights or [dimmers(24)], **top)
        self.bus = Bus(file.chains["bar"], FaultTable(file.chains["bar"].settings))
        self.sent = Recorder(self.bus).sent
        self._plans_asked = []
        self.rig = Rig(file, overrides or Overrides(), {}, lambda: self._plans_asked.append(1))
        self.adopt(self.rig.plan(file))
        self.replies = []
        artnet_replies = ReplyQueue(self._record_reply, 6454)
        self.node = ArtNetNode(
            self.rig, "0123456789ab", artnet_replies, lambda _: ("10.0.0.1", bytes(6))
        )
        self._ddp_replies = ReplyQueue(self._record_reply, 4048)
        self.receiver = Receiver(self.rig, self.node, self._ddp_replies, {})
        self._sequences = Counter()

    @property
    def frame(self):
        return self.sent[-1]

    @property
    def level(self):
        return self.frame[0]

    @property
    def shown(self):
        """Every level that the first output has had."""
        levels = [frame[0] for frame in self.sent]
        return [level for n, level in enumerate(levels) if not n or level != levels[n - 1]]

    def adopt(self, plan):
        self.rig.adopt(plan, {"bar": self.bus}, self.now)

    def dropped(self, universe=1):
        return dict(self.rig.inputs.universes[universe].dropped)

    def receive(self, datagram, address="10.0.0.2", port=6454, via=2):
        protocol = {b"Ar": "artnet", b"\0\x10": "sacn"}.get(datagram[:2], "ddp")
        self.receiver.receive([record_of((address, port), datagram, via)], protocol, self.now)
        assert not self.rig.inputs.table.dropped["bug"]
        self._tick()

    def sacn(self, slots, name="Desk", universe=1, sequence=None, address="10.0.0.2", **fields):
        self._sequences[name, universe] += 1
        sequence = self._sequences[name, universe] if sequence is None else sequence
        self.receive(packets.sacn_data(universe, _slots(slots), name, sequence, **fields), address)

    def sync(self, address, name="Desk"):
        self._sequences[name, "sync"] += 1
        self.receive(packets.sacn_sync(address, name, self._sequences[name, "sync"]))

    def artnet(self, slots, address="10.0.0.2", port_address=0, **fields):
        self.receive(packets.art_dmx(port_address, _slots(slots), **fields), address)

    def ddp(self, data, offset=0, address="10.0.0.2", **fields):
        self.receive(packets.ddp(data, offset, **fields), address)

    def ask(self, request, address="10.0.0.2", seconds=1.0):
        self.replies.clear()
        self.receive(request, address)
        self.wait(seconds)
        return [packet for packet, _ in self.replies]

    def command(self, light="light", **fields):
        self.rig.lights.command({light: Command(**fields)}, self.now)

    def wait(self, seconds):
        end = self.now + seconds
        while True:
            due = self._tick()
            if self.node.due <= self.now:
                self.node.tick(self.now)
            self._ddp_replies.tick(self.now)
            if self.now >= end:
                return
            self.now = min(max(min(due, self.node.due), self.now + 1e-6), end)

    def stream(self, seconds, *senders, rate_hz=20):
        for _ in range(round(seconds * rate_hz)):
            for send in senders:
                send()
            self.wait(1 / rate_hz)

    def _record_reply(self, packet, peer):
        self.replies.append((packet, peer))

    def _tick(self):
        due = self.rig.tick(self.now, backlog=False)
        if not self._plans_asked:
            return due
        self._plans_asked.clear()
        self.adopt(self.rig.plan(self.rig.file))
        return self.now


def _slots(slots):
    return [slots] * 512 if isinstance(slots, int) else slots
