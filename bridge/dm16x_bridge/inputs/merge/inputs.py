"""Joins the three input protocols over one table of universes, and keeps their timers."""

import math
from typing import Final

from dm16x_bridge.inputs.merge.artnet_input import ArtNetInput
from dm16x_bridge.inputs.merge.ddp_input import DdpInput
from dm16x_bridge.inputs.merge.sacn_input import SacnInput
from dm16x_bridge.inputs.merge.universe import SLOW_EXPIRY_STEP_S, Universe
from dm16x_bridge.inputs.merge.universe_table import UniverseTable

_EXPIRY_STEP_S: Final = 0.1  # How often timeouts are checked while one is near.
_BACKLOG_GRACE_S: Final = 0.1  # How much longer a frame is waited for while packets queue up.


class Inputs:
    """Holds the input of each protocol and the universes that they feed, and applies timeouts."""

    def __init__(self) -> None:
        self.table = UniverseTable()
        self.sacn = SacnInput(self.table)
        self.artnet = ArtNetInput(self.table)
        self.ddp = DdpInput(self.table)
        self._expiry_at = math.inf

    @property
    def universes(self) -> dict[int, Universe]:
        return self.table.universes

    def schedule_expiry(self, now: float) -> None:
        """Makes sure that timeouts are checked soon. Call it after decoding a packet in full."""
        self._expiry_at = min(self._expiry_at, now + _EXPIRY_STEP_S)

    def tick(self, now: float, has_backlog: bool) -> float:
        """Ends frames and sources that have timed out. Returns when to call it again.

        With `has_backlog`, more packets wait in a socket, and the rest of a frame may be in them.
        """
        overdue_at = now - _BACKLOG_GRACE_S if has_backlog else now
        if self.ddp.due <= overdue_at:
            self.ddp.show_overdue_frames(now)
        due = self.ddp.due
        for assembler in self.table.assemblers:
            if assembler.deadline <= overdue_at:
                assembler.time_out(now)
            elif assembler.deadline < due:
                due = assembler.deadline
        if now >= self._expiry_at:
            self._expiry_at = self._expire(now)
        return min(due, self._expiry_at)

    def _expire(self, now: float) -> float:
        """Applies the timeouts of sources, sync and logs. Returns when to call it again."""
        sources = self.table.sources()
        for source in sources:
            source.measure_rate(now)
            source.tracker.adapt_max_step()  # The fast path may have changed its stride.
        at_risk = [universe for universe in self.universes.values() if universe.may_time_out(now)]
        uses_sync = bool(self.sacn.sync_buffers or self.artnet.sync_buffers)
        changed = [universe for universe in at_risk if universe.expire(now)]
        changed += self.sacn.expire(now)
        changed += self.artnet.expire(now)
        self.table.unpatched.expire(now)
        self.table.refusals.expire(now)
        self.table.redeliver(changed, now)
        if at_risk or uses_sync:
            return now + _EXPIRY_STEP_S
        if sources or self.table.unpatched.heard or self.table.refusals.recent:
            return now + SLOW_EXPIRY_STEP_S
        return math.inf
