"""The running rig: universes, mixers and buses, joined as the configuration says.

All that changes it runs on the engine's thread. Other threads only read.
"""

import math
import secrets
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial

from dm16x_bridge.config.model import Config
from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.health.selftest import SelfTest
from dm16x_bridge.health.summary import ChainHealth
from dm16x_bridge.inputs.merge.frame_assembler import FrameAssembler
from dm16x_bridge.inputs.merge.inputs import Inputs
from dm16x_bridge.inputs.merge.universe import Universe
from dm16x_bridge.lights.home import Change, Command, HomeState, change_for, obey, starting_home
from dm16x_bridge.lights.mixer import Mixer
from dm16x_bridge.lights.pattern_layer import Pattern
from dm16x_bridge.lights.pixel_history import PixelHistory
from dm16x_bridge.lights.scenes import Scene, fitted
from dm16x_bridge.output.bus import Bus
from dm16x_bridge.output.pipeline import ChainPipeline, FadeClock
from dm16x_bridge.protocols.fields import DARK, UniverseLevels
from dm16x_bridge.runtime.plan import PatchPlan, make_plan
from dm16x_bridge.text import quoted

REPATCH_S = 0.25
_HOLD_SLACK_S = 1.0  # The end of a hold is noticed a little after it is due.


@dataclass(frozen=True)
class SelfTestRun:
    """A self-test that has been started. It is kept so that any client can ask for its result."""

    bus: Bus
    started: float  # Unix time.
    done: "Future[SelfTest]"


class Rig:
    def __init__(
        self,
        file: Config,
        overrides: Overrides,
        homes: Mapping[str, HomeState],
        ask_for_plan: Callable[[], object],
    ) -> None:
        """`ask_for_plan` is called when overrides need the same file planned and adopted again."""
        self.file = self.config = file
        self.overrides = overrides
        self.blacked_out = self.ignores_consoles = False
        self.test_pattern: Pattern | None = None
        self._test_pattern_ends = math.inf
        self.selftests: dict[str, SelfTestRun] = {}  # The latest of each chain.
        self.pixel_history = PixelHistory()
        self._scenes: Mapping[str, Scene] = {}
        self.patch_id = ""  # Changes whenever the lights may have moved to other outputs.
        self.inputs = Inputs()
        self.port_addresses: dict[int, int] = {}
        self.pipelines: dict[str, ChainPipeline] = {}
        self._homes = dict(homes)  # Also of lights that have left the file, in case they return.
        self._ask_for_plan = ask_for_plan
        self._assemblers: dict[str, FrameAssembler] = {}
        self.fade_clock = FadeClock()
        self._repatch_at = math.inf
        self._repatched_at = -math.inf

    def plan(self, file: Config) -> PatchPlan:
        """For any thread. Adopt it, or drop it, before the next plan is made."""
        running = {chain_id: pipeline.mixer for chain_id, pipeline in self.pipelines.items()}
        sent = {n for n, universe in self.inputs.universes.items() if universe.levels is not None}
        return make_plan(file, self.overrides, self.homes(), running, sent)

    def adopt(self, plan: PatchPlan, buses: Mapping[str, Bus], now: float) -> None:
        """Whatever the plan leaves as it was goes on untouched."""
        self._homes = self.homes()
        file, old = plan.file, self.inputs.universes
        universes = {
            n: old.get(n) or Universe(n, file.on_loss.hold_s) for n in plan.config.universes
        }
        pipelines: dict[str, ChainPipeline] = {}
        assemblers: dict[str, FrameAssembler] = {}
        for chain_id, mixer in plan.mixers.items():
            pipeline, assembler, bus = (
                self.pipelines.get(chain_id),
                self._assemblers.get(chain_id),
                buses[chain_id],
            )
            bus.leave_out(plan.unused[chain_id])
            own = [universes[number] for number in mixer.universes]
            if assembler is None or assembler.universes != own:
                assembler = FrameAssembler(own, assembler)
            if pipeline is None or pipeline.mixer is not mixer:
                if pipeline:
                    mixer.carry_over(pipeline.mixer, plan.shared[chain_id])
                self._bring_up_to_date(mixer, plan, assembler.delivered, now)
                mixer.show_pattern(self._test_pattern_of(chain_id))
            if pipeline is None or pipeline.mixer is not mixer or pipeline.bus is not bus:
                pipeline = ChainPipeline(mixer, bus, self.fade_clock)
                assembler.sink = pipeline
                bus.submit(mixer.frame(now))
            pipelines[chain_id], assemblers[chain_id] = pipeline, assembler
        self.inputs.table.connect(list(assemblers.values()))
        if file.ddp:
            self.inputs.ddp.configure(plan.ddp_layout, file.ddp.first_offset, file.ddp.priority)
        if pipelines != self.pipelines:
            self.patch_id = secrets.token_hex(4)
        self.file, self.config, self.pipelines, self._assemblers = (
            file,
            plan.config,
            pipelines,
            assemblers,
        )
        self.selftests = {i: run for i, run in self.selftests.items() if run.bus is buses.get(i)}
        self.fall_back_to(self._scenes)
        if plan.overrides is not self.overrides:
            self.config = self.overrides.applied_to(file)
            self._repatch_at = max(now, self._repatched_at + REPATCH_S)
        self._configure_inputs(now)

    def override(self, overrides: Overrides, now: float) -> None:
        """Compiling a patch takes a while, so changes in quick succession are compiled together."""
        if overrides != self.overrides:
            self.overrides, self.config = overrides, overrides.applied_to(self.file)
            self._repatch_at = max(now, self._repatched_at + REPATCH_S)
            self._configure_inputs(now)

    def homes(self) -> dict[str, HomeState]:
        homes = dict(self._homes)
        for pipeline in self.pipelines.values():
            homes.update(pipeline.mixer.homes)
        return homes

    def assign_homes(self, homes: Mapping[str, HomeState], now: float) -> None:
        """Set home states with no fade. A light that is not running gets its own when it starts."""
        self._homes.update(homes)
        running = homes.keys() & self.config.lights.keys()
        self._set_homes({light_id: Change(homes[light_id], 0.0) for light_id in running}, now)

    def command(self, commands: Mapping[str, Command], now: float) -> None:
        """All of them land in one frame of each chain or, if one is refused, none does."""
        changes, flashes = {}, []
        for light_id, given in commands.items():
            mixer = self._pipeline_of(light_id).mixer
            light = mixer.lights[light_id]
            home, command = self.pixel_history.resolve(light, mixer.homes[light_id], given)
            changes[light_id] = change_for(light, home, command)
            if command.identify is not None:
                flashes.append(partial(mixer.flash, light_id, now + command.identify))
            elif command.flash is not None or (command.turns_off and self.is_flashing(light_id)):
                look = obey(light, home, replace(command, on=True))
                flashes.append(partial(mixer.flash, light_id, now + (command.flash or 0), look))
        for flash in flashes:
            flash()
        for light_id, given in commands.items():
            if (given.asks_for_light or given.names_color) and not given.flash:
                self._keep_home_after_hold(light_id, now)
        self._set_homes(changes, now)

    def recall(self, scene: Scene, seconds: float | None, now: float) -> None:
        """A look that is only being held, after its console has gone, gives way to the scene."""
        lights = [self.config.lights[i] for i in scene.lights if i in self.config.lights]
        universes = [self.inputs.universes.get(n) for light in lights for n in light.universes]
        self.inputs.redeliver([own for own in universes if own and own.end_hold()], now)
        changes = {}
        for light in lights:
            home = fitted(
                light, scene.lights[light.id], self._pipeline_of(light.id).mixer.homes[light.id]
            )
            changes[light.id] = Change(home, light.transition_s if seconds is None else seconds)
        self._set_homes(changes, now)

    def showing(self, light_ids: Collection[str]) -> dict[str, HomeState]:
        """For any thread."""
        mixers = [pipeline.mixer for pipeline in self.pipelines.values()]
        parts = [own.snapshot([i for i in own.lights if i in light_ids]) for own in mixers]
        return {light_id: home for part in parts for light_id, home in part.items()}

    def fall_back_to(self, scenes: Mapping[str, Scene]) -> None:
        """`on_loss` may name one of these."""
        self._scenes = scenes
        scene = scenes.get(self.file.on_loss.scene or "")
        for pipeline in self.pipelines.values():
            pipeline.mixer.loss_policy.scene = scene.lights if scene else {}

    def ignore_consoles(self, ignored: bool, now: float) -> None:
        self.ignores_consoles = ignored
        for pipeline in self.pipelines.values():
            pipeline.mixer.ignore_consoles(ignored, now)
        self._step(now)

    def black_out(self, on: bool, now: float) -> None:
        self.blacked_out = on
        for pipeline in self.pipelines.values():
            pipeline.mixer.black_out(on)
        self._step(now)

    def flash(self, light_ids: Iterable[str], until: float, now: float) -> None:
        for light_id in light_ids:
            self._pipeline_of(light_id).mixer.flash(light_id, until)
        self._step(now)

    def show_pattern(self, pattern: Pattern | None, until: float, now: float) -> None:
        """Show a test pattern in place of the one before. None ends it."""
        self._set_test_pattern(pattern)
        self._test_pattern_ends = until
        self._step(now)

    def prolong_pattern(self, pattern_id: str, until: float) -> bool:
        """Move the end of a test pattern. Return False if that pattern no longer shows."""
        if self.test_pattern is None or self.test_pattern.id != pattern_id:
            return False
        self._test_pattern_ends = until
        return True

    def is_flashing(self, light_id: str) -> bool:
        return light_id in self._pipeline_of(light_id).mixer.flashes.lights

    def health(self, chain_id: str) -> ChainHealth:
        return self.pipelines[chain_id].bus.health()

    def begin_selftest(self, chain_id: str, *, force: bool) -> "Future[SelfTest]":
        pipeline = self.pipelines[chain_id]
        if pipeline.mixer.controls.taken and not force:
            universes = [self.inputs.universes[n] for n in pipeline.mixer.controls.active_universes]
            chain = f"chain {quoted(chain_id)}"
            raise RefusedError(
                f"A console has {chain}, and the test would flash it. "
                "Stop the console, or force the test."
                if any(own.merge.winners for own in universes)
                else f'A console has stopped, but {chain} still holds its look, as "on_loss" says. '
                "Wait until the hold has ended, or force the test."
            )
        done = pipeline.bus.selftest()
        pipeline.console_cancels_selftest = not force
        self.selftests[chain_id] = SelfTestRun(pipeline.bus, time.time(), done)
        return done

    def cancel_selftest(self, chain_id: str) -> None:
        self.pipelines[chain_id].bus.cancel_selftest("The test was cancelled.")

    def tick(self, now: float, *, backlog: bool) -> float:
        """Call it after every batch of packets. Returns when it is next due by itself."""
        due = self.inputs.tick(now, backlog)
        if now >= self._repatch_at:
            self._repatch_at, self._repatched_at = math.inf, now
            self._ask_for_plan()
        if now >= self.fade_clock.step_at:
            self._step(now)
        return min(due, min(self.fade_clock.step_at, self._repatch_at))

    def _keep_home_after_hold(self, light_id: str, now: float) -> None:
        """Let a command that comes after the console has gone win over `on_loss`."""
        mixer = self._pipeline_of(light_id).mixer
        if light_id not in mixer.controls.taken:
            return
        hold_left_s = 0.0
        for number in mixer.lights[light_id].universes:
            universe = self.inputs.universes[number]
            if universe.merge.winners:
                return
            hold_left_s = max(hold_left_s, universe.hold_left_s(now) or 0.0)
        mixer.loss_policy.keeps_home_until[light_id] = now + hold_left_s + _HOLD_SLACK_S

    def _set_homes(self, changes: Mapping[str, Change], now: float) -> None:
        by_lane: dict[ChainPipeline, dict[str, Change]] = {}
        for light_id, change in changes.items():
            pipeline = self._pipeline_of(light_id)
            by_lane.setdefault(pipeline, {})[light_id] = change
            before = pipeline.mixer.homes[light_id].pixels
            if before and before is not change.home.pixels:
                self.pixel_history.remember(light_id, before)
        for pipeline, own in by_lane.items():
            pipeline.mixer.fade_to(own, now)
        self._step(now)

    def _set_test_pattern(self, pattern: Pattern | None) -> None:
        self.test_pattern = pattern
        for chain_id, pipeline in self.pipelines.items():
            pipeline.mixer.show_pattern(self._test_pattern_of(chain_id))

    def _test_pattern_of(self, chain_id: str) -> Pattern | None:
        pattern = self.test_pattern
        return pattern if pattern is not None and pattern.shows_on(chain_id) else None

    def _step(self, now: float) -> None:
        if self.test_pattern is not None:
            has_chain = any(map(self.test_pattern.shows_on, self.pipelines))
            if now >= self._test_pattern_ends or not has_chain:
                self._set_test_pattern(None)
        moving = [pipeline for pipeline in self.pipelines.values() if pipeline.mixer.is_moving()]
        for pipeline in moving:
            pipeline.bus.submit(pipeline.mixer.frame(now))
        self.fade_clock.step_at = math.inf
        if moving:
            self.fade_clock.keep_stepping(now)

    def _bring_up_to_date(
        self, mixer: Mixer, plan: PatchPlan, look: UniverseLevels, now: float
    ) -> None:
        """Gives a new mixer what has happened while it was being compiled."""
        planned, homes = plan.homes, self._homes
        changed = [i for i in mixer.lights if homes.get(i) is not planned.get(i)]
        restored = [replace(mixer.lights[i], on_start="restore") for i in changed]
        mixer.set_homes(
            {light.id: starting_home(light, homes[light.id]) for light in restored}, now
        )
        mixer.black_out(self.blacked_out)
        mixer.ignore_consoles(self.ignores_consoles, 0.0)
        mixer.set_console_levels(look, now)

    def _pipeline_of(self, light_id: str) -> ChainPipeline:
        if light_id not in self.config.lights:
            raise BridgeError(f"There is no light {quoted(light_id)}.")
        return self.pipelines[self.config.lights[light_id].chain]

    def _configure_inputs(self, now: float) -> None:
        config, overrides, inputs = self.config, self.overrides, self.inputs
        ports = overrides.port_addresses(config)
        self.port_addresses = {n: port for n, port in ports.items() if n in inputs.universes}
        inputs.artnet.configure(self.port_addresses, config.artnet.priority if config.artnet else 0)
        fixed = {"zero": DARK, "full": b"\xff" * len(DARK), "scene": DARK}
        for number, universe in inputs.universes.items():
            universe.hold_s = math.inf if overrides.failsafe == "hold" else config.on_loss.hold_s
            universe.failsafe = fixed.get(overrides.failsafe or "")
            if overrides.failsafe and overrides.failsafe != "hold" and universe.hold_s == math.inf:
                universe.hold_s = 0.0
            if overrides.failsafe == "scene" and number in overrides.scene:
                universe.failsafe = bytes.fromhex(overrides.scene[number])
            if (ltp := overrides.universe(number).merge == "ltp") != universe.ltp:
                universe.set_ltp(ltp)
        inputs.redeliver(inputs.universes.values(), now)
        self.fade_clock.step_at = now
        inputs.schedule_expiry(now)
