"""Reads the `triggers` section."""

from collections.abc import Collection, Sequence

from dm16x_bridge.config import schema
from dm16x_bridge.config.document import Node
from dm16x_bridge.config.playlists import check_playlist
from dm16x_bridge.config.problems import Place
from dm16x_bridge.config.sections import read_section
from dm16x_bridge.config.values import wrong
from dm16x_bridge.lights.light import Light
from dm16x_bridge.text import quoted

MAX_TRIGGERS = 255  # A slot has no more values.


def read_triggers(
    node: Node, place: Place, lights: Sequence[Light], playlists: Collection[str]
) -> schema.Triggers | None:
    """Returns the section, and reports its mistakes. Its entries are read one by one."""
    if not isinstance(node, dict):
        return read_section(schema.Triggers, node, place)
    section = read_section(schema.Triggers, {**node, "list": []}, place)
    entries = _read_entries(node.get("list"), place / "list", playlists)
    if section is None:
        return None
    universe = section.dmx.universe
    for light in lights:
        if universe in light.universes and light.control in ("auto", "console"):
            (place / "dmx").warn(
                f"light {quoted(light.id)} is in universe {universe} too. The desk would take it, "
                "and hide what the triggers recall. Give the triggers a universe of their own."
            )
            break
    return section.model_copy(update={"list": entries})


def _read_entries(
    node: Node, place: Place, playlists: Collection[str]
) -> tuple[schema.Trigger, ...]:
    if not (isinstance(node, list) and node):
        cause = wrong("a list such as [{scene: interval}, {show: carol}]", node or None)
        place.error(f'"triggers.list" {cause}.')
        return ()
    if len(node) > MAX_TRIGGERS:
        place.error(f"there are more than the limit of {MAX_TRIGGERS} triggers.")
        return ()
    entries = []
    for index, raw in enumerate(node):
        entry = read_section(
            schema.Trigger, raw, place / index, essential=("scene", "show", "playlist")
        )
        if entry is None:
            continue
        if [entry.scene, entry.show, entry.playlist].count(None) != 2:
            (place / index).error('a trigger names either a "scene" or a "show", or a "playlist".')
        elif entry.loop and entry.scene:
            (place / index / "loop").error('"loop" is only for a show or a playlist.')
        check_playlist(entry.playlist, playlists, place / index / "playlist")
        entries.append(entry)
    return tuple(entries)
