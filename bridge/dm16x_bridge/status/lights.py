"""Builds the lights' part of a status frame."""

from typing import Any

import numpy as np

from dm16x_bridge.hardware.chips.driver import Flags
from dm16x_bridge.health.summary import ChainHealth, untested_in_use
from dm16x_bridge.lights.effects import effects_for
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.lettering import can_show_text, missing_characters
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.mixer import Mixer
from dm16x_bridge.lights.pixel_history import id_of
from dm16x_bridge.lights.profile import mode_of
from dm16x_bridge.lights.whites import kelvin_of

Json = dict[str, Any]
# These say nothing of what a console shows.
_HOME_ONLY_KEYS = "kelvin", "effect", "pixels_id", "palette", "picture", "text"


def describe_light(light: Light) -> Json:
    """Returns what the configuration says of a light."""
    entry: Json = {
        "name": light.name,
        "chain": light.chain,
        "type": light.type,
        "count": light.count,
        "emitters": list(light.emitters),
        "effects": effects_for(light),
    }
    if light.kelvin_range:
        warm, cold = light.kelvin_range
        entry |= {"warm_kelvin": warm, "cold_kelvin": cold}
    if light.grid:
        columns, rows = light.shape
        entry["grid"] = vars(light.grid) | {"columns": columns, "rows": rows}
    if light.dmx:
        last_universe, last_address = light.last_slot
        stated = {key: value for key, value in vars(light.dmx).items() if value is not None}
        entry["dmx"] = stated | {
            "mode_name": mode_of(light).name,
            "last_universe": last_universe,
            "last_address": last_address,
        }
    return entry


def _describe_home(light: Light, home: HomeState) -> Json:
    state: Json = {"on": home.on, "brightness": home.brightness, "color": list(home.color)}
    if home.kelvin:
        state["kelvin"] = home.kelvin
    if home.effect:
        state["effect"] = home.effect
    state["speed"] = home.speed
    if home.pixels:
        state["pixels_id"] = id_of(home.pixels)
    if home.palette:
        state["palette"] = home.palette
    if home.picture:
        state["picture"] = home.picture
    if home.text:
        state["text"] = home.text
    if home.text and can_show_text(light) and (missing := missing_characters(light, home.text)):
        state["missing_characters"] = missing
    if light.type == "cct" and not home.kelvin:
        state["kelvin"] = kelvin_of(light, home.color)
    return state


class LightStatus:
    """Builds the entries of one chain's lights, and keeps them until what they show has changed."""

    def __init__(self, mixer: Mixer) -> None:
        self.mixer = mixer
        self._lights = list(mixer.lights.values())
        self._config_entries = [describe_light(light) for light in self._lights]
        # A run is the outputs of one emitter of one light, such as all the reds of a strip.
        # With the runs laid end to end, numpy can sum them all in one call.
        runs = [
            light.outputs[emitter :: len(light.emitters)]
            for light in self._lights
            for emitter in range(len(light.emitters))
        ]
        self._outputs_by_run = np.array([output for run in runs for output in run], np.intp)
        self._run_starts = np.cumsum([0, *map(len, runs)])[:-1]
        emitter_counts = [len(light.emitters) for light in self._lights]
        self._first_runs = np.cumsum([0, *emitter_counts]).tolist()  # Of each light, then the end.
        # The entries were made for these three.
        self._revision: int | None = None
        self._health: ChainHealth | None = None
        self._universe_levels: object = None
        self._home_states: list[Json] = []
        self._entries_without_levels: list[Json] = []
        self._entries: dict[str, Json] = {}

    def entries(self, health: ChainHealth) -> dict[str, Json]:
        """Returns each light's entry, by its id."""
        mixer = self.mixer
        revision = mixer.revision
        universe_levels = mixer.console.universe_levels, mixer.show.universe_levels
        is_stale = revision != self._revision or health is not self._health
        if not self._lights or (not is_stale and universe_levels == self._universe_levels):
            return self._entries
        self._revision = revision
        self._health = health
        self._universe_levels = universe_levels
        if is_stale:
            self._home_states = [
                _describe_home(light, mixer.homes[light.id]) for light in self._lights
            ]
            self._entries_without_levels = self._describe_without_levels(health)
        entries = self._with_console_levels(self._entries_without_levels)
        if mixer.blackout.is_on:
            for light, state in zip(self._lights, self._home_states, strict=True):
                entries[light.id] = entries[light.id] | {"on": False, "home": state}
        self._entries = entries
        return entries

    def _describe_without_levels(self, health: ChainHealth) -> list[Json]:
        """Returns each light's entry, but for the levels that a console or a show gives it."""
        mixer = self.mixer
        untested = self._count_by_light(health.untested["open"])
        unused = self._count_by_light(health.unused)
        entries = []
        for index, light in enumerate(self._lights):
            state = self._home_states[index]
            entry = self._config_entries[index] | state
            entry["source"] = "home"
            entry["control"] = mixer.homes[light.id].control or light.control
            entry["untested"] = untested_in_use(len(light.outputs), untested[index], unused[index])
            entry["flashing"] = light.id in mixer.flashes.lights
            if messages := mixer.messages.messages_of(light.id):
                entry["messages"] = [message.text for message in messages]
            control = mixer.controls.control(light)
            is_in_show = light.id in mixer.controls.in_show
            if light.id in mixer.controls.parts.levels:
                entry["show_level"] = mixer.controls.parts.levels[light.id]
            if cover := mixer.covers.get(light.id):
                for key in _HOME_ONLY_KEYS:
                    entry.pop(key, None)
                entry |= _describe_home(light, cover) | {"source": "show", "home": state}
            elif is_in_show or light.id in mixer.controls.taken or control == "console":
                entry |= {"source": "show" if is_in_show else "console", "home": state}
                if control != "htp":
                    for key in _HOME_ONLY_KEYS:
                        entry.pop(key, None)
                parts = mixer.controls.parts
                if not is_in_show and (light.id in parts.in_show or light.id in parts.covers):
                    entry["show_below"] = True
            entries.append(entry)
        return entries

    def _count_by_light(self, flags: Flags) -> list[int]:
        """Returns for each light how many of its outputs are flagged."""
        by_run = np.add.reduceat(flags[self._outputs_by_run], self._run_starts)
        return list(np.add.reduceat(by_run, self._first_runs[:-1]).tolist())

    def _with_console_levels(self, bases: list[Json]) -> dict[str, Json]:
        """Returns the entries by id, with the levels of the lights that a console or a show has.

        Such a light is as bright as its brightest output, in the mean colour of its pixels.
        """
        entries = {light.id: base for light, base in zip(self._lights, bases, strict=True)}
        if not any(base["source"] != "home" for base in bases):
            return entries
        levels = self.mixer.slot_levels()[self._outputs_by_run]
        peaks = np.maximum.reduceat(levels, self._run_starts).tolist()
        sums = np.add.reduceat(levels, self._run_starts).tolist()
        for index, (light, base) in enumerate(zip(self._lights, bases, strict=True)):
            if base["source"] == "home" or light.id in self.mixer.covers:
                continue
            runs = slice(self._first_runs[index], self._first_runs[index + 1])
            peak = max(peaks[runs])
            if base["control"] == "htp" and base["on"] and base["brightness"] >= peak:
                continue
            largest = max(sums[runs])
            color = [round(part / largest, 5) for part in sums[runs]] if largest else base["color"]
            entry = base | {"on": peak > 0, "brightness": round(peak, 5), "color": color}
            if light.type == "cct":
                entry["kelvin"] = kelvin_of(light, color)
            entries[light.id] = entry
        return entries
