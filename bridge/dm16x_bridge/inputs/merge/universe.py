"""Keeps the sources and the levels of one patched universe."""

from collections import Counter
from collections.abc import Hashable

from dm16x_bridge.inputs.merge.priority import Merge, latest_takes_precedence
from dm16x_bridge.inputs.merge.source import ARTNET, DDP, SACN, TIMEOUT_S, Source
from dm16x_bridge.protocols.fields import DARK

MAX_SOURCES = {SACN: 8, ARTNET: 2, DDP: 4}
PRIORITY_WAIT_S = 1.5  # How long a new source's slot priorities may take to arrive.
SLOW_EXPIRY_STEP_S = 1.0  # How often timeouts are checked while none is near.
_OVERDUE_S = 1.25  # sACN repeats an unchanging universe once a second.


class Universe:
    """Merges the sources of one universe into its 512 levels, and holds these when all stop."""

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
        self._latest_artnet = DARK  # The Art-Net sources, merged by LTP.
        self._lost_at: float | None = None
        self._lost_all_at_once = False  # Several sources went together, as when the network drops.
        self._settles_until = 0.0  # After that, sources that return all wait until this time.

    @property
    def artnet_sources(self) -> list[Source]:
        sources = list(self.sources.values())  # In one step, since the status reads this too.
        return [source for source in sources if source.protocol == ARTNET]

    def admit(self, source: Source, now: float) -> str | None:
        """Adds a new source. If those that were here first keep it out, returns the cause."""
        if source.protocol == ARTNET and source.address != self._only_artnet:
            if any(other.address == self._only_artnet for other in self.artnet_sources):
                return "merge_cancelled"
            self._only_artnet = None
        same_protocol = sum(other.protocol == source.protocol for other in self.sources.values())
        if same_protocol >= MAX_SOURCES[source.protocol]:
            return "too_many_sources"
        if self._lost_all_at_once:
            # The backup may be the first to be heard when the network comes back.
            self._lost_all_at_once = False
            self._settles_until = now + PRIORITY_WAIT_S
        if now < self._settles_until:
            source.waits_until = self._settles_until
        elif self.sources and source.protocol == SACN:
            source.waits_until = now + PRIORITY_WAIT_S
        source.heard_at = now
        self.sources[source.key] = source
        return None

    def receive(self, source: Source, levels: bytes) -> None:
        """Takes a source's 512 levels, and updates the merged levels."""
        before = source.levels
        source.levels = levels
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
            if now >= self._settles_until:
                source.waits_until = 0.0
            self.remerge()
            self._expire_hold(now)

    def set_ltp(self, ltp: bool) -> None:
        """Chooses whether two Art-Net sources merge by latest (LTP) or by highest (HTP)."""
        if ltp and not self.ltp:
            self._latest_artnet = Merge(self.artnet_sources).levels()
        self.ltp = ltp
        self.remerge()

    def cancel_merge(self) -> None:
        """Carries out Art-Net's AcCancelMerge: whoever sends next keeps the universe."""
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
        """Carries out Art-Net's AcClearOp, which sets the Art-Net levels to zero."""
        for source in self.artnet_sources:
            source.levels = DARK
            source.jump = None
        self._latest_artnet = DARK
        if self.levels is not None:
            self.levels = DARK
        self.remerge()

    def remove(self, sources: list[Source], now: float) -> None:
        """Drops sources that have stopped. If none is left, the hold begins."""
        for source in sources:
            del self.sources[source.key]
        self._lost_all_at_once = len(sources) > 1 and not self.sources
        self.remerge()
        self._expire_hold(now)

    def may_time_out(self, now: float) -> bool:
        """Returns whether any timeout can fall within the next SLOW_EXPIRY_STEP_S."""
        oldest_safe = now + SLOW_EXPIRY_STEP_S - TIMEOUT_S[SACN]
        for source in self.sources.values():
            if source.heard_at < oldest_safe or source.waits_until or source.jump:
                return True
            if source.slot_priorities and source.slot_priorities_at < oldest_safe:
                return True
        return self.levels is not None and not self.merge.winners  # A hold is running.

    def expire(self, now: float) -> bool:
        """Applies the timeouts. Returns whether the levels or the number of winners changed."""
        levels_before = self.levels
        winners_before = len(self.merge.winners)
        sources = list(self.sources.values())
        silent = [
            source for source in sources if now - source.heard_at > TIMEOUT_S[source.protocol]
        ]
        remaining = [source for source in sources if source not in silent]
        # When the network drops, sources time out one by one. They leave together, so that the
        # merged levels are held, and not those of whichever source spoke last.
        others_will_follow = remaining and all(_overdue(source, now) for source in remaining)
        if silent and not others_will_follow:
            self.remove(silent, now)
        for source in remaining:
            self._expire_source(source, now)
        self._expire_hold(now)
        return self.levels != levels_before or len(self.merge.winners) != winners_before

    def _expire_source(self, source: Source, now: float) -> None:
        """Applies the timeouts of a source that stays: its wait, its jump and its priorities."""
        # A single stray packet does not take a universe from the console that has it.
        if 0 < source.waits_until <= now and (source.packets > 1 or not self.merge.winners):
            source.waits_until = 0.0
            self.remerge()
        if source.jump and now >= source.jump.until:
            self.receive(source, source.jump.latest_levels)
            source.jump = None
        lapsed = now - source.slot_priorities_at > TIMEOUT_S[SACN]
        if source.slot_priorities and lapsed and not _overdue(source, now):
            source.slot_priorities = None
            self.remerge()

    def end_hold(self) -> bool:
        """Lets go of levels that no console sends any more. Returns whether any were held."""
        if self.levels is None or self._sending():
            return False
        self.levels = None
        self._lost_at = None
        self._lost_all_at_once = False
        return True

    def hold_left_s(self, now: float) -> float | None:
        """Returns how long the levels will still be held, if they are. Any thread may ask."""
        lost_at = self._lost_at
        return None if lost_at is None else max(lost_at + self.hold_s - now, 0.0)

    def _expire_hold(self, now: float) -> None:
        if self.levels is None or self._sending():
            self._lost_at = None
            return
        if self._lost_at is None:
            self._lost_at = now
        if now - self._lost_at >= self.hold_s:
            self.levels = self.failsafe
            self._lost_all_at_once = False

    def remerge(self) -> None:
        """Works out anew which sources win. Call it when a source or a priority has changed."""
        sending = self._sending()
        # A source that is alone has nobody to wait for, unless the network has just come back.
        if len(self.sources) == 1 and sending and sending[0].waits_until != self._settles_until:
            sending[0].waits_until = 0.0
        ready = [source for source in sending if not source.waits_until]
        self.merge = Merge(ready, ltp=self.ltp)
        if sending:
            self._lost_at = None
        if ready:
            self._mix()

    def _sending(self) -> list[Source]:
        sources = self.sources.values()
        return [source for source in sources if source.levels is not None and not source.has_let_go]

    def _mix(self) -> None:
        self.levels = self.merge.levels(self._latest_artnet if self.ltp else None)


def _overdue(source: Source, now: float) -> bool:
    """Returns whether a source has been silent for much longer than is usual for it."""
    steady = source.heard_at - source.heard_before < _OVERDUE_S
    limit_s = _OVERDUE_S if steady else TIMEOUT_S[source.protocol] / 2
    return source.packets > 1 and now - source.heard_at > limit_s
