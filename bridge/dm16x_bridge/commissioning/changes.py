"""Turns what set-up found into a new file, and says in words what that changes.

Everything in the file that still fits the chain stays as it is, with its comments.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from dm16x_bridge.commissioning.draft import (
    Draft,
    Values,
    as_config,
    free_id,
    with_chip,
    with_count,
)
from dm16x_bridge.commissioning.pixels import wiring_entry
from dm16x_bridge.commissioning.survey import Survey
from dm16x_bridge.config import edit
from dm16x_bridge.config.model import Config
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.lights.light import EMITTERS, Light
from dm16x_bridge.text import quoted

_WIRING_KEYS = ("output", "outputs", "order", "count")
_SETTING_NAMES = {
    "chip": "the type of chip",
    "count": "the number of chips",
    "spi": "the bus",
    "speed_hz": "the data clock",
    "pins": "the GPIO lines",
    "pwm_clock": "the PWM clock",
    "readback": "readback",
}
_SETTING_SENTENCES = {
    "layout": "Stores where the chips keep their trims and their status, as far as that was found.",
    "mirrored": "Reverses the order of each chip's outputs.",
    "trims_reversed": "Reverses the order in which the chips get their trims.",
}


@dataclass
class Proposal:
    """Holds the file that saving would write, and what the owner is told about it."""

    values: Values  # The whole file after the change.
    changes: list[str] = field(default_factory=list)  # A sentence for each.
    kept: list[str] = field(default_factory=list)  # The names of the lights that stay as they are.
    new_lights: list[Values] = field(default_factory=list)  # Their entries.
    dark: list[int] = field(default_factory=list)  # Outputs in a light, with no working LED.


def plan_changes(raw: bytes, draft: Draft, survey: Survey, name: str) -> Proposal:
    """Work out the changes to the file as it is now. Raises RefusedError if they do not fit it."""
    values: Values = edit.read_tree(raw)
    before = as_config(values)
    chain_id = draft.job.chain.id
    checked = {light.id: light.outputs for light in draft.job.lights}
    now = {light.id: light.outputs for light in before.lights_on(chain_id)}
    if survey.rewired and now != checked:
        raise RefusedError("The chain's lights have changed since set-up began. Start it again.")
    plan = Proposal(dict(values))
    if not before.chains:
        plan.values = {"version": 1, "ddp": True} | values
    _change_chain(plan, before, draft, survey)
    _change_lights(plan, before, chain_id, survey)
    _add_lights(plan, chain_id, survey, name)
    after = as_config(plan.values)
    if survey.leds is not None:
        used = ~after.chains[chain_id].unused_outputs(after.lights_on(chain_id))
        plan.dark = [at for at in range(len(used)) if used[at] and at not in survey.leds]
    return plan


def found_entry(draft: Draft, survey: Survey) -> Values:
    """Return the chain's entry with all corrections."""
    corrections = dict(survey.verdicts.corrections)
    entry = dict(draft.job.entry)
    if "chip" in corrections:
        entry = with_chip(entry, survey.settings.spec.name)
    # With the type of chip in doubt, a stated count stays, unless new lights need the found one.
    if "count" in corrections or draft.entry_in_file is None or survey.new_lights:
        entry = with_count(entry, draft.job.chain, survey.settings.count)
    if draft.entry_in_file is None:
        entry = {"id": entry["id"], "chip": entry["chip"], "count": survey.settings.count} | entry
    if survey.unused:
        entry["unused"] = survey.unused
    return entry | corrections


def _change_chain(plan: Proposal, before: Config, draft: Draft, survey: Survey) -> None:
    chain, entry = draft.job.chain, found_entry(draft, survey)
    entries = dict(zip(before.chains, plan.values.get("chains") or [], strict=True))
    if (draft.entry_in_file is None) == (chain.id in entries):
        raise RefusedError("The file's chains have changed since set-up began. Start it again.")
    if draft.entry_in_file is None:
        chips = f"{survey.settings.count} × {survey.settings.spec.name.upper()}"
        plan.changes.append(f"Adds a chain of {chips} on {chain.wiring.spi}.")
        entries[chain.id] = entry
    else:
        # Only what set-up itself has changed goes in, so an edit made meanwhile stays.
        current = entries[chain.id] = dict(entries[chain.id])
        for key in dict.fromkeys([*entry, *draft.entry_in_file]):
            old, new = draft.entry_in_file.get(key), edit.as_node(entry.get(key))
            if old != new:
                plan.changes.append(_setting_change(key, old, new))
                current[key] = new
                if new is None:
                    del current[key]
    plan.values["chains"] = list(entries.values())


def _change_lights(plan: Proposal, before: Config, chain_id: str, survey: Survey) -> None:
    """Keep, shorten or rewire the lights that the file has."""
    written = plan.values.get("lights")
    if not written:
        if survey.new_lights:
            _write_out_default_lights(plan, before, chain_id)
        return
    end = as_config({"chains": plan.values["chains"]}).chains[chain_id].settings.outputs
    entries = []
    for light, entry in zip(before.lights.values(), written, strict=True):
        needs_chain = len(plan.values["chains"]) > 1 and "chain" not in entry
        changed: Values | None = entry | {"chain": light.chain} if needs_chain else entry
        if changed and light.chain == chain_id:
            changed = _refitted(plan, light, changed, survey, end)
        if changed:
            entries.append(changed)
    plan.values["lights"] = entries


def _refitted(
    plan: Proposal, light: Light, entry: Values, survey: Survey, end: int
) -> Values | None:
    """Return a light's entry for a chain of `end` outputs, or None if no pixel is left."""
    size, name = len(light.emitters), quoted(light.name)
    pixels = [light.outputs[at : at + size] for at in range(0, len(light.outputs), size)]
    outputs = [output for pixel in pixels if max(pixel) < end for output in pixel]
    rewired = survey.rewired.get(light.id)
    if rewired:
        outputs = rewired
        plan.changes.append(f"Gives the light {name} the outputs on which you saw its colours.")
    left = len(outputs) // size
    if not left:
        plan.changes.append(f"Removes the light {name}, as the chain no longer has its outputs.")
        return None
    if outputs == list(light.outputs):
        plan.kept.append(light.name)
        return entry
    wired = wiring_entry(light.type, outputs)
    entry = {key: value for key, value in entry.items() if key not in _WIRING_KEYS or key in wired}
    if left < light.count:
        plan.changes.append(f"Shortens the light {name} from {light.count} pixels to {left}.")
        if "grid" in entry and light.grid and light.grid.width > left:
            entry["grid"] = entry["grid"] | {"width": left}
        if light.dmx and light.dmx.group > left:
            entry["dmx"] = entry["dmx"] | {"group": left}
    return entry | wired


def _write_out_default_lights(plan: Proposal, before: Config, chain_id: str) -> None:
    """A file with no lights has a dimmer for each chain. Those of the other chains must stay."""
    plan.values["lights"] = []
    for light in before.lights.values():
        if light.chain == chain_id:
            plan.changes.append(f"Replaces {quoted(light.name)}, a dimmer over the whole chain.")
        elif light.dmx:
            about = {"id": light.id, "name": light.name, "chain": light.chain}
            dmx = {"universe": light.dmx.universe, "address": light.dmx.address}
            plan.values["lights"].append(about | {"count": light.count, "dmx": dmx})


def _add_lights(plan: Proposal, chain_id: str, survey: Survey, name: str) -> None:
    stem = re.sub(r"\W+", "-", name.lower()).strip("-")[:50] or "light"
    for found in survey.new_lights:
        entries = plan.values.get("lights") or []
        patched = as_config(plan.values) if entries else None
        universe = max(patched.universes, default=0) + 1 if patched else 1
        entry = {
            "id": free_id(stem, patched.lights if patched else ()),
            "name": f"{name[:50]} {found.label}" if found.label else name,
            "chain": chain_id,
            "type": found.type,
            **wiring_entry(found.type, found.outputs),
            "transition_s": 0.4,
            "dmx": {"universe": universe, "address": 1},
        }
        plan.values["lights"] = [*entries, entry]
        plan.new_lights.append(entry)
        pixels = len(found.outputs) // len(EMITTERS[found.type])
        noun = "dimmer" if found.type == "dimmer" else f"{found.type.upper()} pixel"
        label = f" ({found.label})" if found.label else ""
        plan.changes.append(
            f"Adds a light of {pixels} {noun}{'s' * (pixels > 1)}{label} in universe {universe}."
        )


def _setting_change(key: str, old: Any, new: Any) -> str:
    if key in _SETTING_SENTENCES and new is not None:
        return _SETTING_SENTENCES[key]
    setting = _SETTING_NAMES.get(key, f'the setting "{key}"')
    old = old or {"count": "1"}.get(key)
    if new is None:
        return f"Removes {setting}, which was {_in_words(old)}."
    if old is None:
        return f"Sets {setting} to {_in_words(new)}."
    return f"Changes {setting} from {_in_words(old)} to {_in_words(new)}."


def _in_words(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {_in_words(part)}" for key, part in value.items())
    if isinstance(value, list):
        return ", ".join(map(_in_words, value)) if len(value) <= 8 else f"{len(value)} values"
    return {"true": "on", "false": "off"}.get(str(value), str(value))
