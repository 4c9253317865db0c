"""Finds what a refused file says about the network, however it is broken.

Where the file is sound YAML, its tree gives the keys. Otherwise they are looked for in its text,
and each value is read by itself. Either way, a key may stand at the wrong depth.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from dm16x_bridge import encoding
from dm16x_bridge.config import document, schema
from dm16x_bridge.config.document import Node
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.text import closest

_KEYS = {
    "api": [*schema.Api.model_fields, *schema.Tls.model_fields],
    "artnet": [*schema.ArtNet.model_fields],
    "sacn": [*schema.Sacn.model_fields],
    "ddp": [*schema.Ddp.model_fields],
    "discovery": [],
}
_TOP_KEYS = schema.File.model_fields
GUARDS = ("host", "allow", "locked", "multicast", "token")
# A key starts a line, or follows a brace or a comma. A bare word on a line may be one that has lost
# its colon. A text in quotes is matched to pass it over.
_KEY_OR_TEXT = re.compile(
    r"""(?m)(?:^(?P<indent>[ \t]*)|(?<=[{,])[ \t]*)["']?(?P<key>[A-Za-z][A-Za-z_-]*|<<)["']?"""
    r"""(?:[ \t]*[:=]|[ \t]+(?=\S)|(?(indent)(?P<bare>[ \t]*$)|(?!)))"""
    r"""|"(?:[^"\\\n]|\\.)*\""""
)


class Statement(NamedTuple):
    """Holds one thing that a file says of a section."""

    section: str
    key: str | None  # None for the section's own value, as in "artnet: false".
    value: Node
    is_readable: bool = True


class _Entry(NamedTuple):
    """Holds one key of a file. If other keys stand under it, its value is None."""

    key: str
    depth: int
    value: Node
    is_readable: bool = True


def statements_in(raw: bytes) -> list[Statement]:
    """Returns all that a file says of the API, the protocols and discovery, in the file's order.

    A key that a section cannot have gives an unreadable statement, which puts the section in doubt.
    """
    entries = _entries_in(raw)
    top = min((entry.depth for entry in entries), default=0)
    statements = []
    section = None  # The last one that began.
    section_depth = 0
    has_ended = True
    for key, depth, value, is_readable in entries:
        is_inside = not has_ended and depth > section_depth
        top_key = key if key in _TOP_KEYS else None
        if depth == top and not top_key and key not in _KEYS.get(section or "", ()):
            top_key = closest(key, _TOP_KEYS)
        if top_key in _KEYS:
            statements.append(Statement(top_key, None, value, is_readable))
            if section and is_inside:
                if value is not None:
                    continue  # It is whole, so the keys after it are still the section's.
                statements.append(Statement(section, key, None, is_readable=False))
            section = top_key
            section_depth = depth
            has_ended = False
        elif section and not has_ended and not top_key and (meant := closest(key, _KEYS[section])):
            statements.append(Statement(section, meant, value, is_readable))
        elif section and (is_inside or key in GUARDS):
            statements.append(Statement(section, key if is_inside else "", None, is_readable=False))
        else:
            has_ended = True
    return statements


def _entries_in(raw: bytes) -> list[_Entry]:
    with suppress(ConfigError):
        tree, problems = document.read(raw, "")
        entries = list(_entries_of_tree(tree, 0))
        # The tree leaves out a key with no value, such as a section whose keys have slipped out.
        in_text = sum(path[-1] in _KEYS for path in problems.lines if path)
        in_tree = sum(entry.key in _KEYS for entry in entries)
        if isinstance(tree, dict) and not problems.errors and in_tree >= in_text:
            return entries
    return list(_entries_of_text(_text_of(raw)))


def _entries_of_tree(node: Node, depth: int) -> Iterator[_Entry]:
    if isinstance(node, list):
        for item in node:
            yield from _entries_of_tree(item, depth)
    elif isinstance(node, dict):
        for key, value in node.items():
            yield _Entry(key.lower(), depth, None if isinstance(value, dict) else value)
            yield from _entries_of_tree(value, depth + 1)


def _entries_of_text(text: str) -> Iterator[_Entry]:
    """Yields the keys in a text. Their depth counts their line's indentation and open braces."""
    keys: list[re.Match[str]] = []
    for found in _KEY_OR_TEXT.finditer(text):
        is_bare = found["bare"] is not None and found["key"] not in _TOP_KEYS
        is_value = is_bare and keys and not text[keys[-1].end() : found.start()].strip()
        if found["key"] and not is_value:
            keys.append(found)
    ends = [*(key.start() for key in keys[1:]), len(text)]
    depth = 0
    position = 0
    for found, end in zip(keys, ends, strict=False):
        _, newline, before = text[position : found.start("key")].rpartition("\n")
        if newline:
            depth = len(before) - len(before.lstrip(" \t-"))
        depth += before.count("{") - before.count("}")
        position = found.end()
        yield _entry(found["key"].lower(), depth, text[position:end])


def _text_of(raw: bytes) -> str:
    """Returns the text without its comments, and with a line break before each line."""
    try:
        text, _ = encoding.decode(raw)
    except encoding.EncodingError:
        text = raw.replace(b"\0", b"").decode("ascii", "ignore")
    return "\n" + re.sub(r"(?m)(^|(?<=\s))#.*|\r", "", document.with_plain_spaces(text))


def _entry(key: str, depth: int, value_text: str) -> _Entry:
    lines = value_text.lstrip(" \t\n{").rstrip(" \t\n,}").split("\n")
    with suppress(ConfigError):
        value, _ = document.read("\n".join(line.strip() for line in lines).encode(), "")
        if len(lines) == 1 or isinstance(value, list):  # Other lines may hide a guard.
            return _Entry(key, depth, value)
    return _Entry(key, depth, None, is_readable=False)
