"""Turns the file's errors and warnings into those of a form: each at its field, in its labels."""

import json
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from dm16x_bridge.config import document, edit
from dm16x_bridge.config.document import Node
from dm16x_bridge.config.form_fields import FORMS, Field, describe_forms, fields_of
from dm16x_bridge.config.ids import free_id
from dm16x_bridge.config.load import MAX_ENTRIES, parse_config
from dm16x_bridge.config.problems import ConfigError, Path, Problem, ProblemList

# Advice about the file's syntax, and what takes its place in a form.
_REWORDED = {
    r'^chain ".*" needs pin "(\w+)"\. Add .*': r'"pins.\1" is missing.',
    r'^"then: (scene|show|playlist)" and .*': r'"on_loss.\1" is missing. Choose one.',
    r'^playlist ".*" needs "items".*': "a playlist needs at least one show or scene.",
    r"^this rule does nothing.*": "this rule does nothing. Choose what it plays, or the master.",
    r'^("master" must be) a number from 0 to 1': r"\1 from 0% to 100%",
    r'longitude of "location"': "longitude of the location",
    r'^"power" needs "rext_ohms", to': '"rext_ohms" is needed to',
    r'(?s)^"chains" is missing or empty.*': "a bridge needs at least one chain.",
    r'Set "readback: true"': 'Turn on "readback"',
    r'State it as "pwm_clock"': 'Turn on "pwm_clock", and give its rate',
    r'needs a "dmx" address': 'needs "dmx"',
    r"the chain's count": 'the chain\'s "chains.count"',
    r"the light's count": 'the light\'s "lights.count"',
    r'\b[Pp]in "(\w+)"': r'"pins.\1"',
}
# What follows "not" is the user's own text, even where it spells a key.
_KEY = re.compile(r'(?<!not )(?<!mean )"([a-z][\w.]*)(?:: (\w+))?"')
_ENTRY = re.compile(r'\b(light|chain)(s?) "([^"]+)"(?: and "([^"]+)")?')


def read_form(raw: bytes, file: str) -> dict[str, Any]:
    """Returns the forms' fields, the file's values, its lights' outputs, and its rules as read."""
    config = parse_config(raw, file, may_be_empty=True)
    values = edit.read_tree(raw, file)
    lights = config.lights.values() if values.get("lights") else ()
    outputs = [list(light.outputs) for light in lights]
    rules = [rule.as_json() for rule in config.schedule]
    return describe_forms() | {"values": values, "outputs": outputs, "rules": rules}


def with_ids(values: Mapping[str, Any], taken_values: Mapping[str, Any]) -> dict[str, Any]:
    """Gives each new chain, light and playlist an id from its name. A wrong shape is left alone.

    No id of `taken_values`, the file as it is now, is used again: scenes may still name it. A
    light names a chain that has no id yet by its place in the list, as `chain: {index: 1}`.
    A new playlist has the key "".
    """
    filled = dict(values)
    for key, fallback in (("chains", "chain"), ("lights", "light")):
        if not isinstance(values.get(key), list):
            continue
        filled[key] = []
        taken = _ids(values, key) | _ids(taken_values, key)
        for entry in values[key][: MAX_ENTRIES[key] + 1]:  # One too many is enough to be refused.
            if isinstance(entry, dict) and entry.get("id") in (None, ""):
                new_id = free_id(str(entry.get("name") or ""), fallback, taken)
                taken.add(new_id)
                filled[key].append({"id": new_id} | entry | {"id": new_id})
            else:
                filled[key].append(entry)
    if isinstance(filled.get("lights"), list):
        chains = filled.get("chains")
        filled["lights"] = [_with_chain_id(light, chains) for light in filled["lights"]]
    match values.get("playlists"):
        case {"": dict(new), **others}:
            # An id that "on_start" has for a show would come to mean this playlist.
            player = values.get("player")
            on_start = player.get("on_start") if isinstance(player, dict) else None
            used = [*others, *(on_start if isinstance(on_start, list) else [on_start])]
            new_id = free_id(str(new.get("name") or ""), "playlist", map(str, used))
            filled["playlists"] = others | {new_id: new}
    return filled


def _ids(values: Mapping[str, Any], key: str) -> set[str]:
    entries = values[key] if isinstance(values.get(key), list) else []
    written = (str(entry.get("id")) for entry in entries if isinstance(entry, dict))
    return {unicodedata.normalize("NFC", entry_id).strip() for entry_id in written}


def _with_chain_id(light: object, chains: object) -> object:
    match light, chains:
        case {"chain": {"index": int(index)}}, list(listed) if 0 <= index < len(listed):
            assert isinstance(light, dict)
            if isinstance(listed[index], dict):
                return light | {"chain": listed[index]["id"]}
    return light


def with_a_line_for_each_key(values: Mapping[str, object]) -> bytes:
    """Writes the values as a file in which the line of a problem tells its key."""
    return json.dumps(edit.as_node(values), indent=0, ensure_ascii=False).encode()


def locate(raw: bytes, problems: Iterable[Problem]) -> list[dict[str, Any]]:
    """Gives each problem of such a file its `path`, its `field` and the form's `text`."""
    try:
        values, report = document.read(raw, "")
    except ConfigError:
        # The values exceed one of the file's limits, and no single key is at fault.
        values = None
        report = ProblemList({})
    paths = {line: path for path, line in report.lines.items()}
    wording = _Wording(values)
    located = []
    for line, file_message in problems:
        message = re.sub(r" on line \d+", "", file_message)
        path = paths.get(line, ())
        field, text = wording.translate(message, path)
        located.append({"path": path, "message": message, "field": field, "text": text})
    return located


class _Wording:
    """Replaces a message's keys by their labels, and its ids by their names."""

    def __init__(self, values: Node) -> None:
        self._fields = {
            form: {field["key"]: field for field in _flattened(fields_of(form))} for form in FORMS
        }
        self._names = {"chain": _names(values, "chains"), "light": _names(values, "lights")}

    def translate(self, message: str, path: Path) -> tuple[Path, str]:
        """Returns the path of the field at which the message belongs, and its text there."""
        is_in_entry = len(path) > 1 and isinstance(path[1], int)
        entry = path[:2] if is_in_entry else ()
        form = str(path[0]) if is_in_entry else "bridge"
        if path[:1] == ("playlists",) and len(path) > 1:
            entry, form = (path[:4], "items") if len(path) > 3 else (path[:2], "playlists")
        key = ".".join(map(str, path[len(entry) :]))
        for pattern, replacement in _REWORDED.items():
            message = re.sub(pattern, replacement, message)
        # A key that is left out has no line, so its problem has the path of the part around it.
        subject = re.match(r'"([\w.]+)" is (missing|needed)', message)
        if subject and subject[1] in self._fields[form]:
            path = (*entry, *subject[1].split("."))
        text = _ENTRY.sub(self._named, message)
        text = _KEY.sub(lambda found: self._labelled(found, form, key), text)
        return path, (text[0].upper() + text[1:]).replace("\n", " ")

    def _named(self, found: re.Match[str]) -> str:
        """Replaces the ids in a match such as `light "wash"` by their names."""
        kind, plural, *ids = found.groups()
        names = [f"“{self._names[kind].get(entry_id, entry_id)}”" for entry_id in ids if entry_id]
        return f"{kind}{plural} {' and '.join(names)}"

    def _labelled(self, found: re.Match[str], form: str, section: str) -> str:
        """Replaces a quoted key, and its value if it has one, by the form's labels."""
        key, value = found.groups()
        field = self._field(key, form, section)
        if field is None:
            return found[0]
        if value is None:
            return f"“{field['label']}”"
        choices = {choice["value"]: choice["label"] for choice in field.get("choices", ())}
        return f"“{field['label']}: {choices.get(value, value)}”"

    def _field(self, key: str, form: str, section: str) -> Field | None:
        """Finds the field that a message means. It may name one by the last part of its key."""
        first, _, rest = key.partition(".")
        if rest and first in self._fields:
            return self._fields[first].get(rest)
        fields = self._fields[form]
        by_ending = [full_key for full_key in fields if full_key.endswith(f".{key}")]
        candidates = (f"{section}.{key}", key, *by_ending)
        return next((fields[name] for name in candidates if name in fields), None)


def _flattened(fields: list[Field]) -> Iterator[Field]:
    for field in fields:
        yield field
        yield from _flattened(field.get("fields", []))


def _names(values: Node, key: str) -> dict[str, str]:
    """Maps the ids of the chains or lights to their names. The values may have any wrong shape."""
    entries = values.get(key) if isinstance(values, dict) else None
    if not isinstance(entries, list):
        return {}
    named = [entry for entry in entries if isinstance(entry, dict) and entry.get("name")]
    return {str(entry.get("id")): str(entry["name"]) for entry in named}
