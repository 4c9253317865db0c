"""Says which part each light has in what the player plays."""

from collections.abc import Mapping
from typing import NamedTuple

from dm16x_bridge.lights.home import HomeState


class Parts(NamedTuple):
    """Holds the player's lights, on all chains. A console's lights are among them."""

    in_show: frozenset[str]
    covers: Mapping[str, HomeState]  # From a scene. Each shows in place of its light's home state.
    levels: Mapping[str, float]  # Of the lights that are dimmed in either.


NO_PARTS = Parts(frozenset(), {}, {})
