"""Routes decoded packets of both protocols to their universes and chains."""

from collections import Counter
from collections.abc import Iterable

from dm16x_bridge.dmx.burst import Burst
from dm16x_bridge.dmx.source import ARTNET, DARK, SACN, Source
from dm16x_bridge.dmx.sync import MAX_GATES, SYNC_TIMEOUT_S, Gate
from dm16x_bridge.dmx.universe import Universe
from dm16x_bridge.dmx.unpatched import Unpatched
from dm16x_bridge.protocols import artnet, sacn
from dm16x_bridge.protocols.fields import SLOTS

# Priorities above the highest are invalid. They count as the highest.
_CLAMP = bytes(min(value, sacn.MAX_PRIORITY) for value in range(256))


class Inputs:
    def __init__(self) -> None:
        self._artnet_priority = 100
        self.universes: dict[int, Universe] = {}
        self.ports: dict[int, list[Universe]] = {}  # By Art-Net Port-Address.
        self.bursts: list[Burst] = []
        self.sync_addresses: dict[int, Gate] = {}
        self.unpatched = Unpatched()
        self.dropped: Counter[str] = Counter()  # What cannot be laid to a universe.
        self._artsyncs: dict[str, Gate] = {}
        self._bursts_of: dict[Universe, list[Burst]] = {}

    def connect(self, bursts: list[Burst]) -> None:
        self.bursts = bursts
        self._bursts_of = {}
        for burst in bursts:
            for universe in burst.universes:
                self._bursts_of.setdefault(universe, []).append(burst)
        self.universes = {u.number: u for u in sorted(self._bursts_of, key=lambda u: u.number)}

    def assign_ports(self, port_addresses: dict[int, int]) -> None:
        ports: dict[int, list[Universe]] = {}
        for number, port_address in port_addresses.items():
            ports.setdefault(port_address, []).append(self.universes[number])
        self.ports = ports

    def set_artnet_priority(self, priority: int) -> None:
        if priority != self._artnet_priority:
            self._artnet_priority = priority
            for universe in self.universes.values():
                for source in universe.artnet_sources:
                    source.priority = priority
                universe.remerge()

    def receive_sacn(self, packet: sacn.Data, address: str, now: float) -> None:
        header, sequence, slots = packet
        universe = self.universes.get(header.universe)
        if universe is None:
            self.unpatched.note(SACN, header.universe, header.name or address, now)
            return
        if header.preview:
            universe.dropped["preview"] += 1
            return
        source = universe.sources.get(header.cid)
        if source is None:
            source = Source(header.cid, SACN, header.name, address, header.priority)
            if header.terminated or not universe.admit(source, now):
                return
        if not source.accepts(sequence, now):
            universe.dropped["out_of_order"] += 1
            return
        if header.terminated:
            universe.remove([source], now)
            self._arrive(universe, source, now)
        elif header.start_code == sacn.LEVELS:
            self._sacn_levels(universe, source, header, slots.ljust(SLOTS, b"\0"), now)
        elif header.start_code == sacn.SLOT_PRIORITIES:
            before = universe.levels
            priorities = slots.translate(_CLAMP).ljust(SLOTS, b"\0")
            universe.receive_slot_priorities(source, priorities, now)
            if universe.levels != before:
                self._arrive(universe, source, now)
        else:
            universe.dropped["other_start_code"] += 1

    def _sacn_levels(
        self, universe: Universe, source: Source, header: sacn.Header, levels: bytes, now: float
    ) -> None:
        source.name = header.name
        if source.priority != header.priority:
            source.priority = header.priority
            universe.remerge()
        if header.sync_address:
            gate = self._gate(header.sync_address, now)
            if gate and gate.hold(source, universe, levels, freezes=not header.force_sync):
                return
        elif self.sync_addresses:
            for gate in self.sync_addresses.values():
                gate.held.pop(source, None)
        universe.receive(source, levels)
        if source in universe.merge.winners:
            self._arrive(universe, source, now)

    def receive_sacn_sync(self, packet: sacn.Sync, now: float) -> None:
        if gate := self.sync_addresses.get(packet.sync_address):
            self.catch_up(gate.sync(packet.cid, packet.sequence, now), now)

    def receive_discovery(self, packet: sacn.Discovery, now: float) -> None:
        for number in packet.universes:
            if number not in self.universes:
                self.unpatched.note(SACN, number, packet.name, now)

    def receive_artdmx(self, packet: artnet.Dmx, address: str, now: float) -> None:
        port_address, physical, sequence, slots = packet
        universes = self.ports.get(port_address)
        if universes is None:
            self.unpatched.note(ARTNET, port_address, address, now)
            return
        key = address, physical
        gate = self._artsyncs.get(address)
        for universe in universes:
            if universe.cancelling_merge:
                universe.keep_only_artnet(key)
            source = universe.sources.get(key)
            if source is None:
                source = Source(key, ARTNET, address, address, self._artnet_priority)
                if not universe.admit(source, now):
                    continue
            if not source.accepts(sequence, now):
                universe.dropped["out_of_order"] += 1
                continue
            levels = slots
            if len(slots) < SLOTS:
                # As on a DMX line, the slots after a short packet keep their levels.
                levels += (source.levels or DARK)[len(slots) :]
            if gate:
                if all(other.address == address for other in universe.artnet_sources):
                    if gate.hold(source, universe, levels, freezes=False):
                        continue
                else:
                    gate.held.pop(source, None)
            universe.receive(source, levels)
            if source in universe.merge.winners:
                self._arrive(universe, source, now)

    def receive_artsync(self, address: str, now: float) -> None:
        gate = self._artsyncs.get(address)
        if gate is None:
            senders = (s.address for u in self.universes.values() for s in u.artnet_sources)
            if address not in senders or len(self._artsyncs) >= MAX_GATES:
                return
            gate = self._artsyncs[address] = Gate(ARTNET, now)
        self.catch_up(gate.sync(address, 0, now), now)

    def expire(self, now: float) -> None:
        """Applies every timeout. Call it ten times a second while `busy`."""
        changed = []
        for universe in self.universes.values():
            before = universe.levels, len(universe.merge.winners)
            universe.expire(now)
            if (universe.levels, len(universe.merge.winners)) != before:
                changed.append(universe)
        for gate in (*self.sync_addresses.values(), *self._artsyncs.values()):
            changed += gate.expire(now)
        self._artsyncs = {address: g for address, g in self._artsyncs.items() if g.syncers}
        self.sync_addresses = {
            number: gate
            for number, gate in self.sync_addresses.items()
            if now - gate.used_at < SYNC_TIMEOUT_S[SACN]
        }
        self.unpatched.expire(now)
        self.catch_up(changed, now)

    @property
    def busy(self) -> bool:
        return bool(self.unpatched.heard or self.sync_addresses or self._artsyncs) or any(
            universe.sources or universe.levels for universe in self.universes.values()
        )

    def catch_up(self, universes: Iterable[Universe], now: float) -> None:
        for burst in {b: None for u in universes for b in self._bursts_of.get(u, ())}:
            burst.catch_up(now)

    def _arrive(self, universe: Universe, source: Source, now: float) -> None:
        for burst in self._bursts_of[universe]:
            burst.arrive(universe, source, now)

    def _gate(self, sync_address: int, now: float) -> Gate | None:
        gate = self.sync_addresses.get(sync_address)
        if gate is not None:
            gate.used_at = now
        elif len(self.sync_addresses) < MAX_GATES:
            gate = self.sync_addresses[sync_address] = Gate(SACN, now)
        else:
            self.dropped["too_many_sync_addresses"] += 1
        return gate
