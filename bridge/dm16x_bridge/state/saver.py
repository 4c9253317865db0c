"""Stores the state soon after it changes, and seldom enough for an SD card."""

import asyncio
import math
import time
from typing import Protocol

from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.inputs.node.rate_limiter import RateLimiter
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.pixel_history import PixelHistory
from dm16x_bridge.output.pipeline import ChainPipeline
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.fault_log import FaultLog
from dm16x_bridge.state.model import State, StoredChain, StoredHome
from dm16x_bridge.state.pixel_file import PixelFile

SAVE_INTERVAL_S = 5.0
FAULT_INTERVAL_S, FAULTS_AT_ONCE = 60.0, 12  # A loose wire can raise faults for years on end.


class StateSource(Protocol):
    """What is stored of the running rig."""

    overrides: Overrides
    pipelines: dict[str, ChainPipeline]
    ignores_consoles: bool
    pixel_history: PixelHistory

    def homes(self) -> dict[str, HomeState]: ...


class StateSaver:
    def __init__(
        self, store: StateDirectory, state: State, rig: StateSource, fault_log: FaultLog
    ) -> None:
        self.chains = state.chains  # Also of chains that have left the file, in case they return.
        self._store, self._rig, self._fault_log = store, rig, fault_log
        self._saved: tuple[object, object] = None, None
        self._for_faults = RateLimiter(per_s=1 / FAULT_INTERVAL_S, at_once=FAULTS_AT_ONCE)
        self._saved_at = -math.inf
        self._lock = asyncio.Lock()
        self._pixel_file = PixelFile(store, rig.pixel_history)

    def note_chains(self) -> None:
        chains = dict(self.chains)
        for chain_id, pipeline in self._rig.pipelines.items():
            bus, chip = pipeline.bus, pipeline.bus.chain.settings.spec.name
            before = chains.get(chain_id, StoredChain(chip=chip))
            health = bus.health()
            # What is stored of an unused output is not shown, and not thrown away either.
            hidden = [
                fault
                for fault in before.faults * (before.chip == chip)
                if fault[0] < len(health.unused) and health.unused[fault[0]]
            ]
            faults = sorted([*health.faults, *hidden])
            chains[chain_id] = before.model_copy(update={"chip": chip, "faults": faults})
        self.chains = chains

    async def save(self, *, now: bool = False) -> None:
        """Does nothing if nothing has changed or, unless `now`, if the last write was recent."""
        async with self._lock:
            if not now and time.monotonic() - self._saved_at < SAVE_INTERVAL_S:
                return
            await self._pixel_file.save(now=now)
            self.note_chains()
            homes, overrides = self._rig.homes(), self._rig.overrides
            content = (
                (homes, overrides, self._rig.ignores_consoles),
                (self.chains, self._fault_log.latest),
            )
            if content == self._saved:
                return
            only_faults = content[0] == self._saved[0]
            if only_faults and not (now or self._for_faults.spend(time.monotonic())):
                return
            state = State(
                version=1,
                lights={i: StoredHome.of(home) for i, home in homes.items()},
                chains=self.chains,
                overrides=overrides,
                consoles_ignored=self._rig.ignores_consoles or None,
                history=list(self._fault_log.events),
            )
            self._saved_at = time.monotonic()
            if await asyncio.to_thread(self._store.save, state):
                self._saved = content
