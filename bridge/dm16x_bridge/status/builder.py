"""Builds status frames away from the hot path, in short steps."""

import asyncio
import time
from collections.abc import Callable, Iterable

from dm16x_bridge.status.chains import ChainStatus
from dm16x_bridge.status.lights import Json
from dm16x_bridge.status.rig_view import RigView
from dm16x_bridge.status.suggestions import Suggestions, describe_protocols_off
from dm16x_bridge.status.universes import describe_universe
from dm16x_bridge.status.unpatched import describe_unpatched
from dm16x_bridge.status.unshown import describe_unshown

_UNIVERSES_IN_A_STEP = 32


class StatusBuilder:
    """Builds status frames for a rig. `about` gives the fields that describe the bridge."""

    def __init__(self, rig: RigView, about: Callable[[], Json]) -> None:
        self._rig = rig
        self._about = about
        self._chains: dict[str, ChainStatus] = {}
        self._suggestions = Suggestions()

    async def frame(self) -> Json:
        """Returns the whole status. A key is left out where its value would be null.

        A part that has not changed is the same object as before, so `changes` can skip it.
        """
        rig = self._rig
        now = time.monotonic()
        config = rig.config
        chains = {}
        lights = {}
        universes = {}
        for chain_id, status in self._chain_statuses().items():
            health = status.pipeline.bus.health()
            name = config.chains.get(chain_id, status.pipeline.bus.chain).name
            chains[chain_id] = status.entry(name, health)
            lights.update(status.lights.entries(health))
            await asyncio.sleep(0)
        for count, (number, universe) in enumerate(rig.inputs.universes.items(), 1):
            port_address = rig.port_addresses.get(number)
            universes[str(number)] = describe_universe(universe, port_address, now)
            if count % _UNIVERSES_IN_A_STEP == 0:
                await asyncio.sleep(0)
        live = {int(number) for number, entry in universes.items() if entry["state"] == "live"}
        frame = self._about() | {
            "chains": chains,
            "lights": lights,
            "universes": universes,
            "console_live": not live.isdisjoint(config.light_universes),
            "patch": rig.patch_id,
            "blackout": rig.lights.blacked_out,
            "master": rig.lights.master.target,
            "consoles_ignored": rig.lights.ignores_consoles,
            "unpatched": describe_unpatched(rig, now),
            "unshown": [*describe_unshown(rig, now), *self._suggestions.describe(rig, now)],
            "protocols_off": describe_protocols_off(config),
            "overrides": rig.overrides.summary(),
        }
        if pattern := rig.lights.test_pattern:
            frame["pattern"] = {"id": pattern.id, "name": pattern.name}
        return frame

    def light_entries(self, light_ids: Iterable[str]) -> Json:
        """Returns the status frame's entries for just these lights."""
        wanted = set(light_ids)
        entries = {}
        for status in self._chain_statuses().values():
            if on_this_chain := wanted & status.pipeline.mixer.lights.keys():
                found = status.lights.entries(status.pipeline.bus.health())
                entries.update({light_id: found[light_id] for light_id in on_this_chain})
        return entries

    def _chain_statuses(self) -> dict[str, ChainStatus]:
        """Returns the status of each running chain, which lasts as long as its pipeline."""
        statuses = {}
        for chain_id, pipeline in self._rig.pipelines.items():
            status = self._chains.get(chain_id)
            if status is None or status.pipeline is not pipeline:
                status = ChainStatus(pipeline)
            statuses[chain_id] = status
        self._chains = statuses
        return statuses


def changes(old: Json, new: Json) -> Json:
    """Returns the JSON Merge Patch (RFC 7396) that turns one frame into the next."""
    patch: Json = dict.fromkeys(old.keys() - new.keys())
    for key, value in new.items():
        before = old.get(key)
        if value is before or value == before:
            continue
        if isinstance(value, dict) and isinstance(before, dict):
            patch[key] = changes(before, value)
        else:
            patch[key] = value
    return patch
