"""The lights' part of a status frame."""

from typing import Any

import numpy as np

from dm16x_bridge.hardware.chips.driver import Flags
from dm16x_bridge.health.summary import ChainHealth, untested_in_use
from dm16x_bridge.lights.effects import effects_for
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.mixer import Mixer
from dm16x_bridge.lights.pixel_history import id_of
from dm16x_bridge.lights.profile import mode_of
from dm16x_bridge.lights.whites import kelvin_of

Json = dict[str, Any]


def describe_light(light: Light) -> Json:
    """What the configuration says of a light."""
    entry: Json = {
        "name": light.name,
        "chain": light.chain,
        "type": light.type,
        "count": light.count,
        "emitters": list(light.emitters),
        "effects": effects_for(light),
    }
    if light.kelvin_range:
        entry |= dict(zip(("warm_kelvin", "cold_kelvin"), light.kelvin_range, strict=True))
    if light.grid:
        entry["grid"] = vars(light.grid) | dict(zip(("columns", "rows"), light.shape, strict=True))
    if light.dmx:
        last_universe, last_address = light.last_slot
        stated = {key: own for key, own in vars(light.dmx).items() if own is not None}
        entry["dmx"] = stated | {
            "mode_name": mode_of(light).name,
            "last_universe": last_universe,
            "last_address": last_address,
        }
    return entry


class LightStatus:
    """Keeps each light's entry until something that it shows has changed."""

    def __init__(self, mixer: Mixer) -> None:
        self.mixer = mixer
        self._lights = list(mixer.lights.values())
        self._fixed = [describe_light(light) for light in self._lights]
        # Each emitter of each light is one run of these outputs.
        runs = [
            own.outputs[e :: len(own.emitters)]
            for own in self._lights
            for e in range(len(own.emitters))
        ]
        self._order = np.array([output for run in runs for output in run], np.intp)
        self._run_starts = np.cumsum([0, *map(len, runs)])[:-1]
        self._firsts = np.cumsum([0, *(len(light.emitters) for light in self._lights)]).tolist()
        self._made_for: tuple[int, object, object] | None = None
        self._entries: dict[str, Json] = {}
        self._bases: list[Json] = []
        self._homes: list[Json] = []

    def entries(self, health: ChainHealth) -> dict[str, Json]:
        mixer, before = self.mixer, self._made_for
        revision, look = mixer.revision, mixer.console.universe_levels
        stale = not before or before[0] != revision or before[1] is not health
        if self._lights and (stale or (before and before[2] is not look)):
            self._made_for = revision, health, look
            if stale:
                self._bases = self._home_entries(health)
            self._entries = self._with_console(self._bases)
            if mixer.blackout.is_on:
                self._entries = {
                    light_id: entry | {"on": False, "home": state}
                    for (light_id, entry), state in zip(
                        self._entries.items(), self._homes, strict=True
                    )
                }
        return self._entries

    def _home_entries(self, health: ChainHealth) -> list[Json]:
        mixer, entries, self._homes = self.mixer, [], []
        sizes = [len(light.outputs) for light in self._lights]
        counts = self._count(health.untested["open"]), self._count(health.unused)
        untested = map(untested_in_use, sizes, *counts)
        for light, fixed, unknown in zip(self._lights, self._fixed, untested, strict=True):
            home, control = mixer.homes[light.id], mixer.controls.control(light)
            state: Json = {"on": home.on, "brightness": home.brightness, "color": list(home.color)}
            state |= {k: v for k, v in (("kelvin", home.kelvin), ("effect", home.effect)) if v}
            state |= {"speed": home.speed} | (
                {"pixels_id": id_of(home.pixels)} if home.pixels else {}
            )
            if light.type == "cct" and not home.kelvin:
                state["kelvin"] = kelvin_of(light, home.color)
            self._homes.append(state)
            entry = fixed | state | {"source": "home", "control": home.control or light.control}
            entry |= {"untested": unknown, "flashing": light.id in mixer.flashes.lights}
            if light.id in mixer.controls.taken or control == "console":
                entry |= {"source": "console", "home": state}
                if control != "htp":
                    entry = {
                        k: v for k, v in entry.items() if k not in ("kelvin", "effect", "pixels_id")
                    }
            entries.append(entry)
        return entries

    def _count(self, outputs: Flags) -> list[int]:
        """For each light."""
        by_emitter = np.add.reduceat(outputs[self._order], self._run_starts)
        return list(np.add.reduceat(by_emitter, self._firsts[:-1]).tolist())

    def _with_console(self, bases: list[Json]) -> dict[str, Json]:
        """A console's light is as bright as its brightest output, in the mean of its colours."""
        entries = {light.id: base for light, base in zip(self._lights, bases, strict=True)}
        if not any("home" in base for base in bases):
            return entries
        levels = self.mixer.console.levels()[self._order]
        peaks = np.maximum.reduceat(levels, self._run_starts).tolist()
        sums = np.add.reduceat(levels, self._run_starts).tolist()
        for place, (light_id, base) in enumerate(entries.items()):
            if "home" not in base:
                continue
            own = slice(self._firsts[place], self._firsts[place + 1])
            peak, most = max(peaks[own]), max(sums[own])
            if base["control"] == "htp" and base["on"] and base["brightness"] >= peak:
                continue
            color = [round(part / most, 5) for part in sums[own]] if most else base["color"]
            light = self._lights[place]
            base = base | {"kelvin": kelvin_of(light, color)} if light.type == "cct" else base
            entries[light_id] = base | {
                "on": peak > 0,
                "brightness": round(peak, 5),
                "color": color,
            }
        return entries
