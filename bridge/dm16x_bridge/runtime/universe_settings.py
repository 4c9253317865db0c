"""Sets how each universe merges and what it does without a console."""

import math

from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.inputs.merge.universe import Universe
from dm16x_bridge.lights.light import OnLoss
from dm16x_bridge.protocols.fields import DARK, SLOTS

_FULL = b"\xff" * SLOTS


def configure_universe(universe: Universe, on_loss: OnLoss, overrides: Overrides) -> None:
    """Applies the file's `on_loss`, and what a console has chosen instead by ArtAddress."""
    universe.hold_s = _hold_s(on_loss, overrides)
    universe.failsafe = _failsafe_levels(universe.number, overrides)
    ltp = overrides.universe(universe.number).merge == "ltp"
    if ltp != universe.ltp:
        universe.set_ltp(ltp)


def _hold_s(on_loss: OnLoss, overrides: Overrides) -> float:
    if overrides.failsafe == "hold":
        return math.inf
    if overrides.failsafe and on_loss.hold_s == math.inf:
        return 0.0  # An endless hold would never let the console's failsafe show.
    return on_loss.hold_s


def _failsafe_levels(number: int, overrides: Overrides) -> bytes | None:
    if overrides.failsafe == "scene" and number in overrides.scene:
        return bytes.fromhex(overrides.scene[number])
    if overrides.failsafe == "full":
        return _FULL
    return DARK if overrides.failsafe in ("zero", "scene") else None
