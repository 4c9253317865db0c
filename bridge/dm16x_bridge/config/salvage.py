"""Finds what a refused file says about the network, however it is broken.

Such a file may not be YAML at all. So this looks for keys in its text, minds neither indentation
nor braces, and reads each value by itself.
"""

import json
import re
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
# A key starts a line, or follows a brace or a comma. A text in quotes is matched to pass it over.
_KEY_OR_TEXT = re.compile(
    r"""(?m)(?:^(?P<indent>[ \t]*)|(?<=[{,])[ \t]*)["']?(?P<key>[A-Za-z][A-Za-z_-]*|<<)["']?"""
    r"""(?:[ \t]*[:=]|[ \t]+(?=\S))|"(?:[^"\\\n]|\\.)*\""""
)


class Statement(NamedTuple):
    """Holds one thing that a file says of a section."""

    section: str
    key: str | None  # None for the section's own value, as in "artnet: false".
    value: Node
    is_readable: bool = True


def statements_in(raw: bytes) -> list[Statement]:
    """Returns all that a file says of the API, the protocols and discovery, in the file's order."""
    text = _text_of(raw)
    keys = [found for found in _KEY_OR_TEXT.finditer(text) if found["key"]]
    top_indent = min((len(key["indent"]) for key in keys if key["indent"] is not None), default=0)
    ends = [*(key.start() for key in keys[1:]), len(text)]
    statements = []
    section = None
    for found, end in zip(keys, ends, strict=False):
        key = found["key"].lower()
        value_text = text[found.end() : end]
        is_at_top = found["indent"] is not None and len(found["indent"]) == top_indent
        if key in schema.File.model_fields or (
            is_at_top and key not in _KEYS.get(section or "", ())
        ):
            meant = (
                key if key in schema.File.model_fields else closest(key, schema.File.model_fields)
            )
            section = meant if meant in _KEYS else None
            if section:
                statements.append(_statement(section, None, value_text))
        elif section:
            meant = key if key in _KEYS[section] else closest(key, _KEYS[section])
            unknown = Statement(section, key, None, is_readable=False)
            statements.append(_statement(section, meant, value_text) if meant else unknown)
    return statements


def _text_of(raw: bytes) -> str:
    """Returns the text without its comments. If it is sound YAML, its aliases are written out."""
    with suppress(ConfigError):
        tree, problems = document.read(raw, "")
        if isinstance(tree, dict) and not problems.errors:
            return json.dumps(tree, indent=1, ensure_ascii=False)
    try:
        text, _ = encoding.decode(raw)
    except encoding.EncodingError:
        text = raw.replace(b"\0", b"").decode("ascii", "ignore")
    return re.sub(r"(?m)(^|(?<=\s))#.*|\r", "", document.with_plain_spaces(text))


def _statement(section: str, key: str | None, value_text: str) -> Statement:
    lines = value_text.lstrip(" \t{").rstrip(" \t\n,}").split("\n")
    try:
        value, _ = document.read("\n".join(line.strip() for line in lines).encode(), "")
    except ConfigError:
        return Statement(section, key, None, is_readable=False)
    return Statement(section, key, value)
