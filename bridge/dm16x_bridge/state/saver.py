"""Stores the state soon after it changes, and seldom enough for an SD card."""

import asyncio
import math
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple, Protocol

from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.inputs.node.rate_limiter import RateLimiter
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.master_layer import MasterFade
from dm16x_bridge.lights.pixel_history import PixelHistory
from dm16x_bridge.output.pipeline import ChainPipeline
from dm16x_bridge.state import identity
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.fault_log import FaultLog
from dm16x_bridge.state.model import (
    LastPlayed,
    State,
    StoredChain,
    StoredHome,
    StoredPlayer,
    StoredProgramme,
)
from dm16x_bridge.state.pixel_file import PixelFile

SAVE_INTERVAL_S = 5.0
# A loose wire can raise faults for years on end, so a change of faults alone is saved less often.
FAULT_INTERVAL_S = 60.0
FAULTS_AT_ONCE = 12
# What a trigger has set, and the position in a paused loop, are saved more seldom still.
SLOW_INTERVAL_S = 600.0
SLOW_AT_ONCE = 3
SOON_AT_ONCE = 5


class StoredLights(Protocol):
    """Describes what is stored of the running lights."""

    ignores_consoles: bool
    master: MasterFade
    master_below: float | None
    pixel_history: PixelHistory

    def homes(self) -> dict[str, HomeState]: ...


class StoredPlayback(Protocol):
    """Describes what is stored of the player."""

    show_levels: Mapping[str, float]
    last_played: LastPlayed

    def stored(self) -> StoredPlayer | None: ...


class StoredTriggers(Protocol):
    """Describes what is stored of the triggers' slot."""

    settled: int


class StateSource(Protocol):
    """Describes the parts of the running rig that are stored."""

    overrides: Overrides
    pipelines: dict[str, ChainPipeline]

    @property
    def lights(self) -> StoredLights: ...

    @property
    def player(self) -> StoredPlayback: ...

    @property
    def trigger_slot(self) -> StoredTriggers: ...


class _Contents(NamedTuple):
    """Holds what is stored, in three parts that are only compared, to tell what has changed."""

    settings: object
    faults: object
    places: object  # The value on the triggers' slot, and the position in a paused loop.


class StateSaver:
    """Writes state.json, programme.json and pixels.json when what they hold has changed."""

    def __init__(
        self, store: StateDirectory, state: State, rig: StateSource, fault_log: FaultLog
    ) -> None:
        self.chains = state.chains  # Also of chains that have left the file, in case they return.
        self.led_map = state.led_map
        self.schedule = state.programme.schedule
        self.lock = asyncio.Lock()  # While a caller holds it, nothing is written.
        self._store = store
        self._rig = rig
        self._fault_log = fault_log
        self._saved: _Contents | None = None  # What the last write held.
        self._saved_programme: StoredProgramme | None = state.programme
        self._unhurried: object = None  # Settings that only triggers have changed since.
        self._is_holding_back = False
        self._fault_save_limiter = RateLimiter(per_s=1 / FAULT_INTERVAL_S, at_once=FAULTS_AT_ONCE)
        self._slow_limiter = RateLimiter(per_s=1 / SLOW_INTERVAL_S, at_once=SLOW_AT_ONCE)
        self._soon_limiter = RateLimiter(per_s=1 / SAVE_INTERVAL_S, at_once=SOON_AT_ONCE)
        self._saved_at = -math.inf
        self._pixel_file = PixelFile(store, rig.lights.pixel_history)

    def note_chains(self) -> None:
        """Brings `chains` up to date with the faults of the running chains."""
        chains = dict(self.chains)
        for chain_id, pipeline in self._rig.pipelines.items():
            chip = pipeline.bus.chain.settings.spec.name
            health = pipeline.bus.health()
            before = chains.get(chain_id, StoredChain(chip=chip))
            stored_faults = before.faults if before.chip == chip else []
            # A stored fault of an unused output is not shown, and not thrown away either.
            hidden = [
                (output, kind)
                for output, kind in stored_faults
                if output < len(health.unused) and health.unused[output]
            ]
            faults = sorted([*health.faults, *hidden])
            chains[chain_id] = before.model_copy(update={"chip": chip, "faults": faults})
        self.chains = chains

    def mark_unsaved(self) -> None:
        """Has the state written again, which also finishes a change that the disk broke off."""
        self._saved = None

    def note_restored(self, state: State) -> None:
        """Takes the news that a restore has replaced the files."""
        self._saved_programme = state.programme
        self.mark_unsaved()

    def current(self) -> State:
        """Returns the state as it would be stored now."""
        lights = self._rig.lights
        master = lights.master.target if lights.master_below is None else lights.master_below
        player = self._rig.player
        return State(
            version=1,
            lights={light_id: StoredHome.of(home) for light_id, home in lights.homes().items()},
            chains=self.chains,
            overrides=self._rig.overrides,
            consoles_ignored=lights.ignores_consoles or None,
            master=None if master == 1 else master,
            trigger=self._rig.trigger_slot.settled or None,
            history=list(self._fault_log.events),
            led_map=self.led_map,
            programme=StoredProgramme(
                show_levels=dict(player.show_levels),
                last_played=player.last_played,
                schedule=self.schedule,
                master=None if lights.master_below is None else lights.master.target,
            ),
        ).with_loop(player.stored())

    @contextmanager
    def unhurried(self) -> Iterator[None]:
        """Has what changes meanwhile saved seldom. A desk's trigger may fire all day long."""
        was_unhurried = self._settings() in (self._saved and self._saved.settings, self._unhurried)
        self._is_holding_back = was_unhurried
        try:
            yield
        finally:
            self._is_holding_back = False
            if was_unhurried:
                self._unhurried = self._settings()

    async def save_soon(self) -> None:
        """Writes changed settings now, unless that has been asked for very often."""
        await self.save(skips_wait=self._soon_limiter.spend(time.monotonic()))

    async def save(self, *, at_once: bool = False, skips_wait: bool = False) -> None:
        """Writes the state if it has changed. Unless `at_once`, recent writes delay that."""
        async with self.lock:
            now = time.monotonic()
            is_too_soon = now - self._saved_at < SAVE_INTERVAL_S and not skips_wait
            if (is_too_soon or self._is_holding_back) and not at_once:
                return
            await self._pixel_file.save(at_once=at_once)
            self.note_chains()
            loop = self._rig.player.stored()
            present = _Contents(
                self._settings(),
                (self.chains, self._fault_log.latest),
                (self._rig.trigger_slot.settled, loop and loop.paused_at),
            )
            if present == self._saved or not (at_once or self._is_due(present, now)):
                return
            self._saved_at = now
            self._unhurried = present.settings  # A trigger may fire during the write.
            self.mark_unsaved()  # After a failure it tries again, even if the change is undone.
            if await asyncio.to_thread(self._write, self.current()):
                self._saved = present

    def _settings(self) -> object:
        """Returns what people set, in a form that is quick to compare."""
        lights = self._rig.lights
        player = self._rig.player
        loop = player.stored()
        return (
            lights.homes(),
            (lights.ignores_consoles, lights.master.target, lights.master_below),
            self._rig.overrides,
            loop and loop.model_copy(update={"paused_at": loop.paused_at is not None}),
            (player.show_levels, player.last_played, self.schedule),
            self.led_map,
        )

    def _is_due(self, present: _Contents, now: float) -> bool:
        saved = self._saved
        if saved is None or present.settings not in (saved.settings, self._unhurried):
            return True
        if present.faults != saved.faults:
            return self._fault_save_limiter.spend(now)
        return self._slow_limiter.spend(now)

    def _write(self, state: State) -> bool:
        """Writes each file that has changed. The one that has the loop goes first."""
        if "id" in self._store.problems:
            identity.bridge_id(self._store)  # This tries again to store it.
        if state.player:
            return self._store.save(state) and self._write_programme(state)
        has_programme = self._write_programme(state)
        return self._store.save(state) and has_programme

    def _write_programme(self, state: State) -> bool:
        if state.programme == self._saved_programme:
            return True
        is_saved = self._store.save_programme(state.programme)
        self._saved_programme = state.programme if is_saved else None
        return is_saved
