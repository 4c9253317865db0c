"""Declares what the node needs of the running rig."""

from collections.abc import Iterable
from typing import Protocol

from dm16x_bridge.config.model import Config
from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.health.summary import ChainHealth
from dm16x_bridge.inputs.merge.inputs import Inputs


class LightFlasher(Protocol):
    """Blinks lights, which is how a node and an RDM responder identify themselves."""

    def flash(self, light_ids: Iterable[str], until: float, now: float) -> None: ...

    def is_flashing(self, light_id: str) -> bool: ...


class SelfTester(Protocol):
    """Starts and cancels the self-tests of chains."""

    def begin(self, chain_id: str, *, force: bool) -> object: ...

    def cancel(self, chain_id: str) -> None: ...


class NodeHost(Protocol):
    """Describes the running rig, as far as the node reads and changes it."""

    file: Config
    config: Config  # The file with the overrides applied.
    overrides: Overrides
    port_addresses: dict[int, int]  # By universe.
    inputs: Inputs

    @property
    def lights(self) -> LightFlasher: ...

    @property
    def selftests(self) -> SelfTester: ...

    def override(self, overrides: Overrides, now: float) -> None: ...

    def health(self, chain_id: str) -> ChainHealth: ...
