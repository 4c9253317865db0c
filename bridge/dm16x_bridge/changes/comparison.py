"""Pairs the lights of two configurations, and defines what a review says of them."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

from dm16x_bridge.changes.rewiring import Rewiring
from dm16x_bridge.config.model import Config
from dm16x_bridge.lights.light import Light
from dm16x_bridge.state.led_map import LedMap
from dm16x_bridge.state.model import LightStates
from dm16x_bridge.text import quoted

About = Literal[
    "leds",
    "address",
    "current",
    "id",
    "name",
    "added",
    "split",
    "removed",
    "scene",
    "show",
    "picture",
    "setting",
]
_MOST_NAMES = 5


class ReviewItem(NamedTuple):
    """Holds one sentence of a review."""

    about: About
    text: str
    lights: Sequence[str]  # Their ids after the change. One that is removed has its old id.
    edited: bool = False  # Whether it only repeats what was edited in these lights' own entries.


class Comparison:
    """Holds the rig before and after a change, each with the addresses that consoles have set."""

    def __init__(
        self,
        old_file: Config,
        new_file: Config,
        rewiring: Rewiring,
        old_states: LightStates,
        new_states: LightStates,
    ) -> None:
        self.old_file = old_file
        self.new_file = new_file
        self.rewiring = rewiring
        self.old_states = old_states
        self.new_states = new_states
        self.before = old_states.overrides.applied_to(old_file)
        self.after = self.new_states.overrides.applied_to(new_file)
        # Each light that stays, as it was and as it will be.
        self.pairs = [
            (old, new) for old in self.before.lights.values() if (new := self.successor(old.id))
        ]

    @classmethod
    def of(cls, old_file: Config, new_file: Config, states: LightStates) -> "Comparison":
        """Compares two files, of which the first is the one that the states are for."""
        rewiring = Rewiring(LedMap.of(old_file), new_file)
        return cls(old_file, new_file, rewiring, states, rewiring.states(states))

    def successor(self, light_id: str) -> Light | None:
        """Returns what a light becomes, even under another id, or None if it is removed."""
        return self.after.lights.get(self.rewiring.new_ids.get(light_id, light_id))

    @cached_property
    def old_leds(self) -> dict[str, Light]:
        """Returns the old lights, with the numbers that their LEDs' outputs have afterwards."""
        return LedMap.of(self.old_file).lights_in(self.new_file)


def quoted_list(names: Iterable[str]) -> str:
    """Joins names as '"a", "b" and "c"'. A long list ends with the number of the rest."""
    words = [quoted(name) for name in names]
    if len(words) > _MOST_NAMES:
        words[_MOST_NAMES - 1 :] = [f"{len(words) - _MOST_NAMES + 1:,} more"]
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last
