"""Builds, starts and stops the whole bridge."""

import asyncio
import logging
import time
from collections.abc import Callable, Coroutine, Iterable, Mapping
from contextlib import ExitStack
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from dm16x_bridge.config import schema
from dm16x_bridge.config.model import Chain, Config
from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.health.fault_table import FaultTable
from dm16x_bridge.health.selftest import SelfTest
from dm16x_bridge.inputs.sockets import interfaces
from dm16x_bridge.lights.artwork import Artwork
from dm16x_bridge.lights.home import Command
from dm16x_bridge.output.bus import Bus
from dm16x_bridge.realtime.gc_scheduler import GcScheduler
from dm16x_bridge.realtime.parser_process import ParserProcess
from dm16x_bridge.runtime import last_good
from dm16x_bridge.runtime.api_address import ApiAddressTracker
from dm16x_bridge.runtime.engine import Engine
from dm16x_bridge.runtime.player_service import PlayerService
from dm16x_bridge.runtime.recorder import Recorder
from dm16x_bridge.runtime.reloader import Reloader
from dm16x_bridge.runtime.rig import Rig
from dm16x_bridge.runtime.scene_service import SceneService
from dm16x_bridge.runtime.schedule_service import ScheduleService
from dm16x_bridge.runtime.show_service import ShowService
from dm16x_bridge.runtime.startup import StartupOptions
from dm16x_bridge.runtime.status_fields import BridgeStatusFields
from dm16x_bridge.runtime.trigger_service import TriggerService
from dm16x_bridge.shows.store import ShowStore
from dm16x_bridge.state import identity, ownership
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.fault_log import FaultLog
from dm16x_bridge.state.led_map import LedMap
from dm16x_bridge.state.model import State, StoredChain
from dm16x_bridge.state.saver import StateSaver
from dm16x_bridge.state.scene_store import SceneStore
from dm16x_bridge.status.builder import StatusBuilder
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import waiting_settings, without_secret
from dm16x_bridge.version import API_VERSION, __version__

if TYPE_CHECKING:
    from dm16x_bridge.runtime.artwork_service import ArtworkService

T = TypeVar("T")
_LOG = logging.getLogger(__name__)


class Bridge:
    """Holds all the parts of a running bridge, for the API and the command line to use.

    Its methods run on the asyncio loop. They change the rig only through `on_engine`.
    """

    def __init__(self, startup: StartupOptions) -> None:
        """Claims the state directory, the ports and the devices, or raises BridgeError."""
        config = startup.config
        self.startup = startup
        self.file = startup.file
        self.state_directory = StateDirectory(
            startup.state_dir, tolerates_failures=startup.tolerates_failures
        )
        self.api_address = ApiAddressTracker(config.api)
        self.setting_up = False  # Whether a guided set-up is under way.
        self.start_review: list[str] = []  # What an edit between two runs did to the lights.
        self.gc_scheduler = GcScheduler()
        self.parser = ParserProcess()
        self.problems: dict[str, str] = {"file": startup.notice} if startup.notice else {}
        self.changed = asyncio.Event()  # Set when a status frame should not wait for its turn.
        self._loop = asyncio.get_running_loop()
        self._needs_repatch = asyncio.Event()
        self.commands = 0  # Status frames carry this count, so a client can wait for its command.
        self._started = False
        self._loading_artwork: asyncio.Task[None] | None = None
        with ExitStack() as undo:
            _, last_file = ownership.owner(self.state_directory)
            self._directory_lock = ownership.claim(self.state_directory, self.file.absolute())
            undo.callback(self._directory_lock.release)
            state = self.state_directory.load(State)
            scene_store = SceneStore(self.state_directory)
            show_store = ShowStore(startup.state_dir / "shows")
            is_same_file = last_file in (None, self.file.absolute())
            state = self._fit_to_file(state, scene_store, show_store, is_same_file)
            self.id = identity.bridge_id(self.state_directory)
            self.next_id = self.id  # A restored backup brings another, for the next start.
            self.token = config.api.token or identity.token(self.state_directory)
            homes = state.light_states().homes
            self.rig = Rig(config, state.overrides, homes, self._ask_for_repatch)
            self.rig.lights.ignores_consoles = bool(state.consoles_ignored)
            self.rig.trigger_slot.resume(state.trigger or 0)
            self.rig.player.show_levels = state.programme.show_levels
            self.rig.lights.use_artwork(Artwork(config.palettes, {}), 0.0)
            self.scenes = SceneService(
                scene_store,
                self.rig,
                self.change_rig,
                lambda: self.artwork,
            )
            self.fault_log = FaultLog(state.history)
            self.saver = StateSaver(self.state_directory, state, self.rig, self.fault_log)
            self.engine = Engine(self.rig, self.id)
            undo.callback(self.engine.close)
            sockets = self.engine.network.prepare(config, may_wait=startup.tolerates_failures)
            self.engine.listen(sockets)
            buses = {}
            for chain in config.chains.values():
                buses[chain.id] = self._open_bus(chain, may_wait=True)
                undo.callback(buses[chain.id].close)
            self.rig.adopt(self.rig.plan(config), buses, time.monotonic())
            undo.pop_all()
        self.fault_log.observe(self.rig.pipelines)
        self._status = StatusBuilder(self.rig, BridgeStatusFields(self).collect)
        self.reloader = Reloader(
            self.rig, self.engine, self.saver, self.gc_scheduler, self._open_bus, self.on_engine
        )
        self.player = PlayerService(
            show_store,
            self.rig,
            self.change_rig,
            self.reloader.lock,
            lambda: self.artwork.refresh(),
        )
        self.scenes.on_change = self.player.mark_stale
        self.shows = ShowService(show_store, self.rig, self.player)
        self.recorder = Recorder(self.shows, self.rig, self.change_rig)
        self.triggers = TriggerService(self.rig, self.scenes, self.shows, self.player, self.saver)
        self.schedule = ScheduleService(
            self.rig, self.player, self.saver, self.change_rig, self._names, self._test_all_chains
        )
        show_store.load()
        self.schedule.resume_at_start(state)
        if startup.content:
            self.keep_as_last_good(startup.content)

    @cached_property
    def artwork(self) -> "ArtworkService":
        """Returns the service for pictures and palettes. It is loaded once the lights are on."""
        from dm16x_bridge.runtime.artwork_service import ArtworkService
        from dm16x_bridge.state.picture_store import PictureStore

        picture_store = PictureStore(self.state_directory)
        scene_store = self.scenes.scene_store
        return ArtworkService(picture_store, scene_store, self.rig, self.parser, self.on_engine)

    @property
    def config(self) -> Config:
        return self.rig.config

    @property
    def api(self) -> schema.Api:
        """Returns where the API listens now."""
        return self.api_address.in_use

    @property
    def crashed(self) -> bool:
        """Returns whether a part has failed so badly that the bridge has to exit."""
        if self.reloader.has_failed or self.engine.crashed:
            return True
        return any(bus.crashed for bus in self.rig.buses().values())

    def _fit_to_file(
        self, state: State, scene_store: SceneStore, show_store: ShowStore, is_same_file: bool
    ) -> State:
        """Carries the state and the scenes over whatever was changed in the file between runs."""
        config = self.startup.config
        if self.startup.content is None:  # What runs only stands in for the file.
            return state
        led_map = LedMap.of(config)
        if is_same_file and any(
            old not in (None, led_map) for old in (state.led_map, scene_store.led_map)
        ):
            from dm16x_bridge.runtime.carried_data import review_start, rewire_scenes, rewired_state

            self.start_review = review_start(state.led_map or scene_store.led_map, config)
            rewire_scenes(scene_store, config, led_map)
            return rewired_state(state, config, led_map, show_store)
        if scene_store.led_map != led_map:
            scene_store.take_rewired(scene_store.scenes, led_map)
        state.led_map = led_map
        return state

    def _open_bus(self, chain: Chain, may_wait: bool) -> Bus:
        """Opens a chain's bus, with the faults that were stored for it.

        With `may_wait`, a missing device is reported and tried again, and raises no error.
        """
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
        for bus in self.rig.buses().values():
            bus.start()
        found = interfaces.scan()
        self.player.start_clock()
        self.engine.start(found)
        self._loading_artwork = self._loop.create_task(self.artwork.start())

    def tasks(self) -> list[Coroutine[None, None, None]]:
        """Returns the work that has to run for as long as the bridge does."""
        return [
            self._follow_overrides(),
            self.player.maintain(),
            self.schedule.run(),
            self.recorder.watch(),
            self.triggers.run(),
        ]

    async def stop(self) -> None:
        """Stops the threads, saves the state and releases the devices."""
        if self._loading_artwork:
            self._loading_artwork.cancel()
        async with self.reloader.lock:
            buses = self.rig.buses().values()
            workers = [self.engine, *buses]
            for worker in workers:
                worker.ask_to_stop()
            for worker in workers:
                worker.join()
            if not self._started:
                for bus in buses:
                    bus.close()
            self.engine.close()
            await self.recorder.close()
            await self.saver.save(at_once=True)
            await self.scenes.scene_store.close()
            self._directory_lock.release()
            await self.parser.close()

    def needs_restart(self) -> list[str]:
        """Returns the settings that have been saved, and that only a restart applies."""
        waiting = self.api_address.waiting(self.rig.file.api)
        return waiting if self.next_id == self.id else [*waiting, "id"]

    def keep_as_last_good(self, content: bytes) -> None:
        """Keeps a copy of the file that runs now, in case a later one is refused at the start."""
        if self.startup.tolerates_failures:
            last_good.keep(self.state_directory.directory, content)

    def list_problems(self) -> list[str]:
        """Returns the problems with the file and the API's address, and those in `problems`."""
        problems = list(self.problems.values())
        if self.startup.refusal and self.runs_a_substitute:
            problems.append(without_secret(self.startup.refusal, self.token))
        if failure := self.api_address.problem(self.rig.file.api):
            problems.append(failure)
        elif waiting := self.needs_restart():
            problems.append(f"Restart the bridge to apply {waiting_settings(waiting)}.")
        return problems

    @property
    def runs_a_substitute(self) -> bool:
        """Returns whether the file was refused at the start, and none has been applied since."""
        return self.startup.refusal is not None and self.rig.file is self.startup.config

    def info(self) -> Json:
        return {"id": self.id, "name": self.config.name, "version": __version__, "api": API_VERSION}

    async def status(self) -> Json:
        """Returns a full status frame."""
        self.fault_log.observe(self.rig.pipelines)
        return {"commands": self.commands} | await self._status.frame()

    def light_entries(self, light_ids: Iterable[str]) -> Json:
        """Returns these lights' entries of a status frame."""
        return self._status.light_entries(light_ids)

    async def command(self, commands: Mapping[str, Command]) -> None:
        async with self.artwork.prepared(commands) as checked:
            await self.change_rig(lambda now: self.rig.lights.command(checked, now))

    async def change_rig(self, change: Callable[[float], None]) -> None:
        """Runs `change` on the engine's thread, and counts it in `commands`."""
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
        """Forgets what consoles have changed by ArtAddress or RDM."""
        await self.on_engine(lambda now: self.rig.override(Overrides(), now))
        await self.saver.save(at_once=True)

    async def selftest(self, chain_id: str, *, force: bool) -> SelfTest:
        """Runs a chain's self-test, and returns it once it has ended."""
        done = await self.on_engine(lambda _: self.rig.selftests.begin(chain_id, force=force))
        try:
            return await asyncio.wrap_future(done)
        finally:
            self.changed.set()

    async def _test_all_chains(self) -> None:
        """Runs the schedule's self-test, unless light is not wanted or set-up has a chain."""
        for chain in list(self.config.chains.values()):
            if chain.reports_faults and not (self.rig.lights.blacked_out or self.setting_up):
                try:
                    await self.selftest(chain.id, force=False)
                except BridgeError as refusal:
                    _LOG.warning("The schedule's self-test was left out. %s", refusal)

    def _names(self) -> dict[tuple[str, str], str]:
        """Returns the name of each show, scene and playlist, by its kind and its id."""
        return (
            {("show", key): show.name for key, show in self.shows.store.shows.items()}
            | {("scene", key): scene.name for key, scene in self.scenes.scene_store.scenes.items()}
            | {
                ("playlist", key): playlist.name
                for key, playlist in self.rig.file.playlists.items()
            }
        )

    async def follow_new_file(self, content: bytes) -> None:
        """Brings all that depends on the file up to date, once a change has been committed."""
        self.problems.pop("file", None)
        self.problems.pop("trial", None)
        self.start_review = []
        await self.scenes.update_fallback()
        await self.schedule.follow_file()
        await self.artwork.refresh()
        files_token = self.rig.file.api.token
        self.token = files_token or await asyncio.to_thread(identity.token, self.state_directory)
        await asyncio.to_thread(self._record_token, files_token)
        await asyncio.to_thread(self.keep_as_last_good, content)
        await self.saver.save(at_once=True)

    async def _follow_overrides(self) -> None:
        """Compiles the patch again whenever a console has changed it. Never returns."""
        while await self._needs_repatch.wait():
            self._needs_repatch.clear()
            async with self.reloader.lock:
                await self.reloader.repatch()

    async def on_engine(self, function: Callable[[float], T]) -> T:
        """Calls `function` with the time on the engine's thread, and returns its result."""
        if self.engine.crashed:
            raise RefusedError("The bridge is stopping.")
        done = self.engine.call(lambda: function(time.monotonic()))
        result = await asyncio.wrap_future(done)
        self.changed.set()
        return result

    def _record_token(self, files_token: str | None) -> None:
        """Tells commands which token the running file sets, if that has changed."""
        if files_token != self.api.token:
            self.api_address.in_use = self.api.model_copy(update={"token": files_token})
            ownership.save_api(self.state_directory, self.api)

    def _ask_for_repatch(self) -> None:
        """Wakes `_follow_overrides`. Any thread may call it."""
        self._loop.call_soon_threadsafe(self._needs_repatch.set)
