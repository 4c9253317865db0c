"""Wires the universes, mixers and buses together as the configuration says.

Everything that changes the rig runs on the engine's thread. Other threads only read it.
"""

import math
import secrets
from collections.abc import Callable, Mapping
from dataclasses import replace

from dm16x_bridge.config.model import Config
from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.health.summary import ChainHealth
from dm16x_bridge.inputs.merge.frame_assembler import FrameAssembler
from dm16x_bridge.inputs.merge.inputs import Inputs
from dm16x_bridge.inputs.merge.universe import Universe
from dm16x_bridge.inputs.merge.universe_tap import UniverseTap
from dm16x_bridge.lights.home import HomeState, starting_home
from dm16x_bridge.lights.mixer import Mixer
from dm16x_bridge.output.bus import Bus
from dm16x_bridge.output.pipeline import ChainPipeline
from dm16x_bridge.runtime.light_control import LightControl
from dm16x_bridge.runtime.plan import CarryOver, PatchPlan, make_plan, unchanged
from dm16x_bridge.runtime.player import Player
from dm16x_bridge.runtime.selftests import SelfTestRunner
from dm16x_bridge.runtime.triggers import TriggerSlot
from dm16x_bridge.runtime.universe_settings import configure_universe
from dm16x_bridge.state.model import LightStates

_TRIGGERS = "triggers"
REPATCH_S = 0.25  # Consoles can have the patch compiled at most this often.


class Rig:
    """Holds the patch that is running, and swaps in a new one between two frames.

    Packets go to `inputs`, commands to `lights`, shows to `player`, and self-tests to `selftests`.
    """

    def __init__(
        self,
        file: Config,
        overrides: Overrides,
        homes: Mapping[str, HomeState],
        ask_for_plan: Callable[[], object],
    ) -> None:
        """Makes an empty rig, which runs nothing until `adopt` gives it a plan.

        The rig calls `ask_for_plan` when a console's overrides need the patch compiled again.
        """
        self.file = file
        self.overrides = overrides  # What consoles have changed over the network.
        self.config = file  # The file with the overrides applied.
        self.patch_id = ""  # Changes whenever the lights may have moved to other outputs.
        self.port_addresses: dict[int, int] = {}  # By universe.
        self.pipelines: dict[str, ChainPipeline] = {}  # By chain.
        self.inputs = Inputs()
        self.player = Player()
        self.lights = LightControl(self.inputs, homes, self.player)
        self.trigger_slot = TriggerSlot()
        self.selftests = SelfTestRunner(self.inputs)
        self._assemblers: dict[str, FrameAssembler] = {}  # By chain.
        self._universes: dict[int, Universe] = {}
        self._taps: dict[str, UniverseTap] = {}
        self._started: frozenset[str] = frozenset()  # The lights that have run since the start.
        self._ask_for_plan = ask_for_plan
        self._repatch_at = math.inf
        self._repatched_at = -math.inf

    def light_states(self) -> LightStates:
        """Returns what is kept under the lights' ids. Any thread may call it."""
        player = self.player
        return LightStates(self.lights.homes(), self.overrides, player.left_out, player.show_levels)

    def plan(self, file: Config, carry_over: CarryOver = unchanged) -> PatchPlan:
        """Compiles a file's patch, on any thread. Adopt or drop it before making the next."""
        running = {chain_id: pipeline.mixer for chain_id, pipeline in self.pipelines.items()}
        universes = self.inputs.universes.values()
        sent = {universe.number for universe in universes if universe.levels is not None}
        if self.lights.ignores_consoles:
            sent.clear()  # No console has a light, so every fade can go on in a new mixer.
        show_channels = self.player.channels_in_use()
        states = self.light_states()
        return make_plan(file, states, carry_over, running, self._started, sent, show_channels)

    def adopt(self, plan: PatchPlan, buses: Mapping[str, Bus], now: float) -> None:
        """Switches to a plan and its buses. Whatever they leave as it was goes on untouched."""
        self._assemblers = self._assemblers_for(plan)
        states = self.light_states()
        # A command may have come while the plan was being made.
        states = plan.states if states == plan.states_before else plan.carry_over(states)
        homes = dict(states.homes)
        self.overrides = states.overrides
        self._started = self._started.union(plan.config.lights)
        self.player.use_maps(plan.show_maps, states.left_out, states.show_levels, now)
        pipelines = {}
        for chain_id, mixer in plan.mixers.items():
            bus = buses[chain_id]
            bus.has_neighbours = len(buses) > 1
            bus.leave_out(plan.unused_outputs[chain_id])
            old = self.pipelines.get(chain_id)
            if old is None or old.mixer is not mixer:
                self._bring_mixer_up_to_date(chain_id, plan, homes, now)
            pipeline = self._pipeline_for(old, mixer, bus, now)
            self._assemblers[chain_id].sink = pipeline
            pipelines[chain_id] = pipeline
        if pipelines != self.pipelines:
            self.patch_id = secrets.token_hex(4)
        self.file = plan.file
        self.config = plan.config
        self.pipelines = pipelines
        self.lights.connect(pipelines, homes, now)
        self.selftests.connect(pipelines)
        self.player.connect(pipelines)
        self._taps.pop(_TRIGGERS, None)
        self.inputs.ddp.on_trigger = self.trigger_slot.receive_ddp if plan.file.triggers else None
        if triggers := plan.file.triggers:
            self.trigger_slot.address = triggers.dmx.address
            self._taps[_TRIGGERS] = UniverseTap([triggers.dmx.universe], self.trigger_slot.receive)
        self._connect_universes(now)
        if ddp := plan.file.ddp:
            self.inputs.ddp.configure(plan.ddp_layout, ddp.first_offset, ddp.priority)
        else:
            self.inputs.ddp.senders = {}  # An unfinished frame may be for universes that have gone.
        if plan.states.overrides != self.overrides:  # They changed while it was being made.
            self._apply_overrides(now)
        self._configure_inputs(now)

    def override(self, overrides: Overrides, now: float) -> None:
        """Takes what a console has changed by ArtAddress or RDM."""
        if overrides != self.overrides:
            self.overrides = overrides
            self._apply_overrides(now)
            self._configure_inputs(now)

    def set_tap(self, name: str, tap: UniverseTap | None, now: float) -> None:
        """Lets a tap follow the merged levels, whatever the patch becomes. None removes it."""
        self._taps.pop(name, None)
        if tap is not None:
            self._taps[name] = tap
        self._connect_universes(now)

    def buses(self) -> dict[str, Bus]:
        return {chain_id: pipeline.bus for chain_id, pipeline in self.pipelines.items()}

    def health(self, chain_id: str) -> ChainHealth:
        return self.pipelines[chain_id].bus.health()

    def tick(self, now: float, *, backlog: bool) -> float:
        """Runs the timers that are due, and returns when the next one is.

        Call it after every batch of packets, with `backlog` if more of them are waiting.
        """
        inputs_due = self.inputs.tick(now, backlog)
        if now >= self._repatch_at:
            self._repatch_at = math.inf
            self._repatched_at = now
            self._ask_for_plan()
        if now >= self.trigger_slot.due:
            self.trigger_slot.settle()
        if now >= self.player.due:
            self.player.tick(now)
        fade_clock = self.lights.fade_clock
        if now >= fade_clock.step_at:
            self.lights.step(now)
        frame_due = min(fade_clock.step_at, self.player.due)
        return min(min(inputs_due, frame_due), min(self.trigger_slot.due, self._repatch_at))

    def _connect_universes(self, now: float) -> None:
        taps = [tap.connect(self._universes, now) for tap in self._taps.values()]
        self.inputs.table.connect([*self._assemblers.values(), *taps])

    def _pipeline_for(
        self, old: ChainPipeline | None, mixer: Mixer, bus: Bus, now: float
    ) -> ChainPipeline:
        """Returns `old` if it joins this mixer to this bus. Otherwise starts a new pipeline."""
        if old is not None and old.mixer is mixer and old.bus is bus:
            return old
        pipeline = ChainPipeline(mixer, bus, self.lights.fade_clock)
        if old is not None and old.bus is bus:  # A self-test goes on, since the bus runs it.
            pipeline.console_cancels_selftest = old.console_cancels_selftest
        bus.submit(mixer.frame(now))
        return pipeline

    def _assemblers_for(self, plan: PatchPlan) -> dict[str, FrameAssembler]:
        """Returns an assembler for each chain. Universes and assemblers that still fit are kept."""
        hold_s = plan.file.on_loss.hold_s
        self._universes = {
            number: self.inputs.universes.get(number) or Universe(number, hold_s)
            for number in plan.config.universes
        }
        assemblers = {}
        for chain_id, mixer in plan.mixers.items():
            chain_universes = [self._universes[number] for number in mixer.universes]
            assembler = self._assemblers.get(chain_id)
            if assembler is None or assembler.universes != chain_universes:
                assembler = FrameAssembler(chain_universes, assembler)
            assemblers[chain_id] = assembler
        return assemblers

    def _bring_mixer_up_to_date(
        self, chain_id: str, plan: PatchPlan, homes: Mapping[str, HomeState], now: float
    ) -> None:
        """Gives a chain's new mixer all that has happened while it was being compiled."""
        mixer = plan.mixers[chain_id]
        self.lights.prepare_mixer(chain_id, mixer)
        if chain_id in self.pipelines:
            mixer.carry_over(self.pipelines[chain_id].mixer, plan.shared_outputs[chain_id])
        changed_homes = {
            light.id: starting_home(replace(light, on_start="restore"), homes[light.id])
            for light in mixer.lights.values()
            if homes.get(light.id) is not plan.states.homes.get(light.id)
        }
        mixer.set_homes(changed_homes, now)
        mixer.set_console_levels(self._assemblers[chain_id].delivered, now)
        self.player.prepare_mixer(mixer, now)

    def _apply_overrides(self, now: float) -> None:
        """Updates `config` at once. The patch follows soon, so that quick changes share a plan."""
        self.config = self.overrides.applied_to(self.file)
        self._repatch_at = max(now, self._repatched_at + REPATCH_S)

    def _configure_inputs(self, now: float) -> None:
        config = self.config
        inputs = self.inputs
        self.port_addresses = {
            number: port_address
            for number, port_address in self.overrides.port_addresses(config).items()
            if number in inputs.universes
        }
        inputs.artnet.configure(self.port_addresses, config.artnet.priority if config.artnet else 0)
        for universe in inputs.universes.values():
            configure_universe(universe, config.on_loss, self.overrides)
        inputs.table.redeliver(inputs.universes.values(), now)
        inputs.schedule_expiry(now)
