"""Gives new lights and chains their ids."""

from collections.abc import Iterable

from dm16x_bridge.names import id_from, unused_id

TRIAL_ID = "set-up"  # Belongs to the chain and the light that set-up tries out, and never saves.


def free_id(name: str, fallback: str, taken: Iterable[str]) -> str:
    """Makes an id from a name. It is none of `taken`, and not set-up's own."""
    return unused_id(id_from(name, fallback), {*taken, TRIAL_ID})
