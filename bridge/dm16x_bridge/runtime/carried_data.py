"""Carries what the bridge has stored over to a changed file, as it runs or as it starts.

The states and the scenes each record which LEDs they are for. So neither has to be written together
with the file: if the card fails, the next start carries them over in the same way.
"""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING

from dm16x_bridge.changes.light_changes import changes_since
from dm16x_bridge.changes.rewiring import Rewiring
from dm16x_bridge.config.model import Config
from dm16x_bridge.shows.store import ShowStore
from dm16x_bridge.state.led_map import LedMap
from dm16x_bridge.state.model import LightStates, State, with_chain_ids
from dm16x_bridge.state.scene_store import SceneStore
from dm16x_bridge.state.transaction import StateFiles

if TYPE_CHECKING:
    from dm16x_bridge.runtime.bridge import Bridge

_MOST_SENTENCES = 6
_LOG = logging.getLogger(__name__)


class CarriedData:
    """Takes the stored data through one change of a running bridge. A restore extends it."""

    # What a review cannot tell of, since the change replaces it.
    replaced: tuple[str, ...] = ()
    keeps_previous_file = False  # Whether the configuration's `.previous` stays as it is.

    def __init__(self, rewiring: Rewiring, config: Config) -> None:
        self.rewiring = rewiring
        self.config = config
        self.led_map = LedMap.of(config)

    def light_states(self, present: LightStates) -> LightStates:
        return self.rewiring.states(present)

    @asynccontextmanager
    async def changing(self, bridge: "Bridge") -> AsyncIterator[StateFiles]:
        """Yields the state files to commit. The stores change if it is left without an error."""
        async with bridge.scenes.lock:
            yield {}
            await asyncio.to_thread(
                rewire_scenes, bridge.scenes.scene_store, self.config, self.led_map
            )

    async def take_effect(self, bridge: "Bridge") -> None:
        """Brings the rest of the running bridge in line, once the change has been committed."""
        if self.rewiring.new_ids:
            old_checksum = self.rewiring.checksum_with_old_ids(bridge.config)
            await bridge.shows.follow_light_ids(old_checksum, bridge.config.patch_checksum)


def rewire_scenes(store: SceneStore, config: Config, led_map: LedMap) -> None:
    """Makes the scenes fit `config`, whose map is `led_map`. It waits for the disk."""
    if store.led_map is None:
        store.take_rewired(store.scenes, led_map)
    elif store.led_map != led_map:
        store.take_rewired(Rewiring(store.led_map, config).scenes(store.scenes), led_map)


def review_start(led_map: LedMap | None, config: Config) -> list[str]:
    """Logs which lights have other LEDs or ids than in the last run, and returns any warning."""
    items = changes_since(led_map, config, Rewiring(led_map, config)) if led_map else []
    if not items:
        return []
    lines = ["The file has changed since the bridge last ran.", *(item.text for item in items)]
    for line in lines:
        _LOG.warning("%s", line)
    if len(items) > _MOST_SENTENCES:
        lines[_MOST_SENTENCES:] = [f"The log has {len(lines) - _MOST_SENTENCES:,} more changes."]
    return [" ".join(lines)]


def rewired_state(state: State, config: Config, led_map: LedMap, shows: ShowStore) -> State:
    """Returns the state for a file that was edited between two runs."""
    rewiring = Rewiring(state.led_map or led_map, config)
    state = state.with_light_states(rewiring.states(state.light_states()), led_map)
    state.chains = with_chain_ids(state.chains, rewiring.chain_ids)
    if rewiring.new_ids:
        patched = state.overrides.applied_to(config)
        shows.list_anew()
        shows.replace_checksum(rewiring.checksum_with_old_ids(patched), patched.patch_checksum)
    return state
