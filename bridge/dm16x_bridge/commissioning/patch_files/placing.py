"""Decides which outputs each light has after an import. No light gives way to another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from dm16x_bridge.commissioning.patch_files.entries import Entry
from dm16x_bridge.commissioning.patch_files.free_outputs import FreeOutputs
from dm16x_bridge.config.model import Chain
from dm16x_bridge.config.pinning import Placed, pixels_of
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.lights.light import EMITTERS, Light
from dm16x_bridge.text import quoted


@dataclass
class Demand:
    """Says what a light needs after the import, and which outputs it has so far."""

    entry: Entry
    chain: str | None  # With None, any chain will do.
    type: str
    count: int
    before: Light | None = None  # As the file has it, unless the patch gives its outputs.
    outputs: list[int] = field(default_factory=list)

    @property
    def size(self) -> int:
        return len(EMITTERS[self.type])

    @property
    def missing(self) -> int:
        return self.count * self.size - len(self.outputs)


def place(demands: Sequence[Demand], chains: Mapping[str, Chain], notes: list[str]) -> list[Placed]:
    """Gives each light its outputs. Raises RefusedError if a chain has too few that are free."""
    free = {chain_id: FreeOutputs(chain) for chain_id, chain in chains.items()}
    staying = [
        demand for demand in demands if demand.before and demand.before.chain == demand.chain
    ]
    for demand in staying:
        demand.outputs = _own_outputs(demand)
    for demand in demands:
        if demand.chain:
            free[demand.chain].claim(demand.outputs)
    for demand in staying:
        if demand.missing and demand.chain:
            following = _following(demand)
            if free[demand.chain].claim_if_free(following):
                demand.outputs += following
    next_output: dict[str, int] = {}
    for demand in sorted(demands, key=lambda demand: demand.chain is None):
        room = _room_for(demand, free, notes)
        demand.chain = room.chain.id
        if demand.missing:
            start = max(demand.outputs) if demand.outputs else next_output.get(demand.chain, 0)
            added = room.take(demand.missing, demand.size, start)
            if demand.before:
                notes.append(
                    f"Light {quoted(demand.entry['id'])} gets {len(added)} free outputs of chain "
                    f"{quoted(demand.chain)}, starting at {added[0]}. Check its LEDs."
                )
            demand.outputs += _in_its_color_order(added, demand)
        next_output[demand.chain] = max(demand.outputs) + 1
    return [
        Placed(demand.entry, demand.chain or "", _in_its_direction(demand)) for demand in demands
    ]


def _own_outputs(demand: Demand) -> list[int]:
    """Returns the outputs that a light keeps. Another type cuts them into pixels anew."""
    assert demand.before
    outputs = demand.before.outputs
    if demand.before.type != demand.type:
        pixels = pixels_of(outputs, len(demand.before.emitters))
        outputs = [output for pixel in pixels for output in sorted(pixel)]
        if _is_reversed(demand.before):
            outputs.sort(reverse=True)
    return list(outputs[: demand.count * demand.size])


def _is_reversed(light: Light) -> bool:
    firsts = light.outputs[:: len(light.emitters)]
    return light.count > 1 and list(firsts) == sorted(firsts, reverse=True)


def _in_its_direction(demand: Demand) -> list[int]:
    """Returns a light's outputs. If it is reversed and retyped, each pixel's LEDs run forwards."""
    before = demand.before
    if not (before and before.type != demand.type and _is_reversed(before)):
        return demand.outputs
    return [output for pixel in pixels_of(demand.outputs, demand.size) for output in sorted(pixel)]


def _following(demand: Demand) -> list[int]:
    """Returns the outputs with which a longer light goes on as it has run so far."""
    assert demand.before
    outputs = demand.outputs
    size = demand.size
    if demand.before.type != demand.type:
        step = -1 if _is_reversed(demand.before) else 1
        return [outputs[-1] + step * number for number in range(1, demand.missing + 1)]
    last = outputs[-size:]
    step = min(last) - min(outputs[-2 * size : -size]) if len(outputs) > size else 0
    step = step or max(last) - min(last) + 1
    return [at + step * turn for turn in range(1, demand.missing // size + 1) for at in last]


def _in_its_color_order(added: list[int], demand: Demand) -> list[int]:
    """Orders each added pixel's outputs as the light's last pixel has them."""
    if not (demand.before and demand.before.type == demand.type):
        return added
    last = demand.before.outputs[-demand.size :]
    places = [sorted(last).index(output) for output in last]
    return [pixel[place] for pixel in pixels_of(added, demand.size) for place in places]


def _room_for(demand: Demand, free: Mapping[str, FreeOutputs], notes: list[str]) -> FreeOutputs:
    """Returns the free outputs of a light's chain, or of the first chain that has enough."""
    name = quoted(demand.entry["id"])
    rooms = [free[demand.chain]] if demand.chain else list(free.values())
    room = next((room for room in rooms if not demand.missing or len(room) >= demand.missing), None)
    if room is None:
        room = max(rooms, key=len)
        raise RefusedError(
            f"Nothing was changed, since there is no room for light {name}. It needs "
            f"{demand.missing} more output(s), but chain {quoted(room.chain.id)} ends at "
            f"{room.chain.settings.outputs - 1} and has {len(room)} free.\n"
            "Raise the chain's count, or give a light fewer pixels."
        )
    if len(rooms) > 1:
        demand.entry["chain"] = room.chain.id
        notes.append(f"Default: chain {quoted(room.chain.id)}, the first with room, for {name}.")
    return room
