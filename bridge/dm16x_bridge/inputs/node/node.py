"""Answers what controllers ask of an Art-Net node."""

import math
import random
from collections.abc import Callable, Iterator
from typing import NamedTuple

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
_CHECK_INTERVAL_S = 0.5
_REPORT_S = 10.0  # For this long, poll replies report the outcome of an ArtAddress.
_FASTEST_HZ = 1000


class _Subscriber(NamedTuple):
    """Holds the last poll of a controller that wants to hear of changes."""

    polled_at: float
    targets: range | None


class _Outcome(NamedTuple):
    """Holds what came of an ArtAddress."""

    code: ReportCode
    text: str
    at: float


class ArtNetNode:
    """Answers polls, ArtAddress and RDM, and tells controllers of changes if they ask."""

    def __init__(
        self,
        rig: NodeHost,
        bridge_id: str,
        reply_queue: ReplyQueue,
        identify: Callable[[str], tuple[str, bytes]],
    ) -> None:
        """`identify` gives our IP and MAC address on the network of a peer."""
        self._rig = rig
        self._reply_queue = reply_queue
        self._identify = identify
        self._responders = Responders(rig, bridge_id)
        self._indicator = Indicator.NORMAL
        self._located_lights: list[str] = []
        self._reply_count = 0
        self._outcome = _Outcome(ReportCode.POWER_OK, "", -math.inf)
        self._subscribers: dict[Peer, _Subscriber] = {}
        self._table_readers: dict[Peer, float] = {}  # When each last asked for RDM devices.
        self._last_announced: object = None
        self._tables: dict[int, list[bytes]] = {}
        self._check_at = math.inf  # When to look for changes next.
        self._change_limiter = RateLimiter(per_s=50, at_once=512)
        self._layout: list[list[int]] = [[]]
        self._layout_made_for: dict[int, int] | None = None

    @property
    def due(self) -> float:
        """Returns when `tick` has to be called next."""
        return min(self._reply_queue.due, self._check_at)

    def receive(self, request: artnet.Request, peer: Peer, now: float) -> None:
        if not self._reply_queue.has_room(peer):
            self._rig.inputs.table.dropped["reply_limit"] += 1
        elif isinstance(request, artnet.Poll):
            self._poll(request, peer, now)
        elif isinstance(request, artnet.Address):
            self._program(request, peer, now)
        elif isinstance(request, artnet.TodRequest):
            if len(self._table_readers) < MAX_SUBSCRIBERS or peer in self._table_readers:
                self._table_readers[peer] = now
                self._start_watching(now)
            self._reply_queue.add(peer, self._tod_data(request.port_addresses), now, request)
        elif isinstance(request, artnet.Rdm):
            answer = self._responders.answer(request, lambda: self._may_change(now), now)
            if answer:
                limiters = self._responders.request_limiter, self._change_limiter
                at = max(limiter.answer_at(now) for limiter in limiters)
                self._reply_queue.add(peer, [replies.rdm(request.port_address, answer)], at)

    def tick(self, now: float) -> None:
        """Announces changes and sends replies, as far as either is due."""
        if now >= self._check_at:
            self._announce_changes(now)
        if now >= self._reply_queue.due:
            self._reply_queue.tick(now)

    def _poll(self, poll: artnet.Poll, peer: Peer, now: float) -> None:
        self._subscribers.pop(peer, None)
        if poll.reply_on_change and len(self._subscribers) < MAX_SUBSCRIBERS:
            self._subscribers[peer] = _Subscriber(now, poll.targets)
            self._last_announced = self._last_announced or self._announced_state(now)
            self._start_watching(now)
        self._queue_poll_replies(peer, poll.targets, now + random.uniform(0, _POLL_DELAY_S))

    def _program(self, packet: artnet.Address, peer: Peer, now: float) -> None:
        layout = self._binds()
        if packet.bind_index > len(layout):
            return
        universes = layout[packet.bind_index - 1]
        if not self._may_change(now):
            self._outcome = _Outcome(ReportCode.LOCKED, "Locked: change refused", now)
        else:
            programming.program(self._rig, packet, universes, now)
            if packet.long_name or packet.port_name:
                report = ReportCode.LONG_NAME_OK if packet.long_name else ReportCode.PORT_NAME_OK
                self._outcome = _Outcome(report, "Name stored", now)
            if packet.command in programming.INDICATORS:
                self._indicate(programming.INDICATORS[packet.command], universes, now)
        at = self._change_limiter.answer_at(now)
        self._reply_queue.add(peer, self._poll_replies(peer, None, now, packet.bind_index), at)

    def _indicate(self, indicator: Indicator, universes: list[int], now: float) -> None:
        """Sets the indicator. With no front panel, "locate" flashes the universes' lights."""
        lights = self._rig.config.lights
        flashing = [light_id for light_id in self._located_lights if light_id in lights]
        self._rig.lights.flash(flashing, -math.inf, now)  # This ends their flashing.
        self._indicator = indicator
        self._located_lights = []
        if indicator is Indicator.LOCATE:
            self._located_lights = [
                light_id
                for light_id, light in lights.items()
                if set(light.universes) & set(universes)
            ]
            self._rig.lights.flash(self._located_lights, math.inf, now)

    def _may_change(self, now: float) -> bool:
        """Returns whether a console may change something, and counts each refusal."""
        settings = self._rig.config.artnet
        if settings is None or settings.locked:
            self._rig.inputs.table.dropped["locked"] += 1
            return False
        if not self._change_limiter.spend(now):
            self._rig.inputs.table.dropped["change_limit"] += 1
            return False
        return True

    def _queue_poll_replies(self, peer: Peer, targets: range | None, at: float) -> None:
        self._reply_queue.add(peer, self._poll_replies(peer, targets, at), at, ("poll", targets))

    def _poll_replies(
        self, peer: Peer, targets: range | None, now: float, only_bind: int | None = None
    ) -> Iterator[bytes]:
        node = self._identity(now)
        address, mac = self._identify(peer[0])
        for index, universes in enumerate(self._binds(), 1):
            if only_bind not in (None, index):
                continue
            bind = self._bind(index, universes)
            if targets is None or any(port.port_address in targets for port in bind.ports):
                self._reply_count += 1
                yield replies.poll_reply(node, bind, address, mac, self._reply_count)

    def _tod_data(self, port_addresses: tuple[int, ...]) -> Iterator[bytes]:
        for index, universes in enumerate(self._binds(), 1):
            for port, number in enumerate(universes, 1):
                port_address = self._rig.port_addresses.get(number)
                if port_address is not None and port_address in port_addresses:
                    uids = self._responders.table().get(port_address, [])
                    yield from replies.tod_data(port_address, index, port, uids)

    def _start_watching(self, now: float) -> None:
        if self._check_at == math.inf:
            self._check_at = now + _CHECK_INTERVAL_S
            self._tables = self._responders.table()

    def _announce_changes(self, now: float) -> None:
        since = now - _SUBSCRIPTION_S
        self._subscribers = {
            peer: subscriber
            for peer, subscriber in self._subscribers.items()
            if subscriber.polled_at > since
        }
        self._table_readers = {peer: at for peer, at in self._table_readers.items() if at > since}
        state = self._announced_state(now) if self._subscribers else None
        if state != self._last_announced:
            self._last_announced = state
            for peer, subscriber in self._subscribers.items():
                self._queue_poll_replies(peer, subscriber.targets, now)
        tables = self._responders.table()
        if changed := tuple(port for port in tables if tables[port] != self._tables.get(port)):
            for peer in self._table_readers:
                self._reply_queue.add(peer, self._tod_data(changed), now)
        self._tables = tables
        has_listeners = self._subscribers or self._table_readers
        self._check_at = now + _CHECK_INTERVAL_S if has_listeners else math.inf

    def _announced_state(self, now: float) -> object:
        """Returns all that a poll reply shows, in a form that is quick to make and compare."""
        merges = [universe.merge for universe in self._rig.inputs.universes.values()]
        return self._identity(now), self._rig.overrides, self._rig.port_addresses, merges

    def _binds(self) -> list[list[int]]:
        """Returns the universes of each bind."""
        port_addresses = self._rig.port_addresses
        if port_addresses is not self._layout_made_for:
            self._layout_made_for = port_addresses
            self._layout = binds.lay_out(port_addresses)[: replies.MAX_BINDS]
        return self._layout

    def _bind(self, index: int, universes: list[int]) -> Bind:
        rig = self._rig
        ports = []
        for number in universes:
            if number not in rig.port_addresses:
                continue
            universe = rig.inputs.universes[number]
            port = Port(
                rig.port_addresses[number],
                outputting=bool(universe.merge.winners),
                merging=len(universe.artnet_sources) > 1,
                ltp=universe.ltp,
                rdm=rig.overrides.universe(number).rdm is None,
            )
            ports.append(port)
        name = rig.overrides.universe(universes[0]).name if universes else None
        return Bind(index, name or rig.config.name, tuple(ports))

    def _identity(self, now: float) -> replies.NodeIdentity:
        config = self._rig.config
        overrides = self._rig.overrides
        assert config.artnet
        report, text = self._report(now)
        slowest_s = max(chain.frame_s for chain in config.chains.values())
        return replies.NodeIdentity(
            long_name=overrides.long_name or config.name,
            firmware=VERSION_PARTS[0] << 8 | VERSION_PARTS[1],
            oem=config.artnet.oem,
            manufacturer=config.artnet.manufacturer_id,
            indicator=self._indicator,
            programmed=any(
                universe.port_address is not None for universe in overrides.universes.values()
            ),
            programmable=not config.artnet.locked,
            failsafe=self._failsafe(),
            report=report,
            report_text=text,
            refresh_hz=min(int(1 / slowest_s), _FASTEST_HZ),
        )

    def _failsafe(self) -> Failsafe:
        """Returns the failsafe that a console has set, or else the one closest to `on_loss`."""
        if programmed := self._rig.overrides.failsafe:
            return Failsafe[programmed.upper()]
        on_loss = self._rig.config.on_loss
        if on_loss.hold_s == math.inf:
            return Failsafe.HOLD
        return Failsafe.ZERO if on_loss.blackout else Failsafe.SCENE

    def _report(self, now: float) -> tuple[ReportCode, str]:
        """Returns the NodeReport: the outcome of a recent ArtAddress, or else any faults."""
        if now - self._outcome.at < _REPORT_S:
            return self._outcome.code, self._outcome.text
        healths = [self._rig.health(chain_id) for chain_id in self._rig.config.chains]
        counts = {
            "broken links": sum(health.link == "broken" for health in healths),
            "LED faults": sum(len(health.faults) for health in healths),
            "hot chips": sum(
                health.thermal.count("alarm") + health.thermal.count("shutdown")
                for health in healths
            ),
        }
        if troubles := ", ".join(f"{name}: {count}" for name, count in counts.items() if count):
            return ReportCode.HARDWARE_FAILED, troubles
        return ReportCode.POWER_OK, "Running"
