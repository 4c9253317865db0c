"""One patched universe: who sends it, what its slots hold, and what happens when they stop."""

from collections import Counter
from collections.abc import Hashable

from dm16x_bridge.inputs.merge.priority import Merge, latest_takes_precedence
from dm16x_bridge.inputs.merge.source import ARTNET, DDP, SACN, TIMEOUT_S, Source
from dm16x_bridge.protocols.fields import DARK

MAX_SOURCES = {SACN: 8, ARTNET: 2, DDP: 4}
PRIORITY_WAIT_S = 1.5
CALM_S = 1.0
_OVERDUE_S = 1.25  # sACN repeats an unchanging universe once a second.


class Universe:
    def __init__(self, number: int, hold_s: float) -> None:
        self.number = number
        self.hold_s = hold_s
        self.levels: bytes | None = None  # None while no console has the universe.
        self.failsafe: bytes | None = None  # Shown after the hold, in place of letting go.
        self.sources: dict[Hashable, Source] = {}
        self.dropped: Counter[str] = Counter()
        self.merge = Merge([])
        self.ltp = False
        self.cancelling_merge = False
        self._only_artnet: str | None = None  # The address that ended a merge.
        self._latest_artnet = DARK
        self._lost_at: float | None = None
        self._lost_several = False
        self._regroups_until = 0.0

    @property
    def artnet_sources(self) -> list[Source]:
        sources = list(self.sources.values())  # In one step, since the status reads this too.
        return [source for source in sources if source.protocol == ARTNET]

    def admit(self, source: Source, now: float) -> str | None:
        """Adds a new source, unless those that were here first keep it out. Then it says why."""
        if source.protocol == ARTNET and source.address != self._only_artnet:
            if any(other.address == self._only_artnet for other in self.artnet_sources):
                return "merge_cancelled"
            self._only_artnet = None
        peers = sum(other.protocol == source.protocol for other in self.sources.values())
        if peers >= MAX_SOURCES[source.protocol]:
            return "too_many_sources"
        if self._lost_several:
            # The backup may be the first to be heard when the network comes back.
            self._lost_several, self._regroups_until = False, now + PRIORITY_WAIT_S
        if now < self._regroups_until:
            source.waits_until = self._regroups_until
        elif self.sources and source.protocol == SACN:
            source.waits_until = now + PRIORITY_WAIT_S
        source.heard_at = now
        self.sources[source.key] = source
        return None

    def receive(self, source: Source, levels: bytes) -> None:
        before, source.levels = source.levels, levels
        if source is self.merge.sole:
            self.levels = levels
            return
        if self.ltp and source.protocol == ARTNET:
            alone = len(self.artnet_sources) == 1
            merged = latest_takes_precedence(self._latest_artnet, before or DARK, levels)
            self._latest_artnet = levels if alone else merged
        if before is None:
            self.remerge()
        elif source in self.merge.winners and (levels != before or self.ltp):
            self._mix()

    def receive_slot_priorities(self, source: Source, priorities: bytes, now: float) -> None:
        source.slot_priorities_at = now
        if priorities != source.slot_priorities:
            source.slot_priorities = priorities
            if now >= self._regroups_until:
                source.waits_until = 0.0
            self.remerge()
            self._expire_hold(now)

    def set_ltp(self, ltp: bool) -> None:
        if ltp and not self.ltp:
            self._latest_artnet = Merge(self.artnet_sources).levels()
        self.ltp = ltp
        self.remerge()

    def cancel_merge(self) -> None:
        self.cancelling_merge = len(self.artnet_sources) > 1
        self.forget_fast_paths()

    def forget_fast_paths(self) -> None:
        for source in self.sources.values():
            source.fast_path = None

    def keep_only_artnet(self, address: str) -> None:
        """Ends an Art-Net merge in favour of one address, for as long as that one sends."""
        self.cancelling_merge = False
        for source in self.artnet_sources:
            if source.address != address:
                del self.sources[source.key]
        self._only_artnet = address
        self.remerge()

    def clear(self) -> None:
        for source in self.artnet_sources:
            source.levels = DARK
            source.doubt = None
        self._latest_artnet = DARK
        if self.levels is not None:
            self.levels = DARK
        self.remerge()

    def remove(self, sources: list[Source], now: float) -> None:
        for source in sources:
            del self.sources[source.key]
        self._lost_several = len(sources) > 1 and not self.sources
        self.remerge()
        self._expire_hold(now)

    def is_calm(self, now: float) -> bool:
        """Whether no timeout can fall within the next CALM_S."""
        since = now + CALM_S - TIMEOUT_S[SACN]
        for source in self.sources.values():
            lapsing = source.slot_priorities and source.slot_priorities_at < since
            if source.heard_at < since or source.waits_until or source.doubt or lapsing:
                return False
        return bool(self.merge.winners) or self.levels is None

    def expire(self, now: float) -> None:
        sources = list(self.sources.values())
        silent = [s for s in sources if now - s.heard_at > TIMEOUT_S[s.protocol]]
        rest = [source for source in sources if source not in silent]
        # When the network drops, sources time out one by one. They leave together, so that
        # what is held is the look and not whichever source spoke last.
        if silent and not (rest and all(_overdue(source, now) for source in rest)):
            self.remove(silent, now)
        for source in rest:
            # A single stray packet does not take a universe from the console that has it.
            if 0 < source.waits_until <= now and (source.packets > 1 or not self.merge.winners):
                source.waits_until = 0.0
                self.remerge()
            if source.doubt and now >= source.doubt.until:
                self.receive(source, source.doubt.latest_levels)
                source.doubt = None
            lapsed = now - source.slot_priorities_at > TIMEOUT_S[SACN]
            if source.slot_priorities and lapsed and not _overdue(source, now):
                source.slot_priorities = None
                self.remerge()
        self._expire_hold(now)

    def end_hold(self) -> bool:
        """Lets go of a look that no console sends any more. Returns whether there was one."""
        if self.levels is None or self._sending():
            return False
        self.levels, self._lost_at, self._lost_several = None, None, False
        return True

    def hold_left_s(self, now: float) -> float | None:
        """For any thread. None unless a look is being held."""
        lost_at = self._lost_at
        return None if lost_at is None else max(lost_at + self.hold_s - now, 0.0)

    def _expire_hold(self, now: float) -> None:
        if self.levels is None or self._sending():
            self._lost_at = None
            return
        if self._lost_at is None:
            self._lost_at = now
        if now - self._lost_at >= self.hold_s:
            self.levels, self._lost_several = self.failsafe, False

    def remerge(self) -> None:
        sending = self._sending()
        if len(self.sources) == 1 and sending and sending[0].waits_until != self._regroups_until:
            sending[0].waits_until = 0.0
        ready = [source for source in sending if not source.waits_until]
        self.merge = Merge(ready, ltp=self.ltp)
        if sending:
            self._lost_at = None
        if ready:
            self._mix()

    def _sending(self) -> list[Source]:
        return [s for s in self.sources.values() if s.levels is not None and not s.has_let_go]

    def _mix(self) -> None:
        self.levels = self.merge.levels(self._latest_artnet if self.ltp else None)


def _overdue(source: Source, now: float) -> bool:
    """Whether a source that was sending steadily has fallen silent."""
    steady = source.heard_at - source.heard_before < _OVERDUE_S
    patience_s = _OVERDUE_S if steady else TIMEOUT_S[source.protocol] / 2
    return source.packets > 1 and now - source.heard_at > patience_s
