"""Tells the owner what a change does.

A review compares the rig before and after. It knows nothing of what the change was meant to do, so
it is the same for a form, a text, an import and a reload.
"""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from dm16x_bridge.changes.comparison import Comparison, ReviewItem
from dm16x_bridge.changes.edits import EditedKeys
from dm16x_bridge.changes.light_changes import light_changes
from dm16x_bridge.changes.misfits import scene_misfits, setting_misfits, show_misfits
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.shows.show import Show


class Review(NamedTuple):
    """Holds all that a change does. What the owner may not expect comes first."""

    items: list[ReviewItem]

    @property
    def reaches_further(self) -> bool:
        """Returns whether the change does more than was edited."""
        return not all(item.edited for item in self.items)

    def without(self, abouts: Collection[str]) -> "Review":
        """Returns only what is said of lights, and is about none of these things."""
        return Review([item for item in self.items if item.lights and item.about not in abouts])

    def as_json(self) -> dict[str, Any]:
        items = [item._asdict() for item in self.items]
        return {"reaches_further": self.reaches_further, "items": items}


def review_change(
    comparison: Comparison,
    edited_keys: EditedKeys,
    scenes: Mapping[str, Scene],
    shows: Mapping[str, Show],
) -> Review:
    items = [
        *light_changes(comparison, edited_keys),
        *scene_misfits(comparison, scenes),
        *show_misfits(comparison, shows),
        *setting_misfits(comparison, scenes, shows),
    ]
    return Review(sorted(items, key=lambda item: item.edited))
