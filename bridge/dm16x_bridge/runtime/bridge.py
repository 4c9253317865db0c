"""The whole bridge, as the API and the command line see it. It lives on an asyncio loop."""

import asyncio
import logging
import math
import secrets
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from typing import TypeVar

from dm16x_bridge.config import schema
from dm16x_bridge.config.load import parse_config, read_file
from dm16x_bridge.config.model import Chain, Config
from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.frames import COMPILED
from dm16x_bridge.health.fault_table import FaultTable
from dm16x_bridge.health.selftest import SelfTest
from dm16x_bridge.inputs.sockets import interfaces, opening
from dm16x_bridge.inputs.sockets.listeners import SocketSet
from dm16x_bridge.lights.home import Command
from dm16x_bridge.output.bus import Bus
from dm16x_bridge.realtime.gc_scheduler import GcScheduler
from dm16x_bridge.realtime.governor import GOVERNOR
from dm16x_bridge.realtime.parser_process import ParserProcess
from dm16x_bridge.runtime import last_good
from dm16x_bridge.runtime.api_address import ApiAddress
from dm16x_bridge.runtime.bus_change import BusChange
from dm16x_bridge.runtime.engine import Engine
from dm16x_bridge.runtime.plan import PatchPlan
from dm16x_bridge.runtime.rig import Rig
from dm16x_bridge.runtime.scene_service import SceneService
from dm16x_bridge.runtime.startup import Startup
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.fault_log import FaultLog
from dm16x_bridge.state.model import State, StoredChain
from dm16x_bridge.state.saver import StateSaver
from dm16x_bridge.state.scene_store import SceneStore
from dm16x_bridge.status.builder import StatusBuilder
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import without_secret
from dm16x_bridge.version import API_VERSION, FEATURES, __version__

T = TypeVar("T")
_LOG = logging.getLogger(__name__)
_RECENT_EVENTS = 50


class Bridge:
    def __init__(self, startup: Startup) -> None:
        """Claims the state directory, the ports and the devices, or raises BridgeError."""
        config = startup.config
        self.startup = startup
        self.file = startup.file
        self.state_directory = StateDirectory(
            startup.state_dir, tolerates_failures=startup.tolerates_failures
        )
        self.api_address = ApiAddress(config.api)
        self.setting_up = False  # Whether a guided set-up is under way.
        self._run_id = secrets.token_hex(4)
        self.gc_scheduler = GcScheduler()
        self.parser = ParserProcess()
        self.problems: dict[str, str] = {}
        self.changed = asyncio.Event()  # Set when a status frame should not wait for its turn.
        self._loop, self._reloading = asyncio.get_running_loop(), asyncio.Lock()
        self._overridden = asyncio.Event()
        self.commands = 0  # A frame shows at least this many, so a client can wait for its own.
        self._overflows = 0, -math.inf  # How many, and when that last rose.
        self._started = self._stranded = False
        with ExitStack() as undo:
            self.state_directory.claim(self.file.absolute())
            undo.callback(self.state_directory.release)
            state = self.state_directory.load(State)
            self.id = self.state_directory.bridge_id()
            self.next_id = self.id  # A restored backup brings another, for the next start.
            self.token = config.api.token or self.state_directory.token()
            homes = {light_id: home.home() for light_id, home in state.lights.items()}
            self.rig = Rig(config, state.overrides, homes, self._ask_for_plan)
            self.rig.lights.ignores_consoles = bool(state.consoles_ignored)
            self.scenes = SceneService(SceneStore(self.state_directory), self.rig, self.change_rig)
            self.fault_log = FaultLog(state.history)
            self.saver = StateSaver(self.state_directory, state, self.rig, self.fault_log)
            self.engine = Engine(self.rig, self.id)
            undo.callback(self.engine.close)
            self.engine.listen(
                self.engine.network.prepare(config, may_wait=startup.tolerates_failures)
            )
            buses = {}
            for chain in config.chains.values():
                buses[chain.id] = self.open_bus(chain, may_wait=True)
                undo.callback(buses[chain.id].close)
            self.rig.adopt(self.rig.plan(config), buses, time.monotonic())
            undo.pop_all()
        self.fault_log.observe(self.rig.pipelines)
        self._status = StatusBuilder(self.rig, self._about)
        if startup.content:
            self.keep_as_last_good(startup.content)

    @property
    def config(self) -> Config:
        return self.rig.config

    @property
    def api(self) -> schema.Api:
        """Where the API listens now."""
        return self.api_address.in_use

    @property
    def crashed(self) -> bool:
        if self._stranded and not self._reloading.locked():
            return True
        return self.engine.crashed or any(
            pipeline.bus.crashed for pipeline in self.rig.pipelines.values()
        )

    def open_bus(self, chain: Chain, may_wait: bool) -> Bus:
        stored = self.saver.chains.get(chain.id)
        if stored is None or stored.chip != chain.settings.spec.name:
            stored = StoredChain(chip=chain.settings.spec.name)
        fault_table = FaultTable(chain.settings, stored.faults)
        may_wait_for_bus = may_wait and self.startup.tolerates_failures
        bus = Bus(chain, fault_table, may_wait=may_wait, may_wait_for_bus=may_wait_for_bus)
        if bus.is_offline:
            _LOG.warning("Chain %s stays dark for now: %s", chain.id, bus.health().problem)
        for limit in bus.display.driver.limits:
            _LOG.info("Chain %s: %s", chain.id, limit)
        return bus

    def start(self) -> None:
        self._started = True
        for pipeline in self.rig.pipelines.values():
            pipeline.bus.start()
        self.engine.start(interfaces.scan())

    async def stop(self) -> None:
        async with self._reloading:
            workers = [self.engine, *(pipeline.bus for pipeline in self.rig.pipelines.values())]
            for worker in workers:
                worker.ask_to_stop()
            for worker in workers:
                worker.join()
            if not self._started:
                for pipeline in self.rig.pipelines.values():
                    pipeline.bus.close()
            self.engine.close()
            await self.saver.save(at_once=True)
            await self.scenes.scene_store.close()
            self.state_directory.release()
            await self.parser.close()

    def needs_restart(self) -> list[str]:
        """The settings that have been saved, and that only a restart applies."""
        waiting = self.api_address.waiting(self.rig.file.api)
        return waiting if self.next_id == self.id else [*waiting, "id"]

    def keep_as_last_good(self, content: bytes) -> None:
        """Keeps a copy of the file that runs now, in case a later one is refused at the start."""
        if self.startup.tolerates_failures:
            last_good.keep(self.state_directory.directory, content)

    def list_problems(self) -> list[str]:
        """What is wrong with the file or the API's address, and what others have reported."""
        problems = list(self.problems.values())
        if self.startup.refusal and self._runs_a_substitute():
            problems.append(without_secret(self.startup.refusal, self.token))
        if failure := self.api_address.problem(self.rig.file.api):
            problems.append(failure)
        elif waiting := self.needs_restart():
            problems.append(f"Restart the bridge to apply {', '.join(waiting)}.")
        return problems

    def _runs_a_substitute(self) -> bool:
        return self.startup.refusal is not None and self.rig.file is self.startup.config

    def info(self) -> Json:
        return {"id": self.id, "name": self.config.name, "version": __version__, "api": API_VERSION}

    async def status(self) -> Json:
        self.fault_log.observe(self.rig.pipelines)
        return {"commands": self.commands} | await self._status.frame()

    def light_entries(self, light_ids: Iterable[str]) -> Json:
        return self._status.light_entries(light_ids)

    async def command(self, commands: Mapping[str, Command]) -> None:
        await self.change_rig(lambda now: self.rig.lights.command(commands, now))

    async def change_rig(self, change: Callable[[float], None]) -> None:
        """It counts as a command, so that a client can wait for the frame that shows it."""
        await self.on_engine(change)
        self.commands += 1

    async def black_out(self, on: bool) -> None:
        await self.change_rig(lambda now: self.rig.lights.black_out(on, now))
        self.problems.pop("blackout", None)
        if on:
            self.problems["blackout"] = (
                "Blackout is on: every light stays dark until it is released."
            )

    async def drop_overrides(self) -> None:
        await self.on_engine(lambda now: self.rig.override(Overrides(), now))
        await self.saver.save(at_once=True)

    async def selftest(self, chain_id: str, *, force: bool) -> SelfTest:
        done = await self.on_engine(lambda _: self.rig.selftests.begin(chain_id, force=force))
        try:
            return await asyncio.wrap_future(done)
        finally:
            self.changed.set()

    async def reload(self, config: Config) -> list[str]:
        """Returns the settings that wait for a restart. On BridgeError the old file runs on."""
        async with self._reloading:
            plan = await self._plan(config)  # While every bus still runs.
            prepared = self.engine.network.prepare(config)
            try:
                bus_change = await self._change_buses(config)
            except BridgeError:
                self.engine.network.discard(prepared)
                raise
            await self._switch(plan, bus_change, prepared)
            self.token = config.api.token or await asyncio.to_thread(self.state_directory.token)
            _LOG.info("Applied the new configuration")
            for ended in ("file", "trial"):
                self.problems.pop(ended, None)
            return self.needs_restart()

    async def reload_file(self) -> tuple[Config, list[str]]:
        try:
            raw = await asyncio.to_thread(read_file, self.file)
            with self.gc_scheduler.making_lasting_objects():
                config = await self.parser.run(parse_config, raw, str(self.file))
            waiting = await self.reload(config)
        except BridgeError as error:
            cause = without_secret(str(error), self.token)  # A slip may put it under any key.
            self.problems["file"] = f"The file was refused, and the old one runs on. {cause}"
            raise
        await asyncio.to_thread(self.keep_as_last_good, raw)
        for warning in config.warnings:
            _LOG.warning("%s", warning.at(str(self.file)))
        return config, waiting

    async def follow_overrides(self) -> None:
        """Compiles the patch again whenever a console has changed it. Never returns."""
        while await self._overridden.wait():
            self._overridden.clear()
            async with self._reloading:
                plan = await asyncio.to_thread(self.rig.plan, self.rig.file)
                await self._switch(plan, BusChange(self._buses(), self.open_bus))

    async def on_engine(self, function: Callable[[float], T]) -> T:
        if self.engine.crashed:
            raise RefusedError("The bridge is stopping.")
        result = await asyncio.wrap_future(self.engine.call(lambda: function(time.monotonic())))
        self.changed.set()
        return result

    async def _plan(self, file: Config) -> PatchPlan:
        with self.gc_scheduler.making_lasting_objects():
            return await asyncio.to_thread(self.rig.plan, file)

    async def _change_buses(self, config: Config) -> BusChange:
        """Opens the buses that `config` needs. On BridgeError the old ones run again."""
        self.saver.note_chains()
        bus_change = BusChange(self._buses(), self.open_bus)
        try:
            await asyncio.to_thread(bus_change.prepare, config)
        except BridgeError:
            self._stranded = True  # It stays so if even the old chains will not open.
            await asyncio.to_thread(bus_change.prepare, self.rig.file, may_wait=True)
            self._stranded = False
            await self._switch(await self._plan(self.rig.file), bus_change)
            raise
        return bus_change

    def _buses(self) -> dict[str, Bus]:
        return {chain_id: pipeline.bus for chain_id, pipeline in self.rig.pipelines.items()}

    def _ask_for_plan(self) -> None:
        """For any thread."""
        self._loop.call_soon_threadsafe(self._overridden.set)

    async def _switch(
        self, plan: PatchPlan, bus_change: BusChange, prepared: SocketSet | None = None
    ) -> None:
        """Takes the new patch, buses and sockets into use, between two frames."""

        def adopt(now: float) -> None:
            self.rig.adopt(plan, bus_change.buses, now)
            if prepared is not None:
                self.engine.listen(prepared)

        await self.on_engine(adopt)
        bus_change.start()

    def _about(self) -> Json:
        inputs, network = self.rig.inputs, self.engine.network
        dropped = {"malformed": 0, **inputs.dropped, "buffer_full": network.overflows()}
        if inputs.unpatched.overflowed:
            dropped["unpatched_not_listed"] = inputs.unpatched.overflowed
        if dropped["buffer_full"] > self._overflows[0]:
            self._overflows = dropped["buffer_full"], time.monotonic()
        overflowing = [opening.OVERFLOWING] * (time.monotonic() - self._overflows[1] < 30)
        events = list(self.fault_log.events)[-_RECENT_EVENTS:]
        return self.info() | {
            "problems": [
                *list(self.state_directory.problems.values()),
                *network.problems,
                *overflowing,
                *self.list_problems(),
                *self.scenes.problems,
            ],
            "needs_restart": self.needs_restart(),
            "start_failed": self._runs_a_substitute(),
            "listening": {"host": self.api.host, "port": self.api.port, "tls": bool(self.api.tls)},
            "setting_up": self.setting_up,
            "run": self._run_id,
            "features": list(FEATURES),
            "scenes": self.scenes.entries(),
            "warnings": [own.message for own in self.rig.file.warnings[:20]],
            "dropped": dropped,
            "compiled": COMPILED,
            "real_time": GOVERNOR.frames_are_real_time,
            "events": [event.model_dump(exclude_none=True) for event in events],
        }
