"""Answers what controllers ask of an Art-Net node."""

import math
import random
from collections.abc import Callable, Iterator

from dm16x_bridge.inputs.node import binds, programming
from dm16x_bridge.inputs.node.host import NodeHost
from dm16x_bridge.inputs.node.rate_limiter import RateLimiter
from dm16x_bridge.inputs.node.reply_queue import ReplyQueue
from dm16x_bridge.inputs.node.responders import Responders
from dm16x_bridge.protocols import artnet
from dm16x_bridge.protocols import artnet_replies as replies
from dm16x_bridge.protocols.artnet_replies import Bind, Failsafe, Indicator, Port, ReportCode
from dm16x_bridge.protocols.fields import Peer
from dm16x_bridge.version import VERSION_PARTS

MAX_SUBSCRIBERS = 16
_POLL_DELAY_S = 0.5  # The standard allows up to 1 s.
_SUBSCRIPTION_S = 600.0
_WATCH_S = 0.5
_REPORT_S = 10.0
_FASTEST_HZ = 1000


class ArtNetNode:
    def __init__(
        self,
        rig: NodeHost,
        bridge_id: str,
        outbox: ReplyQueue,
        identify: Callable[[str], tuple[str, bytes]],
    ) -> None:
        """`identify` gives our IP and MAC address on the network of a peer."""
        self._rig, self._outbox, self._identify = rig, outbox, identify
        self._responders = Responders(rig, bridge_id)
        self._indicator = Indicator.NORMAL
        self._located: list[str] = []
        self._counter = 0
        self._news = ReportCode.POWER_OK, "", -math.inf
        self._subscribers: dict[Peer, tuple[float, range | None]] = {}
        self._table_readers: dict[Peer, float] = {}
        self._announced: object = None
        self._tables: dict[int, list[bytes]] = {}
        self._watch_at = math.inf
        self._changes = RateLimiter(per_s=50, at_once=512)
        self._layout: tuple[dict[int, int], list[list[int]]] = {}, [[]]

    @property
    def due(self) -> float:
        return min(self._outbox.due, self._watch_at)

    def receive(self, request: artnet.Request, peer: Peer, now: float) -> None:
        if not self._outbox.has_room(peer):
            self._rig.inputs.dropped["reply_limit"] += 1
        elif isinstance(request, artnet.Poll):
            self._poll(request, peer, now)
        elif isinstance(request, artnet.Address):
            self._program(request, peer, now)
        elif isinstance(request, artnet.TodRequest):
            if len(self._table_readers) < MAX_SUBSCRIBERS or peer in self._table_readers:
                self._table_readers[peer] = now
                self._start_watching(now)
            self._outbox.add(peer, self._tod(request.port_addresses), now, request)
        elif isinstance(request, artnet.Rdm):
            answer = self._responders.answer(request, lambda: self._may_change(now), now)
            if answer:
                at = max(self._responders.requests.answer_at(now), self._changes.answer_at(now))
                self._outbox.add(peer, [replies.rdm(request.port_address, answer)], at)

    def tick(self, now: float) -> None:
        if now >= self._watch_at:
            self._announce_changes(now)
        if now >= self._outbox.due:
            self._outbox.tick(now)

    def _poll(self, poll: artnet.Poll, peer: Peer, now: float) -> None:
        self._subscribers.pop(peer, None)
        if poll.reply_on_change and len(self._subscribers) < MAX_SUBSCRIBERS:
            self._subscribers[peer] = now, poll.targets
            self._announced = self._announced or self._state(now)
            self._start_watching(now)
        self._reply(peer, poll.targets, now + random.uniform(0, _POLL_DELAY_S))

    def _program(self, packet: artnet.Address, peer: Peer, now: float) -> None:
        layout = self._binds()
        if packet.bind_index > len(layout):
            return
        numbers = layout[packet.bind_index - 1]
        if not self._may_change(now):
            self._news = ReportCode.LOCKED, "Locked: change refused", now
        else:
            programming.program(self._rig, packet, numbers, now)
            if packet.long_name or packet.port_name:
                report = ReportCode.LONG_NAME_OK if packet.long_name else ReportCode.PORT_NAME_OK
                self._news = report, "Name stored", now
            if packet.command in programming.INDICATORS:
                self._indicate(programming.INDICATORS[packet.command], numbers, now)
        at = self._changes.answer_at(now)
        self._outbox.add(peer, self._poll_replies(peer, None, now, packet.bind_index), at)

    def _indicate(self, indicator: Indicator, numbers: list[int], now: float) -> None:
        """The bridge has no front panel, so it is found by the lights of the bind."""
        lights = self._rig.config.lights
        self._rig.flash([i for i in self._located if i in lights], -math.inf, now)
        self._indicator, self._located = indicator, []
        if indicator is Indicator.LOCATE:
            self._located = [i for i, own in lights.items() if set(own.universes) & set(numbers)]
            self._rig.flash(self._located, math.inf, now)

    def _may_change(self, now: float) -> bool:
        settings = self._rig.config.artnet
        if settings is None or settings.locked:
            self._rig.inputs.dropped["locked"] += 1
            return False
        if not self._changes.spend(now):
            self._rig.inputs.dropped["change_limit"] += 1
            return False
        return True

    def _reply(self, peer: Peer, targets: range | None, at: float) -> None:
        self._outbox.add(peer, self._poll_replies(peer, targets, at), at, ("poll", targets))

    def _poll_replies(
        self, peer: Peer, targets: range | None, now: float, only: int | None = None
    ) -> Iterator[bytes]:
        node, (address, mac) = self._node(now), self._identify(peer[0])
        for index, numbers in enumerate(self._binds(), 1):
            if only not in (None, index):
                continue
            bind = self._bind(index, numbers)
            if targets is None or any(port.port_address in targets for port in bind.ports):
                self._counter += 1
                yield replies.poll_reply(node, bind, address, mac, self._counter)

    def _tod(self, port_addresses: tuple[int, ...]) -> Iterator[bytes]:
        for index, numbers in enumerate(self._binds(), 1):
            for port, number in enumerate(numbers, 1):
                port_address = self._rig.port_addresses.get(number)
                if port_address is not None and port_address in port_addresses:
                    uids = self._responders.table().get(port_address, [])
                    yield from replies.tod_data(port_address, index, port, uids)

    def _start_watching(self, now: float) -> None:
        if self._watch_at == math.inf:
            self._watch_at, self._tables = now + _WATCH_S, self._responders.table()

    def _announce_changes(self, now: float) -> None:
        since = now - _SUBSCRIPTION_S
        self._subscribers = {p: own for p, own in self._subscribers.items() if own[0] > since}
        self._table_readers = {p: at for p, at in self._table_readers.items() if at > since}
        state = self._state(now) if self._subscribers else None
        if state != self._announced:
            self._announced = state
            for peer, (_, targets) in self._subscribers.items():
                self._reply(peer, targets, now)
        tables = self._responders.table()
        if changed := tuple(port for port in tables if tables[port] != self._tables.get(port)):
            for peer in self._table_readers:
                self._outbox.add(peer, self._tod(changed), now)
        self._tables = tables
        self._watch_at = now + _WATCH_S if self._subscribers or self._table_readers else math.inf

    def _state(self, now: float) -> object:
        """All that a poll reply shows, in a form that is quick to make and compare."""
        merges = [universe.merge for universe in self._rig.inputs.universes.values()]
        return self._node(now), self._rig.overrides, self._rig.port_addresses, merges

    def _binds(self) -> list[list[int]]:
        ports = self._rig.port_addresses
        if self._layout[0] is not ports:
            self._layout = ports, binds.lay_out(ports)[: replies.MAX_BINDS]
        return self._layout[1]

    def _bind(self, index: int, numbers: list[int]) -> Bind:
        rig, ports = self._rig, []
        for number in (number for number in numbers if number in rig.port_addresses):
            universe = rig.inputs.universes[number]
            port = Port(
                rig.port_addresses[number],
                outputting=bool(universe.merge.winners),
                merging=len(universe.artnet_sources) > 1,
                ltp=universe.ltp,
                rdm=rig.overrides.universe(number).rdm is None,
            )
            ports.append(port)
        name = rig.overrides.universe(numbers[0]).name if numbers else None
        return Bind(index, name or rig.config.name, tuple(ports))

    def _node(self, now: float) -> replies.NodeIdentity:
        config, overrides = self._rig.config, self._rig.overrides
        assert config.artnet
        in_file = "hold" if config.on_loss.hold_s == math.inf else None
        failsafe = overrides.failsafe or in_file or ("zero" if config.on_loss.blackout else "scene")
        report, text = self._report(now)
        slowest_s = max(chain.frame_s for chain in config.chains.values())
        return replies.NodeIdentity(
            long_name=overrides.long_name or config.name,
            firmware=VERSION_PARTS[0] << 8 | VERSION_PARTS[1],
            oem=config.artnet.oem,
            manufacturer=config.artnet.manufacturer_id,
            indicator=self._indicator,
            programmed=any(own.port_address is not None for own in overrides.universes.values()),
            programmable=not config.artnet.locked,
            failsafe=Failsafe[failsafe.upper()],
            report=report,
            report_text=text,
            refresh_hz=min(int(1 / slowest_s), _FASTEST_HZ),
        )

    def _report(self, now: float) -> tuple[ReportCode, str]:
        report, text, at = self._news
        if now - at < _REPORT_S:
            return report, text
        healths = [self._rig.health(chain_id) for chain_id in self._rig.config.chains]
        counts = {
            "broken links": sum(health.link == "broken" for health in healths),
            "LED faults": sum(len(health.faults) for health in healths),
            "hot chips": sum(
                h.thermal.count("alarm") + h.thermal.count("shutdown") for h in healths
            ),
        }
        troubles = ", ".join(f"{name}: {count}" for name, count in counts.items() if count)
        return (
            (ReportCode.HARDWARE_FAILED, troubles) if troubles else (ReportCode.POWER_OK, "Running")
        )
