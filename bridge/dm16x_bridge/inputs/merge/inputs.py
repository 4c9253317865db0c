"""Routes decoded packets of every protocol to their universes and chains."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Final

from dm16x_bridge.inputs.merge import copies, sacn_sources
from dm16x_bridge.inputs.merge.ddp_input import DdpInput, DdpSender
from dm16x_bridge.inputs.merge.fast_path import PacketFastPath
from dm16x_bridge.inputs.merge.frame_assembler import FrameAssembler
from dm16x_bridge.inputs.merge.refusals import RefusalLog
from dm16x_bridge.inputs.merge.sequence import SenderCounter, SequenceTracker
from dm16x_bridge.inputs.merge.source import ARTNET, DDP, SACN, OtherCount, Source
from dm16x_bridge.inputs.merge.sync_buffer import MAX_SYNC_BUFFERS, SYNC_TIMEOUT_S, SyncBuffer
from dm16x_bridge.inputs.merge.universe import CALM_S, Universe
from dm16x_bridge.inputs.merge.unpatched import UnpatchedLog
from dm16x_bridge.protocols import artnet, ddp, sacn
from dm16x_bridge.protocols.fields import DARK, SLOTS

EXPIRY_STEP_S: Final = 0.1
_MOST_SENDERS = 256
# Priorities above the highest are invalid. They count as the highest.
_CLAMP = bytes(min(value, sacn.MAX_PRIORITY) for value in range(256))


class Inputs:
    def __init__(self) -> None:
        self._artnet_priority = 100
        self.ddp = DdpInput()
        self.refusals = RefusalLog()
        self._senders: dict[tuple[str, str], SenderCounter] = {}
        self.universes: dict[int, Universe] = {}
        self.ports: dict[int, list[Universe]] = {}  # By Art-Net Port-Address.
        self.assemblers: list[FrameAssembler] = []
        self.sync_addresses: dict[int, SyncBuffer] = {}
        self.revision = 0  # Counts the changes to which universes and sync addresses there are.
        self.unpatched = UnpatchedLog()
        self.dropped: Counter[str] = Counter()  # What cannot be laid to a universe.
        self._artsyncs: dict[str, SyncBuffer] = {}
        self._assemblers_of: dict[Universe, list[FrameAssembler]] = {}

    def connect(self, assemblers: list[FrameAssembler]) -> None:
        self._forget_fast_paths()
        self.assemblers = assemblers
        self.revision += 1
        self._assemblers_of = {}
        for assembler in assemblers:
            for universe in assembler.universes:
                self._assemblers_of.setdefault(universe, []).append(assembler)
        self.universes = {u.number: u for u in sorted(self._assemblers_of, key=lambda u: u.number)}

    def assign_ports(self, port_addresses: dict[int, int]) -> None:
        ports: dict[int, list[Universe]] = {}
        for number, port_address in port_addresses.items():
            ports.setdefault(port_address, []).append(self.universes[number])
        self.ports = ports

    def set_priorities(self, artnet_priority: int) -> None:
        """Art-Net and DDP carry none, so their sources get theirs from the file."""
        self._artnet_priority = artnet_priority
        wanted = {ARTNET: artnet_priority, DDP: self.ddp.priority}
        for universe in self.universes.values():
            for source in universe.sources.values():
                if source.priority != wanted.get(source.protocol, source.priority):
                    source.priority = wanted[source.protocol]
                    universe.remerge()

    def refuse(
        self,
        cause: str,
        protocol: str,
        address: str,
        universe: Universe | None,
        now: float,
        detail: str = "",
    ) -> None:
        (universe.dropped if universe else self.dropped)[cause] += 1
        number = universe.number if universe else None
        self.refusals.note(cause, protocol, address, number, now, detail)

    def receive_sacn(self, packet: sacn.Data, address: str, now: float) -> PacketFastPath | None:
        """May return a shortcut for the next packets that have the same header and sender."""
        header, sequence, slots = packet
        universe = self.universes.get(header.universe)
        if universe is None:
            self._sender(SACN, address).count(sequence)
            self.unpatched.note(SACN, header.universe, header.name or address, now)
            return None
        if header.preview:
            self.refuse("preview", SACN, address, universe, now)
            return None
        content = hash((header.priority, header.start_code, slots))
        source = sacn_sources.find(universe, header, address, sequence, content, now)
        identity = header.cid, address
        source = self._among_copies(universe, source, identity, sequence, slots)
        if source is None:
            key = (header.cid, address) if header.cid in universe.sources else header.cid
            source = Source(key, SACN, header.name, address, header.priority)
            if header.terminated or not self._admit(universe, source, now):
                return None
        elif header.start_code == sacn.LEVELS and source.order.came_by(address):
            source = self._split_off_copy(universe, source, identity, sequence, content, now)
        source.fast_path = None
        if cause := source.order.refusal(sequence, content, address, now):
            universe.dropped[cause] += 1
        elif header.terminated:
            universe.remove([source], now)
            self._arrive(universe, source, now)
        elif header.start_code == sacn.LEVELS:
            source.hear(now)
            return self._sacn_levels(universe, source, header, slots, now)
        elif header.start_code == sacn.SLOT_PRIORITIES:
            before = universe.levels
            priorities = slots.translate(_CLAMP).ljust(SLOTS, b"\0")
            universe.receive_slot_priorities(source, priorities, now)
            if universe.levels != before:
                self._arrive(universe, source, now)
        else:
            universe.dropped["other_start_code"] += 1
        return None

    def _sacn_levels(
        self, universe: Universe, source: Source, header: sacn.Header, slots: bytes, now: float
    ) -> PacketFastPath | None:
        source.name = header.name
        if source.priority != header.priority:
            source.priority = header.priority
            universe.remerge()
        sync_buffer = self._gate(header.sync_address, now) if header.sync_address else None
        if not header.sync_address:
            for other in self.sync_addresses.values():
                other.held.pop(source, None)
        rest = DARK[len(slots) :]
        fast_path = self._pass_on(
            universe, source, slots, rest, sync_buffer, not header.force_sync, now
        )
        return (
            fast_path if (sync_buffer or not header.sync_address) and not header.is_draft else None
        )

    def receive_sacn_sync(self, packet: sacn.Sync, address: str, now: float) -> None:
        if sync_buffer := self.sync_addresses.get(packet.sync_address):
            apart = packet.cid, address
            is_apart = apart in sync_buffer.syncers or any(
                own.key == apart for own in sync_buffer.held
            )
            key = apart if is_apart else packet.cid
            self.redeliver(sync_buffer.sync(key, packet.sequence, address, now), now)

    def receive_discovery(self, packet: sacn.Discovery, now: float) -> None:
        for number in packet.universes:
            if number not in self.universes:
                self.unpatched.note(SACN, number, packet.name, now)

    def receive_artdmx(
        self, packet: artnet.Dmx, address: str, via: int, now: float
    ) -> PacketFastPath | None:
        """`via` is the interface that it came by. May return a shortcut for its like."""
        universes = self.ports.get(packet[0], [])
        if not universes:
            self._sender(ARTNET, address).count(packet[2])
            self.unpatched.note(ARTNET, packet[0], address, now)
        fast_paths = [self._artdmx_levels(own, packet, address, via, now) for own in universes]
        return fast_paths[0] if len(fast_paths) == 1 else None

    def _artdmx_levels(
        self, universe: Universe, packet: artnet.Dmx, address: str, via: int, now: float
    ) -> PacketFastPath | None:
        _, physical, sequence, slots = packet
        key = address, physical
        if universe.cancelling_merge:
            universe.keep_only_artnet(address)
        source = self._among_copies(universe, universe.sources.get(key), key, sequence, slots)
        if source is None:
            source = Source(key, ARTNET, address, address, self._artnet_priority)
            if not self._admit(universe, source, now):
                return None
        elif source.order.came_by(via):
            source = self._split_off_copy(universe, source, key, sequence, hash(slots), now)
        source.fast_path = None
        if cause := source.order.refusal(sequence, hash(slots), via, now):
            universe.dropped[cause] += 1
            return None
        source.hear(now)
        # As on a DMX line, the slots after a short packet keep their levels.
        rest = (source.levels or DARK)[len(slots) :]
        sync_buffer = self._artsyncs.get(address)
        if sync_buffer and any(other.address != address for other in universe.artnet_sources):
            sync_buffer.held.pop(source, None)  # ArtSync is ignored during a merge.
            sync_buffer = None
        return self._pass_on(universe, source, slots, rest, sync_buffer, False, now)

    def receive_artsync(self, address: str, via: int, now: float) -> None:
        sync_buffer = self._artsyncs.get(address)
        if sync_buffer is None:
            senders = (s.address for u in self.universes.values() for s in u.artnet_sources)
            if address not in senders or len(self._artsyncs) >= MAX_SYNC_BUFFERS:
                return
            sync_buffer = self._artsyncs[address] = SyncBuffer(ARTNET, now)
            self._forget_fast_paths()
        self.redeliver(sync_buffer.sync(address, 0, via, now), now)

    def receive_ddp(self, packet: ddp.Data, address: str, now: float) -> None:
        target, data_type, offset, data, push = packet
        if target != ddp.DISPLAY and target != ddp.ALL:
            return self.refuse("other_id", DDP, address, None, now)
        sender = self.ddp.senders.get(address)
        if sender is None or sender.has_gone(now):
            if not data:
                return None  # A push that is broadcast for other controllers.
            sender = self.ddp.add_sender(address, data_type, now)
        elif data_type != sender.data_type and data:
            sender = self.ddp.change_type(sender, data_type, now)
        if sender is None:
            return self.refuse("too_many_sources", DDP, address, None, now)
        if self.ddp.starts_a_frame(sender, offset, data):
            self._show_ddp(sender, now)
        if self.ddp.write(sender, offset, data, push, now):
            self._show_ddp(sender, now)
        return None

    def end_ddp_frames(self, now: float) -> None:
        for sender in self.ddp.overdue(now):
            self._show_ddp(sender, now)

    def _show_ddp(self, sender: DdpSender, now: float) -> None:
        shown = self.ddp.show(sender, self.universes, now)
        for universe, source in shown:
            for assembler in self._assemblers_of[universe]:
                assembler.arrive(universe, source, now)
        for assembler in self.assemblers:  # The frame is whole, whatever else a chain expects.
            if assembler.deadline != math.inf and any(
                own in assembler.universes for own, _ in shown
            ):
                assembler.flush(now)

    def expire(self, now: float) -> float:
        """Applies every timeout. Returns when to call again, if no packet goes the long way."""
        changed, heard, calm = [], False, True
        for universe in self.universes.values():
            for source in universe.sources.values():
                source.measure_rate(now)
                source.order.adapt_reach()  # Its stride may have changed on the short way.
                heard = True
            if not universe.is_calm(now):
                before, calm = (universe.levels, len(universe.merge.winners)), False
                universe.expire(now)
                if (universe.levels, len(universe.merge.winners)) != before:
                    changed.append(universe)
        for sync_buffer in (*self.sync_addresses.values(), *self._artsyncs.values()):
            changed += sync_buffer.expire(now)
        sync_buffers = len(self.sync_addresses) + len(self._artsyncs)
        self._artsyncs = {address: g for address, g in self._artsyncs.items() if g.syncers}
        self.sync_addresses = {
            number: sync_buffer
            for number, sync_buffer in self.sync_addresses.items()
            if now - sync_buffer.used_at < SYNC_TIMEOUT_S[SACN]
        }
        if len(self.sync_addresses) + len(self._artsyncs) < sync_buffers:
            self.revision += 1
            self._forget_fast_paths()
        self.unpatched.expire(now)
        self.refusals.expire(now)
        self.redeliver(changed, now)
        if not calm or sync_buffers:
            return now + EXPIRY_STEP_S
        return now + CALM_S if heard or self.unpatched.heard or self.refusals.recent else math.inf

    def redeliver(self, universes: Iterable[Universe], now: float) -> None:
        for assembler in {b: None for u in universes for b in self._assemblers_of.get(u, ())}:
            assembler.redeliver(now)

    def _pass_on(
        self,
        universe: Universe,
        source: Source,
        slots: bytes,
        rest: bytes,
        sync_buffer: SyncBuffer | None,
        freezes: bool,
        now: float,
    ) -> PacketFastPath | None:
        """Shows levels, or leaves them with a gate. The shortcut does the same with the next."""
        source.slot_count = len(slots)
        if sync_buffer and sync_buffer.hold(source, universe, slots + rest, freezes):
            source.doubt = None  # Its levels may only change when a sync packet says so.
        else:
            universe.receive(source, copies.levels_to_show(source, slots + rest, now))
            if source in universe.merge.winners:
                self._arrive(universe, source, now)
        if not source.order.is_plain or source.doubt or _has_copy(universe, source):
            return None
        fast_path = PacketFastPath(source, universe, self._assemblers_of[universe], rest)
        fast_path.sync_buffer, fast_path.freezes = sync_buffer, freezes
        return fast_path

    def _among_copies(
        self,
        universe: Universe,
        source: Source | None,
        identity: Hashable,
        sequence: int,
        slots: bytes,
    ) -> Source | None:
        """Return `source`, or the second copy of its program if that has sent the packet."""
        candidates = copies.copies_of(identity, universe.sources.values())
        if not candidates:
            return source
        return copies.sender_of([source, *candidates] if source else candidates, sequence, slots)

    def _split_off_copy(
        self,
        universe: Universe,
        source: Source,
        identity: Hashable,
        sequence: int,
        content: int,
        now: float,
    ) -> Source:
        """Return `source` or, if the packet proves that it is really two programs, a new one."""
        if not copies.proves_second_count(source, sequence, content, now):
            copies.watch_for_jump(source, sequence, content, now)
            return source
        copy = Source(object(), source.protocol, source.name, source.address, source.priority)
        copy.copy_of = identity
        if not self._admit(universe, copy, now):
            return source
        copy.waits_until = 0.0  # Its packets have been showing all along.
        source.order.restart_at(source.order.last_received)
        source.other_count = OtherCount()
        source.doubt = None
        universe.forget_fast_paths()
        return copy

    def _admit(self, universe: Universe, source: Source, now: float) -> bool:
        sender = self._sender(source.protocol, source.address)
        source.order = SequenceTracker(sender, is_artnet=source.protocol == ARTNET)
        if cause := universe.admit(source, now):
            self.refuse(cause, source.protocol, source.address, universe, now)
        return not cause

    def _sender(self, protocol: str, address: str) -> SenderCounter:
        key = protocol, address
        if key not in self._senders and len(self._senders) >= _MOST_SENDERS:
            sources = [own for u in self.universes.values() for own in u.sources.values()]
            self._senders = {(own.protocol, own.address): own.order.sender for own in sources}
        return self._senders.setdefault(key, SenderCounter())

    def _forget_fast_paths(self) -> None:
        for universe in self.universes.values():
            universe.forget_fast_paths()

    def _arrive(self, universe: Universe, source: Source, now: float) -> None:
        for assembler in self._assemblers_of[universe]:
            assembler.expect(universe)
            assembler.arrive(universe, source, now)

    def _gate(self, sync_address: int, now: float) -> SyncBuffer | None:
        sync_buffer = self.sync_addresses.get(sync_address)
        if sync_buffer is not None:
            sync_buffer.used_at = now
        elif len(self.sync_addresses) < MAX_SYNC_BUFFERS:
            sync_buffer = self.sync_addresses[sync_address] = SyncBuffer(SACN, now)
            self.revision += 1
        else:
            self.dropped["too_many_sync_addresses"] += 1
        return sync_buffer


def _has_copy(universe: Universe, source: Source) -> bool:
    """Return whether another source sends the same header, which a shortcut cannot tell apart."""
    others = [other for other in universe.sources.values() if other is not source]
    return any(
        other.address == source.address and (other.copy_of or source.copy_of) for other in others
    )
