"""Moves a running bridge to another configuration, between two frames."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial

from dm16x_bridge.config.model import Config
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.inputs.sockets.listeners import SocketSet
from dm16x_bridge.realtime.gc_scheduler import GcScheduler
from dm16x_bridge.runtime.bus_change import BusChange, OpenBus
from dm16x_bridge.runtime.engine import Engine
from dm16x_bridge.runtime.plan import CarryOver, PatchPlan, unchanged
from dm16x_bridge.runtime.rig import Rig
from dm16x_bridge.state.model import LightStates
from dm16x_bridge.state.saver import StateSaver


class Reloader:
    """Prepares a new patch, new buses and new sockets beside the old ones, and swaps them in."""

    def __init__(
        self,
        rig: Rig,
        engine: Engine,
        saver: StateSaver,
        gc_scheduler: GcScheduler,
        open_bus: OpenBus,
        on_engine: Callable[[Callable[[float], CarryOver]], Awaitable[CarryOver]],
    ) -> None:
        self.lock = asyncio.Lock()  # Callers hold it, so that there is one change at a time.
        self._rig = rig
        self._engine = engine
        self._saver = saver
        self._gc_scheduler = gc_scheduler
        self._open_bus = open_bus
        self._on_engine = on_engine
        self._old_buses_are_closed = False

    @property
    def has_failed(self) -> bool:
        """Returns whether a reload was refused, and the old chains did not open again either."""
        return self._old_buses_are_closed and not self.lock.locked()

    async def apply(
        self, config: Config, carry_over: CarryOver = unchanged, *, may_wait: bool = False
    ) -> CarryOver:
        """Switches to a configuration, and returns what would undo `carry_over`.

        On BridgeError the old one runs on. With `may_wait`, a missing device or port is no error.
        """
        plan = await self._plan(config, carry_over)  # This comes first, while every bus still runs.
        sockets = self._engine.network.prepare(config, may_wait=may_wait)
        try:
            bus_change = await self._change_buses(config, may_wait)
        except BridgeError:
            self._engine.network.discard(sockets)
            raise
        return await self._switch(plan, bus_change, sockets)

    async def repatch(self) -> None:
        """Compiles the same file again, with what consoles have changed by ArtAddress or RDM."""
        plan = await asyncio.to_thread(self._rig.plan, self._rig.file)
        await self._switch(plan, BusChange(self._rig.buses(), self._open_bus))

    async def _plan(self, file: Config, carry_over: CarryOver = unchanged) -> PatchPlan:
        with self._gc_scheduler.making_lasting_objects():
            return await asyncio.to_thread(self._rig.plan, file, carry_over)

    async def _change_buses(self, config: Config, may_wait: bool) -> BusChange:
        """Opens the buses that `config` needs. On BridgeError the old ones run again."""
        self._saver.note_chains()
        bus_change = BusChange(self._rig.buses(), self._open_bus)
        try:
            await asyncio.to_thread(bus_change.prepare, config, may_wait=may_wait)
        except BridgeError:
            self._old_buses_are_closed = True
            await asyncio.to_thread(bus_change.prepare, self._rig.file, may_wait=True)
            self._old_buses_are_closed = False
            old_plan = await self._plan(self._rig.file)
            await self._switch(old_plan, bus_change)
            raise
        return bus_change

    async def _switch(
        self, plan: PatchPlan, bus_change: BusChange, sockets: SocketSet | None = None
    ) -> CarryOver:
        """Takes the new patch, buses and sockets into use, between two frames."""

        def adopt(now: float) -> CarryOver:
            before = self._rig.light_states()
            self._rig.adopt(plan, bus_change.buses, now)
            if sockets is not None:
                self._engine.listen(sockets)
            return partial(_put_back, before, self._rig.light_states())

        undo = await self._on_engine(adopt)
        bus_change.start()
        return undo


def _put_back(before: LightStates, after: LightStates, now: LightStates) -> LightStates:
    """Returns the states from `before` a switch, but for what commands have set `after` it."""
    commanded = {key: home for key, home in now.homes.items() if home is not after.homes.get(key)}
    return LightStates(
        {**before.homes, **commanded},
        before.overrides if now.overrides is after.overrides else now.overrides,
        before.left_out | (now.left_out - after.left_out),
        before.show_levels if now.show_levels is after.show_levels else now.show_levels,
    )
