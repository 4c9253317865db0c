"""Declares what the node needs of the running rig."""

from collections.abc import Iterable
from typing import Protocol

from dm16x_bridge.config.model import Config
from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.health.summary import ChainHealth
from dm16x_bridge.inputs.merge.inputs import Inputs


class NodeHost(Protocol):
    """Describes the running rig, as far as the node reads and changes it."""

    file: Config
    config: Config  # The file with the overrides applied.
    overrides: Overrides
    port_addresses: dict[int, int]  # By universe.
    inputs: Inputs

    def override(self, overrides: Overrides, now: float) -> None: ...

    def health(self, chain_id: str) -> ChainHealth: ...

    def flash(self, light_ids: Iterable[str], until: float, now: float) -> None: ...

    def is_flashing(self, light_id: str) -> bool: ...

    def begin_selftest(self, chain_id: str, *, force: bool) -> object: ...

    def cancel_selftest(self, chain_id: str) -> None: ...
