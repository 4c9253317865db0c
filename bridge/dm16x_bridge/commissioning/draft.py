"""Builds the chain that set-up starts from: the file's, with what the owner has chosen on top."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from dm16x_bridge.commissioning import wiring
from dm16x_bridge.commissioning.survey import SetupRequest
from dm16x_bridge.config import edit
from dm16x_bridge.config.ids import free_id
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.model import SIMULATED, Chain, Config
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.config.refitting import renumbered
from dm16x_bridge.errors import NotFoundError, RefusedError
from dm16x_bridge.hardware.chips import currents
from dm16x_bridge.hardware.chips.catalog import CHIPS
from dm16x_bridge.text import quoted

Values = dict[str, Any]
_FOR_ANY_CHIP = ("id", "name", "spi", "gpio", "on_stop", "readback")


@dataclass(frozen=True)
class Choices:
    """Holds what the owner says of the wiring. None keeps the file's value, or the usual one."""

    board: str  # A chip, or the Colors Shield.
    chain: str | None = None  # The id of the chain to check again. By default, that on the bus.
    spi: str | None = None
    pins: Mapping[str, int | None] = field(default_factory=dict)  # None: the pin is not wired.
    readback: bool | None = None
    count: int | None = None
    pwm_clock: float | str | None = None  # An oscillator's rate in Hz, or "pi".
    thorough: bool = False


@dataclass(frozen=True)
class Draft:
    """Holds the job for set-up, and the file's entry that its result is compared with."""

    job: SetupRequest
    entry_in_file: Values | None  # As it stood when set-up began. None for a new chain.


def draft_of_choices(raw: bytes, choices: Choices) -> Draft:
    """Starts from the owner's choices. Raises RefusedError if they make no valid chain."""
    values: Values = edit.read_tree(raw)
    config = as_config(values)
    entries = dict(zip(config.chains, values.get("chains") or [], strict=True))
    old = _chain_meant(config, choices)
    if old is None:
        entry = {"id": free_id("Main", "chain", config.chains)} | wiring.usual_chain(choices.board)
    else:
        entry = _for_board(entries[old.id], old, choices.board)
    entry = _with_choices(entry, old, choices)
    others = [other for chain_id, other in entries.items() if not old or chain_id != old.id]
    *_, chain = as_config({"chains": [*others, entry]}).chains.values()
    lights = config.lights_on(chain.id) if values.get("lights") else []
    is_new = old is None and not chain.settings.rext_ohms
    job = SetupRequest(
        chain, entry, lights, is_new=is_new, finds_lights=True, thorough=choices.thorough
    )
    if old:
        job = _with_matrix_of(config, job)
    return Draft(job, entries[old.id] if old else None)


def draft_of_chain(raw: bytes, config: Config, chain_id: str, *, finds_lights: bool) -> Draft:
    """Starts a thorough check of a chain just as its file states it."""
    values: Values = edit.read_tree(raw)
    entry = values["chains"][list(config.chains).index(chain_id)]
    lights = config.lights_on(chain_id) if values.get("lights") else []
    job = SetupRequest(
        config.chains[chain_id], entry, lights, finds_lights=finds_lights, thorough=True
    )
    return Draft(_with_matrix_of(config, job), entry)


def _with_matrix_of(config: Config, job: SetupRequest) -> SetupRequest:
    """Adds what it takes to find a matrix's lights again, if its number of boards changes."""
    settings = config.chains[job.chain.id].settings
    if not settings.matrix:
        return job
    return replace(job, matrix_in_file=settings, all_lights=list(config.lights.values()))


def with_count(entry: Values, chain: Chain, chips: int) -> Values:
    """Changes a chain's count, and resizes its lists to match. New chips get the lowest trim."""
    settings = chain.settings
    if chips == settings.count:
        return entry
    resized = entry | {"count": chips}
    size = settings.spec.outputs
    per_chip = ("global_brightness", "current_ma") if settings.spec.rext_pins == 1 else ()
    for key in (*per_chip, "dot_correction"):
        trims = settings.global_brightness if key in per_chip else settings.dot_correction
        for_one_chip = 1 if key in per_chip else size
        listed = entry.get(key)
        if isinstance(listed, list) and len(listed) == len(trims) > for_one_chip:
            lowest = listed[trims.index(min(trims))]
            length = chips * for_one_chip
            resized[key] = (listed + [lowest] * length)[:length]
    power = dict(entry.get("power") or {})
    for key in ("led_forward_v", "led_series_ohms"):
        listed = power.get(key)
        if isinstance(listed, list) and len(listed) == settings.pins:
            power[key] = (listed * chips)[: chips * size]
            resized["power"] = power
    unused = renumbered(chain.unused, settings, replace(settings, count=chips))
    if unused != list(chain.unused):
        resized["unused"] = unused
    return resized


def as_config(values: Values) -> Config:
    """Checks values as if they were the file. Raises RefusedError with their mistakes."""
    try:
        return parse_config(json.dumps(values, ensure_ascii=False).encode(), may_be_empty=True)
    except ConfigError as error:
        messages = (problem.message for problem in error.problems)
        raise RefusedError("\n".join(text[0].upper() + text[1:] for text in messages)) from None


def _chain_meant(config: Config, choices: Choices) -> Chain | None:
    """Returns the file's chain that the owner named, or that is on the chosen bus, if any."""
    if choices.chain is not None:
        if choices.chain not in config.chains:
            raise NotFoundError(f"There is no chain {quoted(choices.chain)}.")
        return config.chains[choices.chain]
    bus = re.sub(r"\.\d+$", "", choices.spi or wiring.FIRST_BUS)
    on_bus = (chain for chain in config.chains.values() if chain.wiring.bus == bus != SIMULATED)
    return next(on_bus, None)


def _for_board(entry: Values, old: Chain, board: str) -> Values:
    """Returns a chain's entry for the chosen board. Another type of chip gets no more current."""
    usual = wiring.usual_chain(board)
    old_spec = old.settings.spec
    spec = CHIPS[usual["chip"]].spec
    if board == wiring.COLORS_SHIELD and old_spec == spec:
        return entry if old.settings.matrix else entry | usual | {"spi": entry["spi"]}
    if old_spec == spec:
        return entry
    if old_spec.terminals == spec.terminals:
        return with_chip(entry, spec.name)
    changed = usual | {key: entry[key] for key in _FOR_ANY_CHIP if key in entry}
    if board == wiring.COLORS_SHIELD:
        changed["readback"] = False
    elif old.settings.rext_ohms:
        changed["rext_ohms"] = min(old.settings.rext_ohms)
    if old.policy.budget_ma:
        changed["power"] = {"budget_ma": old.policy.budget_ma}
    return changed | _trim_as_low_as(old, changed)


def with_chip(entry: Values, chip: str) -> Values:
    """Changes between the DM633 and the DM634, and drops settings that the new one lacks."""
    foreign = set(CHIPS[str(entry["chip"]).strip().lower()].spec.features)
    foreign -= set(CHIPS[chip].spec.features)
    return {key: value for key, value in entry.items() if key not in foreign} | {"chip": chip}


def _trim_as_low_as(old: Chain, entry: Values) -> Values:
    """Returns the trim at which another chip gives at most the old chain's lowest current."""
    settings = as_config({"chains": [entry]}).chains[old.id].settings
    spec = settings.spec
    old_spec = old.settings.spec
    old_ma = currents.output_currents_ma(old.settings)
    if old_ma is not None and settings.rext_ohms:
        share = float(old_ma.min()) / currents.set_current_ma(spec, min(settings.rext_ohms))
    else:
        share = 1.0
        if old_spec.max_global_brightness:
            share *= (min(old.settings.global_brightness) + 1) / (old_spec.default_brightness + 1)
        if old_spec.max_dot_correction:
            offset = old_spec.trim_offset
            lowest = min(old.settings.dot_correction) + offset
            share *= lowest / (old_spec.max_dot_correction + offset)
    if share >= 1:
        return {}
    key = "global_brightness" if spec.max_global_brightness else "dot_correction"
    return {key: max(math.floor(share * spec.trim_steps) - spec.trim_offset, 0)}


def _with_choices(entry: Values, old: Chain | None, choices: Choices) -> Values:
    """Puts in the choices that differ, so that the file keeps its way of writing the rest."""
    entry = dict(entry)
    if choices.spi and not (old and old.wiring.spi == choices.spi):
        entry["spi"] = choices.spi
    pins = dict(entry.get("pins") or {})
    for pin, line in choices.pins.items():
        if line is None:
            pins.pop(pin, None)
        elif not (old and pin in pins and old.wiring.pins.get(pin) == line):
            pins[pin] = line
    if pins:
        entry["pins"] = pins
    if choices.readback is not None and choices.board != wiring.COLORS_SHIELD:
        is_as_stated = old and old.settings.readback == choices.readback and not old.simulated
        if not is_as_stated:
            entry["readback"] = choices.readback
    elif not (choices.count or "readback" in entry or "matrix" in entry):
        entry["readback"] = True  # Nothing else could count the chips.
    clock = old.wiring.pwm_clock if old and "pwm_clock" in entry else None
    is_from_pi = bool(clock and (clock.gpio is not None or clock.pwm))
    if choices.pwm_clock == "pi":
        if not is_from_pi:
            entry["pwm_clock"] = wiring.PI_CLOCK
    elif choices.pwm_clock and (is_from_pi or not clock or clock.hz != choices.pwm_clock):
        entry["pwm_clock"] = f"{float(choices.pwm_clock) / 1e6:g} MHz"
    if choices.count:
        *_, chain = as_config({"chains": [entry]}).chains.values()
        entry = with_count(entry, chain, choices.count)
    return entry
