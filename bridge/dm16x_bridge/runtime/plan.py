"""Compiles a file's patch, which takes too long for the thread that makes frames."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.config.model import Chain, Config
from dm16x_bridge.inputs.merge.ddp_layout import DdpLayout
from dm16x_bridge.lights.home import starting_home
from dm16x_bridge.lights.light import Light, OnLoss
from dm16x_bridge.lights.mixer import Mixer
from dm16x_bridge.runtime.ddp_plan import ddp_layout
from dm16x_bridge.shows.channel_map import ChannelMap
from dm16x_bridge.shows.show import Channels
from dm16x_bridge.state.model import LightStates

CarryOver = Callable[[LightStates], LightStates]  # Makes the lights' states fit for a new patch.


@dataclass(frozen=True)
class PatchPlan:
    """Holds a compiled patch, ready for the rig to switch to between two frames."""

    file: Config
    config: Config  # The file with the overrides applied.
    carry_over: CarryOver
    states_before: LightStates  # At the time of planning.
    states: LightStates  # Those, carried over.
    mixers: Mapping[str, Mixer]  # By chain. An unchanged chain keeps its running mixer.
    shared_outputs: Mapping[str, NDArray[np.intp]]  # By chain. Their fades go on in a new mixer.
    unused_outputs: Mapping[str, NDArray[np.bool_]]  # By chain. Their faults are ignored.
    ddp_layout: DdpLayout
    show_maps: Mapping[Channels, ChannelMap]  # For the shows that play, or are ready to.


def unchanged(states: LightStates) -> LightStates:
    return states


def make_plan(
    file: Config,
    before: LightStates,
    carry_over: CarryOver,
    running: Mapping[str, Mixer],
    started: Collection[str],
    sent: set[int],
    show_channels: set[Channels],
) -> PatchPlan:
    """Compiles a mixer for each chain whose running mixer does not fit the new patch.

    `running` holds the mixers by chain, `started` the lights that have run, and `sent` the
    universes that consoles have. `show_channels` describes the shows that the player has.
    """
    states = carry_over(before)
    homes = states.homes
    carried = {key for key, home in homes.items() if home is not before.homes.get(key)}
    config = states.overrides.applied_to(file)
    sent = sent.intersection(config.universes)
    mixers = {}
    shared_outputs = {}
    unused_outputs = {}
    for chain_id, chain in config.chains.items():
        lights = config.lights_on(chain_id)
        unused_outputs[chain_id] = chain.unused_outputs(lights)
        old = running.get(chain_id)
        if old and carried.isdisjoint(old.lights) and _still_fits(old, chain, lights, file.on_loss):
            mixers[chain_id] = old
            continue
        starting_homes = {}
        for light in lights:
            goes_on = light.id in started or light.id in carried  # So `on_start` does not apply.
            starting = replace(light, on_start="restore") if goes_on else light
            starting_homes[light.id] = starting_home(starting, homes.get(light.id))
        settings = chain.settings
        mixer = Mixer(
            lights, starting_homes, settings.outputs, settings.fine_top, file.on_loss, sent
        )
        if show_channels:
            mixer.show.prepare()
        mixers[chain_id] = mixer
        if old:
            shared_outputs[chain_id] = mixer.outputs_shared_with(old)
    return PatchPlan(
        file,
        config,
        carry_over,
        before,
        states,
        mixers,
        shared_outputs,
        unused_outputs,
        ddp_layout(config),
        {channels: ChannelMap(channels, config) for channels in show_channels},
    )


def _still_fits(mixer: Mixer, chain: Chain, lights: list[Light], on_loss: OnLoss) -> bool:
    return (
        mixer.outputs == chain.settings.outputs
        and mixer.top == chain.settings.fine_top
        and mixer.loss_policy.on_loss == on_loss
        and list(mixer.lights.values()) == lights
    )
