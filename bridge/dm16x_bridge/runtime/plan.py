"""Compiles a file's patch, which takes too long for the thread that makes frames."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.config.model import Config
from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.inputs.merge.ddp_layout import DdpLayout
from dm16x_bridge.lights.home import HomeState, starting_home
from dm16x_bridge.lights.mixer import Mixer
from dm16x_bridge.runtime.ddp_plan import ddp_layout


@dataclass(frozen=True)
class PatchPlan:
    file: Config
    overrides: Overrides
    config: Config  # The file with the overrides applied.
    homes: Mapping[str, HomeState]  # As they were when it was made.
    mixers: Mapping[str, Mixer]  # By chain. One that needs no change is the one that runs.
    shared: Mapping[str, NDArray[np.intp]]  # The outputs whose fades go on in a new mixer.
    unused: Mapping[str, NDArray[np.bool_]]  # The outputs that are not watched.
    ddp_layout: DdpLayout


def make_plan(
    file: Config,
    overrides: Overrides,
    homes: Mapping[str, HomeState],
    running: Mapping[str, Mixer],
    sent: set[int],
) -> PatchPlan:
    """`sent` holds the universes that consoles have."""
    config = overrides.applied_to(file)
    started = {light_id for mixer in running.values() for light_id in mixer.lights}
    mixers, shared, unused = {}, {}, {}
    for chain_id, chain in config.chains.items():
        lights, old = config.lights_on(chain_id), running.get(chain_id)
        unused[chain_id] = chain.unused_outputs(lights)
        facts = chain.settings.outputs, chain.settings.fine_top, file.on_loss
        if (
            old
            and (old.outputs, old.top, old.loss_policy.on_loss) == facts
            and [*old.lights.values()] == lights
        ):
            mixers[chain_id] = old
            continue
        own = {
            light.id: starting_home(
                replace(light, on_start="restore") if light.id in started else light,
                homes.get(light.id),
            )
            for light in lights
        }
        mixers[chain_id] = Mixer(lights, own, *facts, sent.intersection(config.universes))
        if old:
            shared[chain_id] = mixers[chain_id].outputs_shared_with(old)
    return PatchPlan(file, overrides, config, homes, mixers, shared, unused, ddp_layout(config))
