"""Checks the lights' entries against their chains and each other."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.config import schema
from dm16x_bridge.config.model import Chain
from dm16x_bridge.config.problems import Place
from dm16x_bridge.config.trims import spread
from dm16x_bridge.lights.light import EMITTERS, Dmx, Grid, Light
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.protocols.sacn import MAX_UNIVERSE
from dm16x_bridge.text import closest, either, quoted

# The letters of `order` that each type of light takes.
LETTERS = {"dimmer": "w", "cct": "cw", "rgb": "rgb", "rgbw": "rgbw", "rgbww": "rgbcw"}
# The keys of `kelvin` that each type of light takes.
WHITES = {"cct": {"cold", "warm"}, "rgbww": {"cold", "warm"}, "rgbw": {"white"}}


def default_lights(chains: Mapping[str, Chain]) -> list[Light]:
    """Returns the lights of a file that lists none: a dimmer for each whole chain."""
    lights = []
    slot = 0
    for chain in chains.values():
        dmx = Dmx(slot // SLOTS + 1, slot % SLOTS + 1)
        outputs = range(chain.settings.outputs)
        light = Light(chain.id, chain.name, chain.id, "dimmer", outputs, dmx)
        lights.append(replace(light, grid=_grid_of_matrix(light, chain)))
        slot += len(outputs)
    return lights


def dmx_problem(light: Light) -> str | None:
    """Returns why a light does not fit at its DMX address, or None if it does."""
    if light.dmx is None:
        return None
    dmx = light.dmx
    size = light.first_slots
    if dmx.slots_per_universe and dmx.address > dmx.slots_per_universe:
        return (
            f"light {quoted(light.id)} starts at address {dmx.address}, past its "
            f'"slots_per_universe" of {dmx.slots_per_universe}.'
        )
    if not dmx.slots_per_universe and dmx.address + size - 1 > SLOTS:
        return (
            f"a pixel of light {quoted(light.id)} takes {size} slots, which do not fit at address "
            f"{dmx.address}.\nUse at most {SLOTS - size + 1}, or the next universe."
        )
    if light.universes[-1] > MAX_UNIVERSE:
        return f"light {quoted(light.id)} runs on past the last universe, {MAX_UNIVERSE}."
    return None


def _emitter_offsets(entry: schema.Light, place: Place) -> list[int]:
    """Returns where each emitter is among a pixel's outputs."""
    letters = LETTERS[entry.type]
    order = (entry.order or letters).lower()
    if sorted(order) != sorted(letters):
        (place / "order").error(
            f'"order" must have each letter of "{letters}" once, not {quoted(entry.order)}.'
        )
        order = letters
    return [order.index(letter) for letter in letters]


def _with_grid_and_group(light: Light, chain: Chain, place: Place) -> Light:
    """Checks a light's grid and groups against its pixels, and returns it with both set."""
    dmx = light.dmx
    if dmx and dmx.group > 1 and dmx.mode == "single":
        (place / "dmx" / "group").error('"mode: single" already makes one group of all pixels.')
    elif dmx and dmx.group > light.count:
        (place / "dmx" / "group").error(f"a group of {dmx.group} is more than the light's pixels.")
    if light.grid and light.grid.width > light.count:
        (place / "grid").error(f"the grid is wider than the light's {light.count} pixel(s).")
    elif light.grid and light.count % light.grid.width:
        (place / "grid").warn(f"{light.count} pixels do not fill rows of {light.grid.width}.")
    group = dmx.group if dmx and dmx.group < light.count else 1
    return replace(light, grid=light.grid or _grid_of_matrix(light, chain), group=group)


def _grid_of_matrix(light: Light, chain: Chain) -> Grid | None:
    """Returns the grid of a light that has several whole rows of a scanned matrix."""
    pins = chain.settings.pins
    if not chain.settings.matrix or len(light.outputs) <= pins:
        return None
    rows = np.asarray(light.outputs).reshape(light.count, -1)[:, 0] // pins
    width = int(np.count_nonzero(rows == rows[0]))
    is_even = np.array_equal(rows, rows[::width].repeat(width))
    return Grid(width) if is_even else None


def _compact(outputs: NDArray[np.intp]) -> Sequence[int]:
    """Returns outputs as a range if they follow one another, since that takes no memory."""
    in_order = (np.diff(outputs) == 1).all()
    return range(outputs[0], outputs[-1] + 1) if in_order else tuple(outputs.tolist())


class LightReader:
    """Reads the lights' entries in order, and keeps track of the outputs that they take."""

    def __init__(self, chains: Mapping[str, Chain | None]) -> None:
        """Takes the chains by id, with None for one whose entry is too wrong to read."""
        self.lights: list[Light] = []
        self._chains = chains
        # For each output of each chain, the index of its light, or -1.
        self._owners = {
            chain_id: np.full(chain.settings.outputs, -1)
            for chain_id, chain in chains.items()
            if chain
        }
        self._next_output = dict.fromkeys(chains, 0)

    def read(self, entry: schema.Light, place: Place) -> None:
        """Adds an entry's light to `lights`. Its mistakes are reported at `place`."""
        chain = self._chain(entry, place)
        outputs = self._outputs(entry, chain, place) if chain else None
        emitters = EMITTERS[entry.type]
        if entry.kelvin.model_fields_set - WHITES.get(entry.type, set()):
            (place / "kelvin").error(
                '"kelvin" is for cct and rgbww lights, with "cold" and "warm", '
                'and for rgbw lights, with "white".'
            )
        elif entry.kelvin.cold <= entry.kelvin.warm:
            (place / "kelvin").error("the cold white must have more kelvin than the warm one.")
        if entry.control in ("console", "htp") and not (entry.dmx or (place / "dmx").unreadable):
            (place / "control").error(f'"control: {entry.control}" needs a "dmx" address.')
        balance = entry.white_balance
        if balance:
            lengths = {len(emitters): ", ".join(emitters)}
            balance = tuple(spread(balance, len(emitters), lengths, place / "white_balance"))
        light = Light(
            id=entry.id,
            name=entry.name or entry.id,
            chain=chain.id if chain else "",
            type=entry.type,
            outputs=range(len(emitters)) if outputs is None else _compact(outputs),
            dmx=Dmx(**dict(entry.dmx)) if entry.dmx else None,
            curve=entry.curve,
            control=entry.control,
            on_start=entry.on_start,
            smooth_s=entry.smooth_s,
            cold_kelvin=entry.kelvin.cold,
            warm_kelvin=entry.kelvin.warm,
            white_balance=balance,
            white_kelvin=entry.kelvin.white,
            transition_s=entry.transition_s,
            grid=Grid(**dict(entry.grid)) if entry.grid else None,
        )
        if outputs is not None and chain:
            light = _with_grid_and_group(light, chain, place)
        if problem := dmx_problem(light):
            (place / "dmx" / "address").error(problem)
        self.lights.append(light)

    def _chain(self, entry: schema.Light, place: Place) -> Chain | None:
        if entry.chain and entry.chain in self._chains:
            return self._chains[entry.chain]
        if entry.chain is None and len(self._chains) == 1:
            return next(iter(self._chains.values()))
        if self._chains:
            cause = '"chain" is missing'
            if entry.chain:
                cause = f"there is no chain {quoted(entry.chain)}"
            meant = closest(entry.chain or "", self._chains)
            known = either(map(quoted, list(self._chains)[:10]))
            remedy = f'Did you mean "{meant}"?' if meant else f"Use {known}."
            (place / "chain").error(f"{cause}. {remedy}")
        return None

    def _outputs(self, entry: schema.Light, chain: Chain, place: Place) -> NDArray[np.intp] | None:
        """Works out all of a light's outputs and claims them. Returns None after a mistake."""
        emitter_count = len(EMITTERS[entry.type])
        name = quoted(entry.id)
        where = place / ("outputs" if entry.outputs else "output")
        if entry.outputs and entry.output is not None:
            where.error('give "output" or "outputs", not both.')
            return None
        first = self._next_output[chain.id] if entry.output is None else entry.output
        # The outputs of the first pixel, or of all. They repeat until every pixel has some.
        pattern = np.array(entry.outputs or np.add(first, _emitter_offsets(entry, place)))
        if entry.order and entry.outputs:
            (place / "order").error('"outputs" already gives the order. Keep one of the two.')
        count = entry.count or max(len(pattern) // emitter_count, 1)
        if len(pattern) not in (emitter_count, emitter_count * count):
            noun = "outputs" if emitter_count > 1 else "output"
            where.error(
                f"a pixel of light {name} has {emitter_count} {noun}, but {len(pattern)} "
                "are listed.\nList those of the first pixel, or those of all its pixels."
            )
            return None
        repeats = emitter_count * count // len(pattern)
        stride = int(np.ptp(pattern)) + 1
        last = int(pattern.max()) + (repeats - 1) * stride
        end = chain.settings.outputs
        if last >= end:
            most_pixels = repeats + (end - 1 - last) // stride
            chips_needed = math.ceil((last + 1) * chain.settings.count / end)
            remedy = f"Raise the chain's count to {chips_needed}"
            if most_pixels > 0:
                remedy += f", or lower the light's count to {most_pixels}"
            where.error(
                f"light {name} needs outputs {pattern.min()} to {last}, but chain "
                f"{quoted(chain.id)} ends at {end - 1}.\n{remedy}."
            )
            return None
        outputs: NDArray[np.intp] = (pattern + stride * np.arange(repeats)[:, None]).ravel()
        self._next_output[chain.id] = last + 1
        owners = self._owners[chain.id]
        if len(set(pattern.tolist())) < len(pattern):
            where.error(f"light {name} lists an output twice.")
        elif (taken := outputs[owners[outputs] >= 0]).size:
            other = quoted(self.lights[owners[taken[0]]].id)
            where.error(f"light {name} needs output {taken[0]}, which belongs to light {other}.")
        else:
            owners[outputs] = len(self.lights)
            return outputs
        return None
