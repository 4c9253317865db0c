"""Says which lights a change adds or removes, and which get other LEDs, addresses or currents."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.changes.comparison import About, Comparison, ReviewItem, quoted_list
from dm16x_bridge.changes.edits import EditedKeys
from dm16x_bridge.changes.rewiring import Rewiring
from dm16x_bridge.config.model import Chain, Config
from dm16x_bridge.hardware.chips.currents import output_currents_ma
from dm16x_bridge.lights.light import Dmx, Light
from dm16x_bridge.state.led_map import LedMap, MappedChain
from dm16x_bridge.text import counted, quoted

_LED_KEYS = frozenset({"chain", "type", "output", "outputs", "order", "count"})
_ID_KEYS = frozenset({"id"})
_DMX_KEYS = frozenset({"dmx"})
_ANY_REXT_OHMS = 2000.0  # Only the ratio of two currents is taken from it.
_SETTINGS = {  # By the field of a light that changes how it looks: its key, and its words.
    "curve": ("curve", "another dimmer curve"),
    "white_balance": ("white_balance", "another white balance"),
    "cold_kelvin": ("kelvin", "other shades of white"),
    "warm_kelvin": ("kelvin", "other shades of white"),
    "white_kelvin": ("kelvin", "other shades of white"),
    "grid": ("grid", "another grid"),
    "control": ("control", "another rule for who controls it"),
}


class _Effect(NamedTuple):
    """Says what happens to a light, as the rest of a sentence that starts with its name."""

    about: About
    verb: str  # As it follows several names, such as "get".
    rest: str
    keys: frozenset[str] = frozenset()  # The keys of a light's own entry that would ask for it.


def light_changes(comparison: Comparison, edited_keys: EditedKeys) -> list[ReviewItem]:
    """Returns a sentence for each thing that happens, which names all the lights concerned."""
    return _sentences(_effects(comparison), edited_keys)


def changes_since(led_map: LedMap, config: Config, rewiring: Rewiring) -> list[ReviewItem]:
    """Says which lights have other LEDs or ids, which is all that a stored map can tell."""
    effects = []
    for light_id, had in led_map.lights_in(config).items():
        if new := config.lights.get(rewiring.new_ids.get(light_id, light_id)):
            old = led_map.lights[light_id].as_light(light_id)
            chain = config.chains[new.chain]
            mapped = led_map.chains.get(old.chain)
            if had.chain == new.chain and mapped and mapped.wires != MappedChain.of(chain).wires:
                leds: _Effect | None = _other_wiring(chain)
            else:
                of_chain = f" of chain {quoted(old.chain)}" if had.chain != new.chain else ""
                leds = _other_outputs(old, had, new, config, _outputs(old) + of_chain)
            effects += [(new, effect) for effect in (_other_id(old, new), leds) if effect]
    return _sentences(effects, {})


def _sentences(
    effects: Iterable[tuple[Light, _Effect]], edited_keys: EditedKeys
) -> list[ReviewItem]:
    groups: dict[tuple[_Effect, bool], dict[str, Light]] = defaultdict(dict)
    for light, effect in effects:
        is_edited = not effect.keys.isdisjoint(edited_keys.get(light.id, ()))
        groups[effect, is_edited][light.id] = light
    items = []
    for (effect, is_edited), lights in groups.items():
        names = quoted_list(light.name for light in lights.values())
        verb = effect.verb if len(lights) > 1 else f"{effect.verb}s"
        text = f"{names} {verb} {effect.rest}."
        items.append(ReviewItem(effect.about, text, list(lights), is_edited))
    return items


def _effects(comparison: Comparison) -> Iterator[tuple[Light, _Effect]]:
    before = comparison.before
    after = comparison.after
    staying = {new.id for _, new in comparison.pairs}
    for light in before.lights.values():
        if comparison.successor(light.id) is None:
            # A light that goes with its chain was not itself the subject of the edit.
            keys = _ID_KEYS if light.chain in comparison.rewiring.chain_ids else frozenset()
            yield light, _Effect("removed", "leave", "the rig", keys)
    for light in after.lights.values():
        if light.id not in staying:
            rest = f"the rig, on {_outputs(light, after)}"
            yield light, _Effect("added", "join", rest, _ID_KEYS)
    yield from _split_off(comparison, staying)
    yield from _on_taken_addresses(after, staying)
    currents = _Currents()
    consoles = _ConsoleAddresses(comparison)
    for old, new in comparison.pairs:
        effects = [
            _other_id(old, new),
            _other_name(old, new),
            _other_leds(comparison, old, new),
            _other_address(comparison, old, new),
            *consoles.effects(old, new),
            *currents.effects(before.chains[old.chain], old, after.chains[new.chain], new),
            *_other_settings(old, new),
        ]
        yield from ((new, effect) for effect in effects if effect)


def _split_off(comparison: Comparison, staying: set[str]) -> Iterator[tuple[Light, _Effect]]:
    for origin in comparison.rewiring.origins:
        if origin.light.id not in staying and (source := comparison.successor(origin.source_id)):
            rest = (
                f"pixels from {quoted(source.name)}. To Home Assistant, a part that is split off "
                "is a new light, so add it to the scenes and automations that you have there"
            )
            yield origin.light, _Effect("split", "take", rest, _ID_KEYS)


def _on_taken_addresses(config: Config, staying: set[str]) -> Iterator[tuple[Light, _Effect]]:
    """Yields the new lights that read slots which another light has."""
    if len(staying) == len(config.lights):
        return
    lights = sorted(config.lights.values(), key=lambda light: light.id not in staying)
    owners = np.full(len(config.patched_slots), -1)
    for number, light in enumerate(lights):
        channels = np.searchsorted(config.patched_slots, light.slot_numbers)
        if light.id not in staying and (owner := owners[channels].max(initial=-1)) >= 0:
            rest = f"DMX slots with {quoted(lights[owner].name)}, so a console moves them together"
            yield light, _Effect("address", "share", rest, _DMX_KEYS)
        owners[channels] = number


def _other_name(old: Light, new: Light) -> _Effect | None:
    if old.name == new.name or (old.name, new.name) == (old.id, new.id):
        return None
    rest = f"this name in place of {quoted(old.name)}"
    return _Effect("name", "get", rest, frozenset({"name"}))


def _other_id(old: Light, new: Light) -> _Effect | None:
    if old.id == new.id:
        return None
    rest = (
        f"the id {quoted(new.id)} in place of {quoted(old.id)}. Its state and its scenes follow. "
        "Home Assistant takes it for a new light, so check the automations that use it"
    )
    return _Effect("id", "get", rest)


def _other_leds(comparison: Comparison, old: Light, new: Light) -> _Effect | None:
    old_chain = comparison.before.chains[old.chain]
    new_chain = comparison.after.chains[new.chain]
    had = comparison.old_leds[old.id]
    if had.chain == new.chain and (
        _connection(old_chain) != _connection(new_chain)
        or _has_other_rows(old_chain, new_chain, old)
    ):
        return _other_wiring(new_chain)
    return _other_outputs(old, had, new, comparison.after, _outputs(old, comparison.before))


def _other_wiring(chain: Chain) -> _Effect:
    rest = f"the LEDs that the new wiring of chain {quoted(chain.name)} leads to"
    return _Effect("leds", "get", rest)


def _other_outputs(
    old: Light, had: Light, new: Light, after: Config, old_place: str
) -> _Effect | None:
    """Compares a light's outputs. `had` is `old`, with the numbers that its LEDs have now."""
    if had.chain == new.chain:
        if had.outputs == tuple(new.outputs):
            return None
        if set(had.outputs) == set(new.outputs):
            return _Effect("leds", "keep", "the same LEDs, in another order", _LED_KEYS)
        pixels = f"from {old.count:,} to {counted(new.count, 'pixel')}"
        if old.type == new.type and set(had.outputs) > set(new.outputs):
            return _Effect("leds", "shrink", f"{pixels}, on {_outputs(new)}", _LED_KEYS)
        if old.type == new.type and set(had.outputs) < set(new.outputs):
            return _Effect("leds", "grow", f"{pixels}, on {_outputs(new)}", _LED_KEYS)
        if after.chains[new.chain].settings.matrix and had.outputs != tuple(old.outputs):
            rest = "other LEDs, since a matrix's outputs are numbered along its rows"
            return _Effect("leds", "get", rest, _LED_KEYS)
    rest = f"other LEDs: {_outputs(new, after)} in place of {old_place}"
    return _Effect("leds", "get", rest, _LED_KEYS)


def _connection(chain: Chain) -> tuple[object, ...]:
    """Returns all that decides which LED an output's number leads to, apart from its row."""
    return MappedChain.of(chain).wires, chain.settings.mirrored


def _has_other_rows(old_chain: Chain, new_chain: Chain, old: Light) -> bool:
    """Returns whether a row of a matrix that a light is on stays, but on another GPIO line."""
    old_pins = old_chain.wiring.pins
    new_pins = new_chain.wiring.pins
    if old_pins == new_pins:
        return False
    rows = {f"row{output // old_chain.settings.pins}" for output in old.outputs}
    return any(old_pins.get(row) != new_pins[row] for row in rows & new_pins.keys())


def _outputs(light: Light, config: Config | None = None) -> str:
    """Words a light's outputs. It names their chain if `config` has several."""
    first = min(light.outputs)
    last = max(light.outputs)
    words = f"output {first}" if first == last else f"outputs {first} to {last}"
    if len(light.outputs) <= last - first:
        words = f"{len(light.outputs):,} of {words}"
    if config and len(config.chains) > 1:
        words += f" of chain {quoted(config.chains[light.chain].name)}"
    return words


def _other_address(comparison: Comparison, old: Light, new: Light) -> _Effect | None:
    if old.dmx != new.dmx:
        if old.dmx and new.dmx and _address(old.dmx) == _address(new.dmx):
            return _Effect("address", "get", "another layout of DMX slots", _DMX_KEYS)
        if not new.dmx:
            rest = f"{_address(old.dmx)}, so no console or show controls it"
            return _Effect("address", "lose", rest, _DMX_KEYS)
        rest = _address(new.dmx) + (f" in place of {_address(old.dmx)}" if old.dmx else "")
        return _Effect("address", "get", rest, _DMX_KEYS)
    if comparison.old_file.lights[old.id].dmx != comparison.new_file.lights[new.id].dmx:
        rest = f"{_address(new.dmx)} for now, since a console has set that by RDM"
        return _Effect("setting", "keep", rest)
    return None


def _address(dmx: Dmx | None) -> str:
    return f"address {dmx.address} of universe {dmx.universe}" if dmx else "no DMX address"


class _ConsoleAddresses:
    """Compares where Art-Net and DDP find a light, which also depends on the rest of the file."""

    def __init__(self, comparison: Comparison) -> None:
        self._before = comparison.before
        self._after = comparison.after
        self._old_ports = comparison.old_states.overrides.port_addresses(comparison.before)
        self._new_ports = comparison.new_states.overrides.port_addresses(comparison.after)

    def effects(self, old: Light, new: Light) -> Iterator[_Effect]:
        if not (old.dmx and new.dmx):
            return
        old_port = self._old_ports.get(new.dmx.universe)
        new_port = self._new_ports.get(new.dmx.universe)
        if None not in (old_port, new_port) and old_port != new_port:
            yield _Effect("address", "get", f"Port-Address {new_port} in place of {old_port}")
        if self._before.ddp and self._after.ddp:
            old_offset = self._before.ddp.first_offset + first_channel(self._before, old)
            shift = self._after.ddp.first_offset + first_channel(self._after, new) - old_offset
            if shift:
                direction = "later" if shift > 0 else "earlier"
                rest = f"{counted(abs(shift), 'channel')} {direction} in what a DDP sender sends"
                yield _Effect("address", "start", rest, _DMX_KEYS)


def first_channel(config: Config, light: Light) -> int:
    """Returns where a light with an address starts in DDP's data, and in an uploaded show."""
    return int(np.searchsorted(config.patched_slots, light.slot_numbers[0]))


class _Currents:
    """Compares the currents of lights, and works out those of each chain only once."""

    def __init__(self) -> None:
        self._by_chain: dict[tuple[int, bool], NDArray[np.float64]] = {}

    def effects(
        self, old_chain: Chain, old: Light, new_chain: Chain, new: Light
    ) -> Iterator[_Effect]:
        has_rext = bool(old_chain.settings.rext_ohms and new_chain.settings.rext_ohms)
        old_ma = self._of(old_chain, old, has_rext)
        new_ma = self._of(new_chain, new, has_rext)
        if has_rext and (change := _largest_change(old_ma, new_ma)):
            yield _Effect("current", "get", f"{change[1]:.3g} mA in place of {change[0]:.3g} mA")
        # The chips act on their trims, whichever resistor the file takes to be fitted.
        old_trims = self._of(old_chain, old, False) * old_chain.settings.top_duty
        new_trims = self._of(new_chain, new, False) * new_chain.settings.top_duty
        milliamperes_say_all = has_rext and _circuit(old_chain) == _circuit(new_chain)
        if not milliamperes_say_all and (change := _largest_change(old_trims, new_trims)):
            rest = f"{change[1] / change[0]:.0%} of the present current" if change[0] else "current"
            yield _Effect("current", "get", f"{rest}, as long as the same Rext is fitted")
        if old_chain.policy.budget_ma != new_chain.policy.budget_ma:
            rest = f"{_budget(new_chain)} in place of {_budget(old_chain)}"
            yield _Effect("current", "get", f"{rest}, for the whole chain")

    def _of(self, chain: Chain, light: Light, with_its_rext: bool) -> NDArray[np.float64]:
        key = id(chain), with_its_rext
        if key not in self._by_chain:
            settings = chain.settings
            if not with_its_rext:
                settings = replace(settings, rext_ohms=(_ANY_REXT_OHMS,))
            self._by_chain[key] = np.asarray(output_currents_ma(settings))
        return self._by_chain[key][light.where]


def _circuit(chain: Chain) -> tuple[object, ...]:
    return chain.settings.rext_ohms, round(chain.settings.top_duty, 2)


def _largest_change(
    old: NDArray[np.float64], new: NDArray[np.float64]
) -> tuple[float, float] | None:
    """Returns the old and new current of the output that rises most, or else falls most."""
    if len(old) != len(new):
        old = np.array([old.min(), old.max()])
        new = np.array([new.min(), new.max()])
    rise = np.where(np.isclose(old, new, rtol=0.004, atol=0), 0, new - old)
    if not rise.any():
        return None
    output = rise.argmax() if rise.max() > 0 else rise.argmin()
    return float(old[output]), float(new[output])


def _budget(chain: Chain) -> str:
    budget_ma = chain.policy.budget_ma
    return "no limit on current" if budget_ma is None else f"a limit of {budget_ma:,.0f} mA"


def _other_settings(old: Light, new: Light) -> Iterator[_Effect]:
    if old.type != new.type:
        rest = f"the type {new.type} in place of {old.type}"
        yield _Effect("setting", "get", rest, frozenset({"type"}))
    for field, (key, words) in _SETTINGS.items():
        if getattr(old, field) != getattr(new, field):
            yield _Effect("setting", "get", words, frozenset([key]))
