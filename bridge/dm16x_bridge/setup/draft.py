"""The configuration while a chain is being set up, and when it is done. It is given as values."""

import json
import re
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from dm16x_bridge.chips.catalog import CHIPS
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.model import SIMULATED, Chain, Config
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.health import wires
from dm16x_bridge.output.connection import connect_devices
from dm16x_bridge.setup.proposal import Proposal, propose
from dm16x_bridge.setup.wiring import usual_chain

Values = dict[str, Any]
TRIAL = "set-up"  # The id of the chain and the light that are tried. Neither is ever saved.
MOST_CHIPS = 128
_LOW_CURRENT = 1 / 8  # Of what Rext sets.


@dataclass
class Draft:
    rest: Values  # The file, without the chain that has this bus now and without its lights.
    chain: Values
    replaces: str | None
    first_universe: int
    leds: list[int] = field(default_factory=list)

    def to_count(self) -> Chain:
        """The probe finds chains of twice the stated count, and 16 more."""
        return self.trial((MOST_CHIPS - 16) // 2).chains[TRIAL]

    def trial(self, chips: int) -> Config:
        """One dimmer over all outputs, at a low current. No output counts as faulty."""
        spec = CHIPS[self.chain["chip"]].spec
        trim = "global_brightness" if spec.max_global_brightness else "dot_correction"
        low, outputs = (
            round(spec.trim_steps * _LOW_CURRENT) - spec.trim_offset,
            chips * spec.outputs,
        )
        chain = self.chain | {"id": TRIAL, "count": chips, trim: low, "unused": [*range(outputs)]}
        return as_config(self._with(chain, [{"id": TRIAL, "chain": TRIAL, "count": outputs}]))

    def finished(self, name: str, colors: list[str]) -> tuple[Values, Proposal]:
        chips, size = self.chain["count"], CHIPS[self.chain["chip"]].spec.outputs
        proposal = propose(self.leds, colors, chips, size)
        chain_id = self.replaces or _free("main", self.rest["chains"])
        stem = re.sub(r"\W+", "-", name.lower()).strip("-")[:50] or "light"
        lights, universe = list[Values](), self.first_universe
        for light, title in zip(proposal.lights, (name, f"{name[:50]} extra"), strict=False):
            about = {"id": _free(stem, self.rest["lights"] + lights), "name": title}
            dmx = {"universe": universe, "address": 1}
            lights.append(about | {"chain": chain_id} | light | {"transition_s": 0.4, "dmx": dmx})
            values = self._with({"id": chain_id} | self.chain, lights)
            universe = as_config(values).universes[-1] + 1
        return values, proposal

    def _with(self, chain: Values, lights: list[Values]) -> Values:
        rest = self.rest
        return rest | {"chains": [*rest["chains"], chain], "lights": [*rest["lights"], *lights]}


def begin(values: Values, chip: str, spi: str | None, latch: int | None) -> Draft:
    """A chain that has the bus already keeps its id, and its settings if its chip stays."""
    config, chain = as_config(values), usual_chain(chip)
    chain |= {"spi": spi} if spi else {}
    chain["pins"] |= {} if latch is None else {"latch": latch}
    bus = re.sub(r"\.\d+$", "", chain["spi"])
    old = next((i for i, own in config.chains.items() if own.wiring.bus == bus != SIMULATED), None)
    chains = dict(zip(config.chains, values.get("chains") or [], strict=True))
    if old and config.chains[old].settings.spec.name == chip:
        kept = ("name", "rext_ohms", "power", "heat", "speed_hz", "layout", "mirrored", "pwm_clock")
        chain |= {key: own for key, own in chains[old].items() if key in kept}
    written = values.get("lights") or [
        {"id": own.id, "name": own.name, "count": own.count, "dmx": vars(own.dmx)}
        for own in config.lights.values()
    ]
    pairs = [
        pair for pair in zip(config.lights.values(), written, strict=True) if pair[0].chain != old
    ]
    rest = (
        {"version": 1}
        | values
        | {
            "chains": [own for chain_id, own in chains.items() if chain_id != old],
            "lights": [entry | {"chain": light.chain} for light, entry in pairs],
        }
    )
    last = max((number for light, _ in pairs for number in light.universes), default=0)
    return Draft(rest, chain, old, last + 1)


def count_chips(chain: Chain) -> int:
    """Raises BridgeError with the remedy that doctor would give."""
    if chain.simulated:
        return 1
    with ExitStack() as devices:
        found = wires.examine(connect_devices(chain, devices))
    if not found.chips_found:
        raise RefusedError(found.problem)
    return found.chips_found


def check_wires(chain: Chain) -> None:
    if not chain.simulated:
        with ExitStack() as devices:
            if problem := wires.examine(connect_devices(chain, devices)).problem:
                raise RefusedError(problem)


def as_config(values: Values) -> Config:
    try:
        return parse_config(json.dumps(values, ensure_ascii=False).encode(), may_be_empty=True)
    except ConfigError as error:
        raise RefusedError("\n".join(own.message for own in error.problems)) from None


def _free(stem: str, entries: list[Values]) -> str:
    taken = {entry["id"] for entry in entries} | {TRIAL}
    return next(own for n in count(1) if (own := stem + f"-{n}" * (n > 1)) not in taken)
