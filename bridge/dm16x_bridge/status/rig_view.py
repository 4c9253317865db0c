"""Declares what the status reads of the running rig."""

from typing import Protocol

from dm16x_bridge.config.model import Config
from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.inputs.merge.inputs import Inputs
from dm16x_bridge.lights.master_layer import MasterFade
from dm16x_bridge.lights.pattern_layer import Pattern
from dm16x_bridge.output.pipeline import ChainPipeline


class LightsView(Protocol):
    """Describes what applies to all lights at once."""

    blacked_out: bool
    master: MasterFade
    test_pattern: Pattern | None
    ignores_consoles: bool


class RigView(Protocol):
    """Describes the running rig, as far as a status frame needs it."""

    config: Config
    overrides: Overrides
    port_addresses: dict[int, int]
    inputs: Inputs
    pipelines: dict[str, ChainPipeline]
    patch_id: str

    @property
    def lights(self) -> LightsView: ...
