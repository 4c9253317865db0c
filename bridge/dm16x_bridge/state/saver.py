"""Stores the state soon after it changes, and seldom enough for an SD card."""

import asyncio
import math
import time
from typing import Protocol

from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.inputs.node.rate_limiter import RateLimiter
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.master_layer import MasterFade
from dm16x_bridge.lights.pixel_history import PixelHistory
from dm16x_bridge.output.pipeline import ChainPipeline
from dm16x_bridge.state import identity
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.fault_log import FaultLog
from dm16x_bridge.state.model import State, StoredChain, StoredHome, StoredPlayer
from dm16x_bridge.state.pixel_file import PixelFile

SAVE_INTERVAL_S = 5.0
# A loose wire can raise faults for years on end, so a change of faults alone is saved less often.
FAULT_INTERVAL_S = 60.0
FAULTS_AT_ONCE = 12


class StoredLights(Protocol):
    """Describes what is stored of the running lights."""

    ignores_consoles: bool
    master: MasterFade
    pixel_history: PixelHistory

    def homes(self) -> dict[str, HomeState]: ...


class StoredPlayback(Protocol):
    """Describes what is stored of the player."""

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


class StateSaver:
    """Writes state.json and pixels.json when what they hold has changed."""

    def __init__(
        self, store: StateDirectory, state: State, rig: StateSource, fault_log: FaultLog
    ) -> None:
        self.chains = state.chains  # Also of chains that have left the file, in case they return.
        self.led_map = state.led_map
        self.lock = asyncio.Lock()  # While a caller holds it, nothing is written.
        self._store = store
        self._rig = rig
        self._fault_log = fault_log
        # What the last write held. These two are only compared, to tell what has changed.
        self._saved_settings: object = None
        self._saved_faults: object = None
        self._fault_save_limiter = RateLimiter(per_s=1 / FAULT_INTERVAL_S, at_once=FAULTS_AT_ONCE)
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
        self._saved_settings = None

    def current(self) -> State:
        """Returns the state as it would be stored now."""
        lights = self._rig.lights
        master = lights.master.target
        return State(
            version=1,
            lights={light_id: StoredHome.of(home) for light_id, home in lights.homes().items()},
            chains=self.chains,
            overrides=self._rig.overrides,
            consoles_ignored=lights.ignores_consoles or None,
            master=None if master == 1 else master,
            player=self._rig.player.stored(),
            trigger=self._rig.trigger_slot.settled or None,
            history=list(self._fault_log.events),
            led_map=self.led_map,
        )

    async def save(self, *, at_once: bool = False) -> None:
        """Writes the state if it has changed. Unless `at_once`, a recent write delays that."""
        async with self.lock:
            if not at_once and time.monotonic() - self._saved_at < SAVE_INTERVAL_S:
                return
            await self._pixel_file.save(at_once=at_once)
            self.note_chains()
            lights = self._rig.lights
            settings = (
                lights.homes(),
                lights.ignores_consoles,
                lights.master.target,
                self._rig.overrides,
                self._rig.player.stored(),
                self._rig.trigger_slot.settled,
                self.led_map,
            )
            faults = self.chains, self._fault_log.latest
            if settings == self._saved_settings:
                if faults == self._saved_faults:
                    return
                if not (at_once or self._fault_save_limiter.spend(time.monotonic())):
                    return
            self._saved_at = time.monotonic()
            self.mark_unsaved()  # After a failure it tries again, even if the change is undone.
            if await asyncio.to_thread(self._write, self.current()):
                self._saved_settings = settings
                self._saved_faults = faults

    def _write(self, state: State) -> bool:
        if "id" in self._store.problems:
            identity.bridge_id(self._store)  # This tries again to store it.
        return self._store.save(state)
