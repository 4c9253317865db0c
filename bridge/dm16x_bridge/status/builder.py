"""Builds status frames away from the hot path, in short steps."""

import asyncio
import time
from collections.abc import Callable, Iterable

from dm16x_bridge.status.chains import ChainStatus
from dm16x_bridge.status.inputs import describe_universe, describe_unpatched
from dm16x_bridge.status.lights import Json
from dm16x_bridge.status.rig_view import RigView
from dm16x_bridge.status.suggestions import Suggestions, describe_protocols_off
from dm16x_bridge.status.unshown import describe_unshown

_UNIVERSES_IN_A_STEP = 32


class StatusBuilder:
    def __init__(self, rig: RigView, about: Callable[[], Json]) -> None:
        self._rig, self._about = rig, about
        self._chains: dict[str, ChainStatus] = {}
        self._suggestions = Suggestions()

    async def frame(self) -> Json:
        """A key is left out where its value would be null. Unchanged parts keep their identity."""
        rig, now = self._rig, time.monotonic()
        config, chains, lights, universes = rig.config, {}, {}, {}
        for chain_id, status in self._current().items():
            health = status.pipeline.bus.health()
            name = config.chains.get(chain_id, status.pipeline.bus.chain).name
            chains[chain_id] = status.entry(name, health)
            lights.update(status.lights.entries(health))
            await asyncio.sleep(0)
        for place, (number, universe) in enumerate(rig.inputs.universes.items(), 1):
            universes[str(number)] = describe_universe(
                universe, rig.port_addresses.get(number), now
            )
            if place % _UNIVERSES_IN_A_STEP == 0:
                await asyncio.sleep(0)
        frame = self._about() | {
            "chains": chains,
            "lights": lights,
            "universes": universes,
            "console_live": any(entry["state"] == "live" for entry in universes.values()),
            "patch": rig.patch_id,
            "blackout": rig.blacked_out,
            "consoles_ignored": rig.ignores_consoles,
            "unpatched": describe_unpatched(rig, now),
            "unshown": [*describe_unshown(rig, now), *self._suggestions.describe(rig, now)],
            "protocols_off": describe_protocols_off(config),
            "overrides": rig.overrides.summary(),
        }
        if pattern := rig.test_pattern:
            frame["pattern"] = {"id": pattern.id, "name": pattern.name}
        return frame

    def light_entries(self, light_ids: Iterable[str]) -> Json:
        wanted, entries = set(light_ids), {}
        for status in self._current().values():
            if own := wanted & status.pipeline.mixer.lights.keys():
                found = status.lights.entries(status.pipeline.bus.health())
                entries.update({light_id: found[light_id] for light_id in own})
        return entries

    def _current(self) -> dict[str, ChainStatus]:
        kept = self._chains
        self._chains = {
            i: kept[i] if i in kept and kept[i].pipeline is pipeline else ChainStatus(pipeline)
            for i, pipeline in self._rig.pipelines.items()
        }
        return self._chains


def changes(old: Json, new: Json) -> Json:
    """The JSON Merge Patch (RFC 7396) that turns one frame into the next."""
    patch: Json = dict.fromkeys(old.keys() - new.keys())
    for key, value in new.items():
        before = old.get(key)
        if value is not before and value != before:
            both = isinstance(value, dict) and isinstance(before, dict)
            patch[key] = changes(before, value) if both else value  # type: ignore[arg-type]
    return patch
