"""Carries the stored states and scenes over to a file that was changed between two runs."""

from pathlib import Path

from dm16x_bridge.changes.rewiring import Rewiring
from dm16x_bridge.config.model import Config
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.shows.store import ShowStore
from dm16x_bridge.state import scene_format
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.led_map import LedMap
from dm16x_bridge.state.model import State
from dm16x_bridge.state.scene_store import SceneStore
from dm16x_bridge.state.transaction import Transaction


def rewire_stored(state: State, config: Config, store: StateDirectory, file: Path) -> State:
    """Rewrites the scenes for the lights of `config`, and returns the state for them."""
    assert state.led_map
    rewiring = Rewiring(state.led_map, config)
    state = state.with_light_states(rewiring.states(state.light_states()), LedMap.of(config))
    state.chains = state.chains | {
        rewiring.chain_ids[key]: chain
        for key, chain in state.chains.items()
        if key in rewiring.chain_ids
    }
    if rewiring.new_ids:
        patched = state.overrides.applied_to(config)
        shows = ShowStore(store.directory / "shows")
        shows.list_anew()
        shows.replace_checksum(rewiring.checksum_with_old_ids(patched), patched.patch_checksum)
    scenes = SceneStore(store).scenes
    rewired = rewiring.scenes(scenes)
    if rewired == scenes:
        return state
    files = {
        "scenes.json": scene_format.encode(rewired),
        "scenes.json.previous": scene_format.encode(scenes),
        "state.json": state.encode(),
    }
    transaction = Transaction(file, store.directory)
    try:
        transaction.prepare(None, files)
        transaction.commit()
    except RefusedError as refusal:
        problem = f"The scenes could not follow the lights that were changed. Check them. {refusal}"
        store.note_problem("rewiring", problem)
    finally:
        transaction.close()
    return state
