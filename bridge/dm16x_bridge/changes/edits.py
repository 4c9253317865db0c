"""Finds which keys of the lights' entries differ between two versions of the file."""

import unicodedata
from collections.abc import Mapping

from dm16x_bridge.config import edit
from dm16x_bridge.config.document import Node
from dm16x_bridge.config.problems import ConfigError

EditedKeys = Mapping[str, frozenset[str]]  # By the light's id.


def find_edited_keys(old: bytes, new: bytes) -> EditedKeys:
    """Returns the keys that differ. All keys of an entry do if only one version has it."""
    try:
        before = _entries(old)
    except ConfigError:
        return {}  # Nothing shows what was edited.
    after = _entries(new)
    edited = {}
    for light_id in before.keys() | after.keys():
        one = before.get(light_id, {})
        other = after.get(light_id, {})
        edited[light_id] = frozenset(key for key in one | other if one.get(key) != other.get(key))
    return edited


def _entries(content: bytes) -> dict[str, dict[str, Node]]:
    entries = edit.read_tree(content).get("lights")
    return {
        unicodedata.normalize("NFC", str(entry.get("id"))).strip(): entry
        for entry in (entries if isinstance(entries, list) else ())
        if isinstance(entry, dict)
    }
