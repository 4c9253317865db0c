"""Compiles a file's patch, which takes too long for the thread that makes frames."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.config.model import Chain, Config
from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.inputs.merge.ddp_layout import DdpLayout
from dm16x_bridge.lights.home import HomeState, starting_home
from dm16x_bridge.lights.light import Light, OnLoss
from dm16x_bridge.lights.mixer import Mixer
from dm16x_bridge.runtime.ddp_plan import ddp_layout
from dm16x_bridge.shows.channel_map import ChannelMap
from dm16x_bridge.shows.show import Channels


@dataclass(frozen=True)
class PatchPlan:
    """Holds a compiled patch, ready for the rig to switch to between two frames."""

    file: Config
    overrides: Overrides
    config: Config  # The file with the overrides applied.
    homes: Mapping[str, HomeState]  # The home states at the time of planning.
    mixers: Mapping[str, Mixer]  # By chain. An unchanged chain keeps its running mixer.
    shared_outputs: Mapping[str, NDArray[np.intp]]  # By chain. Their fades go on in a new mixer.
    unused_outputs: Mapping[str, NDArray[np.bool_]]  # By chain. Their faults are ignored.
    ddp_layout: DdpLayout
    show_maps: Mapping[Channels, ChannelMap]  # For the shows that play, or are ready to.


def make_plan(
    file: Config,
    overrides: Overrides,
    homes: Mapping[str, HomeState],
    running: Mapping[str, Mixer],
    sent: set[int],
    show_channels: set[Channels],
) -> PatchPlan:
    """Compiles a mixer for each chain whose running mixer does not fit the new patch.

    `running` holds the mixers by chain, and `sent` the universes that consoles have.
    `show_channels` describes the shows that the player has.
    """
    config = overrides.applied_to(file)
    running_lights = {light_id for mixer in running.values() for light_id in mixer.lights}
    sent = sent.intersection(config.universes)
    mixers = {}
    shared_outputs = {}
    unused_outputs = {}
    for chain_id, chain in config.chains.items():
        lights = config.lights_on(chain_id)
        unused_outputs[chain_id] = chain.unused_outputs(lights)
        old = running.get(chain_id)
        if old and _still_fits(old, chain, lights, file.on_loss):
            mixers[chain_id] = old
            continue
        starting_homes = {}
        for light in lights:
            # `on_start` does not apply to a light that is already running.
            starting = replace(light, on_start="restore") if light.id in running_lights else light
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
        overrides,
        config,
        homes,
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
