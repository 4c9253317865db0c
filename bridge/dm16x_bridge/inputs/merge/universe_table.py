"""Holds the patched universes, and takes the levels of every protocol's sources into them."""

from collections import Counter
from collections.abc import Hashable, Iterable

from dm16x_bridge.inputs.merge import copies
from dm16x_bridge.inputs.merge.fast_path import PacketFastPath
from dm16x_bridge.inputs.merge.frame_assembler import FrameAssembler
from dm16x_bridge.inputs.merge.refusals import RefusalLog
from dm16x_bridge.inputs.merge.sequence import SenderCounter, SequenceTracker
from dm16x_bridge.inputs.merge.source import ARTNET, Source
from dm16x_bridge.inputs.merge.sync_buffer import SyncBuffer
from dm16x_bridge.inputs.merge.universe import Universe
from dm16x_bridge.inputs.merge.unpatched import UnpatchedLog

_MAX_SENDERS = 256


class UniverseTable:
    """Holds what sACN, Art-Net and DDP share: the universes, and the chains that each one feeds."""

    def __init__(self) -> None:
        self.universes: dict[int, Universe] = {}
        self.assemblers: list[FrameAssembler] = []  # One for each chain.
        self.revision = 0  # Goes up when the set of universes or of sync addresses changes.
        self.unpatched = UnpatchedLog()
        self.refusals = RefusalLog()
        self.dropped: Counter[str] = Counter()  # Packets that belong to no universe, by cause.
        self._assemblers_of: dict[Universe, list[FrameAssembler]] = {}
        self._sender_counters: dict[tuple[str, str], SenderCounter] = {}

    def connect(self, assemblers: list[FrameAssembler]) -> None:
        """Takes a new patch. From now on, the universes are the ones that these assemblers read."""
        self.forget_fast_paths()
        self.assemblers = assemblers
        self.revision += 1
        self._assemblers_of = {}
        for assembler in assemblers:
            for universe in assembler.universes:
                self._assemblers_of.setdefault(universe, []).append(assembler)
        in_order = sorted(self._assemblers_of, key=lambda universe: universe.number)
        self.universes = {universe.number: universe for universe in in_order}

    def assemblers_of(self, universe: Universe) -> list[FrameAssembler]:
        return self._assemblers_of[universe]

    def sources(self) -> list[Source]:
        universes = self.universes.values()
        return [source for universe in universes for source in universe.sources.values()]

    def admit(self, universe: Universe, source: Source, now: float) -> bool:
        """Adds a new sACN or Art-Net source to a universe. Returns False if it is refused."""
        counter = self.sender_counter(source.protocol, source.address)
        source.tracker = SequenceTracker(counter, is_artnet=source.protocol == ARTNET)
        cause = universe.admit(source, now)
        if cause:
            self.refuse(cause, source.protocol, source.address, universe, now)
        return not cause

    def refuse(
        self,
        cause: str,
        protocol: str,
        address: str,
        universe: Universe | None,
        now: float,
        detail: str = "",
    ) -> None:
        """Counts a packet that is turned away, and notes who sent it for the status."""
        dropped = universe.dropped if universe else self.dropped
        dropped[cause] += 1
        number = universe.number if universe else None
        self.refusals.note(cause, protocol, address, number, now, detail)

    def split_off_copy(
        self,
        universe: Universe,
        source: Source,
        identity: Hashable,
        sequence: int,
        content: int,
        now: float,
    ) -> Source:
        """Returns `source`, or a new source if the packet proves to be from a second copy of it."""
        copy = copies.find_second_copy(source, identity, sequence, content, now)
        if copy is None or not self.admit(universe, copy, now):
            return source
        copies.separate(source, copy)
        universe.forget_fast_paths()
        return copy

    def take_levels(
        self,
        universe: Universe,
        source: Source,
        slots: bytes,
        padding: bytes,
        sync_buffer: SyncBuffer | None,
        freezes: bool,
        now: float,
    ) -> PacketFastPath | None:
        """Shows a packet's slots, or leaves them in `sync_buffer` until their sync packet comes.

        `padding` fills the universe after a short packet. `freezes` is as in `SyncBuffer.hold`.
        If the source's stream is steady, this returns a fast path for its next packets.
        """
        source.slot_count = len(slots)
        levels = slots + padding
        if sync_buffer and sync_buffer.hold(source, universe, levels, freezes):
            source.jump = None  # Its levels may only change when a sync packet says so.
        else:
            universe.receive(source, copies.levels_to_show(source, levels, now))
            if source in universe.merge.winners:
                self.notify_chains(universe, source, now)
        if not source.tracker.is_steady or source.jump or copies.has_copy(universe, source):
            return None
        assemblers = self._assemblers_of[universe]
        return PacketFastPath(source, universe, assemblers, padding, sync_buffer, freezes)

    def notify_chains(self, universe: Universe, source: Source, now: float) -> None:
        """Tells the chains that read a universe that a source's packet has just set its levels."""
        for assembler in self._assemblers_of[universe]:
            assembler.expect(universe)
            assembler.arrive(universe, source, now)

    def redeliver(self, universes: Iterable[Universe], now: float) -> None:
        """Shows at once the levels of universes that a sync, a timeout or a command has changed."""
        affected: dict[FrameAssembler, None] = {}  # Each once, in order.
        for universe in universes:
            for assembler in self._assemblers_of.get(universe, ()):
                affected[assembler] = None
        for assembler in affected:
            assembler.redeliver(now)

    def set_priority(self, protocol: str, priority: int) -> None:
        """Sets the priority of all sources of a protocol whose packets carry none."""
        for universe in self.universes.values():
            for source in universe.sources.values():
                if source.protocol == protocol and source.priority != priority:
                    source.priority = priority
                    universe.remerge()

    def sender_counter(self, protocol: str, address: str) -> SenderCounter:
        """Returns the counter of a machine. With too many, those with no source are forgotten."""
        key = protocol, address
        if key not in self._sender_counters and len(self._sender_counters) >= _MAX_SENDERS:
            self._sender_counters = {
                (source.protocol, source.address): source.tracker.sender
                for source in self.sources()
            }
        return self._sender_counters.setdefault(key, SenderCounter())

    def forget_fast_paths(self) -> None:
        for universe in self.universes.values():
            universe.forget_fast_paths()
