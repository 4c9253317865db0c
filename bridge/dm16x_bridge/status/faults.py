"""Describes faults and the results of self-tests for clients."""

from collections import Counter
from collections.abc import Collection
from itertools import cycle

import numpy as np

from dm16x_bridge.config.model import Chain
from dm16x_bridge.health.fault_table import Fault
from dm16x_bridge.health.selftest import CANCELLED, SelfTest
from dm16x_bridge.lights.light import Light
from dm16x_bridge.status.lights import Json

_FEWEST_FOR_ADVICE = 2
_CAUSES = {
    "short": "reads as shorted. That is more often an LED supply that is too high: a lit output "
    "should stay under 50% of the chip's supply. Lower the LED supply, or fit series resistors.",
    "open": "reads as open. That is more often an LED supply that is off, too low, or without a "
    "common ground: a lit output needs about 1 V more than its LED takes.",
}


def describe_faults(faults: list[Fault], chain: Chain, lights: Collection[Light]) -> list[Json]:
    """Returns an entry for each fault, which names its chip and pin, and its light and pixel."""
    if not faults:
        return []
    spec = chain.settings.spec
    faulty = {output for output, _ in faults}
    owners = {output: light for light in lights for output in faulty & light.places.keys()}
    entries = []
    for output, kind in faults:
        chip, pin = divmod(output, spec.outputs)
        entry: Json = {"output": output, "kind": kind, "light": None, "chip": chip, "pin": pin}
        entry["name"] = spec.output_name(pin)
        if light := owners.get(output):
            pixel, emitter = divmod(light.places[output], len(light.emitters))
            entry |= {"light": light.id, "pixel": pixel, "emitter": light.emitters[emitter]}
            if light.grid:
                columns, rows = light.positions
                entry |= {"column": int(columns[pixel]), "row": int(rows[pixel])}
        entries.append(entry)
    return entries


def advise(faults: list[Fault], chain: Chain, lights: Collection[Light]) -> str | None:
    """Suggests the supply when a whole chip or a whole colour has one kind of fault."""
    if len(faults) < _FEWEST_FOR_ADVICE:
        return None
    outputs_per_chip = chain.settings.spec.outputs
    unused = chain.unused_outputs(lights)
    groups: dict[int, list[str]] = {}  # The names of the groups that each output belongs to.
    for light in lights:
        for output, emitter in zip(light.outputs, cycle(light.emitters), strict=False):
            if not unused[output]:
                groups[output] = [f"Every LED of chip {output // outputs_per_chip}"]
                if len(light.emitters) > 1:
                    groups[output].append(f"Every {emitter} LED")
    sizes = Counter(name for names in groups.values() for name in names)
    faulty = Counter((name, kind) for output, kind in faults for name in groups.get(output, ()))
    for (name, kind), count in faulty.most_common():
        if count == sizes[name] >= _FEWEST_FOR_ADVICE:
            return f"{name} {_CAUSES[kind]}"
    return None


def describe_selftest(test: SelfTest, chain: Chain, lights: Collection[Light]) -> Json:
    """Returns a self-test's result. Faults of unused outputs are listed, but do not fail it."""
    fault_table = test.fault_table
    unused = chain.unused_outputs(lights)
    faults = [(output, kind) for output, kind in fault_table.faults if not unused[output]]
    unused_faults = [(output, kind) for output, kind in fault_table.faults if unused[output]]
    is_untested = np.logical_or.reduce([fault_table.untested(kind) for kind in test.kinds])
    untested = int(np.count_nonzero(is_untested & ~unused))
    hot = bool(test.overheated) or not {"alarm", "shutdown"}.isdisjoint(fault_table.thermal())
    return {
        "passed": not (faults or untested or hot or test.problem),
        "faults": describe_faults(faults, chain, lights),
        "unused": describe_faults(unused_faults, chain, lights),
        "untested": untested,
        "hot": hot,
        "problem": test.problem,
        "cancelled": test.problem == CANCELLED,
        "advice": advise(faults, chain, lights),
        "limits": test.limits,
    }
