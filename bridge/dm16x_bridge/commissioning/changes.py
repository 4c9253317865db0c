"""Turns what set-up found into a new file, and says in words what that changes.

Everything in the file that still fits the chain stays as it is, with its comments.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from dm16x_bridge.commissioning.draft import (
    Draft,
    Values,
    as_config,
    with_chip,
    with_count,
)
from dm16x_bridge.commissioning.survey import Survey
from dm16x_bridge.config import edit
from dm16x_bridge.config.ids import free_id
from dm16x_bridge.config.model import Config
from dm16x_bridge.config.pinning import Placed, implied_entry, pinned, resized, wiring_entry
from dm16x_bridge.config.refitting import refitted
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.lights.light import EMITTERS, Light
from dm16x_bridge.text import quoted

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
    changes: list[str] = field(default_factory=list)  # One sentence for each change.
    new_lights: list[Values] = field(default_factory=list)  # The file's entry for each.
    dark: list[int] = field(default_factory=list)  # Outputs in a light, with no working LED.


def plan_changes(raw: bytes, draft: Draft, survey: Survey, name: str) -> Proposal:
    """Works out the changes to the file as it is now. Raises RefusedError if they do not fit it."""
    values: Values = edit.read_tree(raw)
    before = as_config(values)
    chain_id = draft.job.chain.id
    checked = {light.id: light.outputs for light in draft.job.lights}
    in_file = {light.id: light.outputs for light in before.lights_on(chain_id)}
    if survey.rewired and in_file != checked:
        raise RefusedError("The chain's lights have changed since set-up began. Start it again.")
    proposal = Proposal(dict(values))
    if not before.chains:
        proposal.values = {"version": 1, "ddp": True} | values
    _change_chain(proposal, before, draft, survey)
    _change_lights(proposal, before, chain_id, survey)
    _add_lights(proposal, chain_id, survey, name, [*before.lights] if values.get("lights") else [])
    after = as_config(proposal.values)
    if survey.leds is not None:
        used = ~after.chains[chain_id].unused_outputs(after.lights_on(chain_id))
        proposal.dark = [
            output for output, is_used in enumerate(used) if is_used and output not in survey.leds
        ]
    return proposal


def found_entry(draft: Draft, survey: Survey) -> Values:
    """Returns the chain's entry with all corrections."""
    corrections = dict(survey.verdicts.corrections)
    entry = dict(draft.job.entry)
    if "chip" in corrections:
        entry = with_chip(entry, survey.settings.spec.name)
    # While the type of chip is unsure, a stated count stays, unless new lights need another.
    if "count" in corrections or draft.entry_in_file is None or survey.new_lights:
        entry = with_count(entry, draft.job.chain, survey.settings.count)
    if draft.entry_in_file is None:
        entry = {"id": entry["id"], "chip": entry["chip"], "count": survey.settings.count} | entry
    if survey.unused:
        entry["unused"] = survey.unused
    return entry | corrections


def _change_chain(proposal: Proposal, before: Config, draft: Draft, survey: Survey) -> None:
    """Adds the chain's entry to the proposal, or changes the entry that the file has."""
    chain = draft.job.chain
    entry = found_entry(draft, survey)
    entries = dict(zip(before.chains, proposal.values.get("chains") or [], strict=True))
    was_in_file = draft.entry_in_file is not None
    if was_in_file != (chain.id in entries):
        raise RefusedError("The file's chains have changed since set-up began. Start it again.")
    if draft.entry_in_file is None:
        chips = f"{survey.settings.count} × {survey.settings.spec.name.upper()}"
        proposal.changes.append(f"Adds a chain of {chips} on {chain.wiring.spi}.")
        entries[chain.id] = entry
    else:
        # Only what set-up itself has changed goes in, so an edit made meanwhile stays.
        current = dict(entries[chain.id])
        entries[chain.id] = current
        for key in dict.fromkeys([*entry, *draft.entry_in_file]):
            old = draft.entry_in_file.get(key)
            new = edit.as_node(entry.get(key))
            if old != new:
                proposal.changes.append(_setting_change(key, old, new))
                current[key] = new
                if new is None:
                    del current[key]
    proposal.values["chains"] = list(entries.values())


def _change_lights(proposal: Proposal, before: Config, chain_id: str, survey: Survey) -> None:
    """Keeps, resizes or rewires the lights that the file has. None moves to other LEDs by that."""
    written = proposal.values.get("lights")
    if not written:
        if survey.new_lights:
            _write_out_default_lights(proposal, before, chain_id)
        return
    settings = as_config({"chains": proposal.values["chains"]}).chains[chain_id].settings
    lights = list(before.lights.values())
    placed = []
    for light, written_entry in zip(lights, written, strict=True):
        entry = written_entry
        if len(proposal.values["chains"]) > 1 and "chain" not in entry:
            entry = entry | {"chain": light.chain}
        after: Light | None = light
        if light.chain == chain_id:
            old = before.chains[chain_id].settings
            after = refitted(light, old, settings, lights)
            if after and (rewired := survey.rewired.get(light.id)):
                after = replace(after, outputs=rewired)
            _tell_of(proposal, light, after, survey)
        if after:
            placed.append(Placed(resized(entry, light, after), light.chain, after.outputs))
    proposal.values["lights"] = pinned(placed)


def _tell_of(proposal: Proposal, light: Light, after: Light | None, survey: Survey) -> None:
    """Says what becomes of a light, unless it keeps its LEDs."""
    name = quoted(light.name)
    if after is None:
        proposal.changes.append(
            f"Removes the light {name}, as the chain no longer has its outputs."
        )
        return
    if light.id in survey.rewired:
        proposal.changes.append(f"Gives the light {name} the outputs on which you saw its colours.")
    if after.count != light.count:
        verb = "Shortens" if after.count < light.count else "Widens"
        proposal.changes.append(
            f"{verb} the light {name} from {light.count} pixels to {after.count}."
        )


def _write_out_default_lights(proposal: Proposal, before: Config, chain_id: str) -> None:
    """Lists the other chains' dimmers, which a file with no lights only implies."""
    proposal.values["lights"] = []
    for light in before.lights.values():
        if light.chain == chain_id:
            proposal.changes.append(
                f"Replaces {quoted(light.name)}, a dimmer over the whole chain."
            )
        else:
            proposal.values["lights"].append(implied_entry(light))


def _add_lights(
    proposal: Proposal, chain_id: str, survey: Survey, name: str, taken: list[str]
) -> None:
    """Adds each new light to the proposal, at the start of the next free universe.

    None gets an id of `taken`, since scenes may still name a light that is removed.
    """
    for found in survey.new_lights:
        entries = proposal.values.get("lights") or []
        patched = as_config(proposal.values) if entries else None
        universe = max(patched.universes, default=0) + 1 if patched else 1
        entry = {
            "id": free_id(name, "light", [*taken, *(patched.lights if patched else ())]),
            "name": f"{name[:50]} {found.label}" if found.label else name,
            "chain": chain_id,
            "type": found.type,
            **wiring_entry(found.type, found.outputs),
            "transition_s": 0.4,
            "dmx": {"universe": universe, "address": 1},
        }
        proposal.values["lights"] = [*entries, entry]
        proposal.new_lights.append(entry)
        pixels = len(found.outputs) // len(EMITTERS[found.type])
        noun = "dimmer" if found.type == "dimmer" else f"{found.type.upper()} pixel"
        label = f" ({found.label})" if found.label else ""
        proposal.changes.append(
            f"Adds a light of {pixels} {noun}{'s' * (pixels > 1)}{label} in universe {universe}."
        )


def _setting_change(key: str, old: Any, new: Any) -> str:
    """Returns the sentence that tells the owner of one changed setting."""
    if key in _SETTING_SENTENCES and new is not None:
        return _SETTING_SENTENCES[key]
    setting = _SETTING_NAMES.get(key, f'the setting "{key}"')
    if not old:
        old = "1" if key == "count" else None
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
