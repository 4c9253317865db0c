"""Changes values in the user's file, and leaves its comments, order and layout as they are.

A YAML library that keeps comments still writes the whole file anew, in its own indentation. So
only the text of what has changed is replaced, and the result is read back to prove it.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import yaml

from dm16x_bridge import encoding
from dm16x_bridge.config import document
from dm16x_bridge.config.document import Node
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.errors import RefusedError

_PLAIN = re.compile(r"(?!(?:null|Null|NULL)$)(?:[\w/]|-\d)(?:[\w ./%+()-]*[\w./%+)-])?")
_CANNOT_WRITE = (
    "This change cannot be written without changing something else in the file, "
    "such as a part that an alias repeats. Make it by hand."
)


@dataclass
class _Span:
    """Holds where a value stands in the text."""

    start: int
    end: int
    kind: type | None = None  # dict or list, unless it is a scalar or an alias.
    is_block: bool = False
    entries: "list[_Entry]" = field(default_factory=list)


@dataclass
class _Entry:
    """Holds where a key with its value, or an item of a list, stands in the text.

    In a block, it reaches from its key or its dash to the end of its last line.
    """

    key: str
    start: int
    end: int
    value: _Span


class _Piece(NamedTuple):
    """Holds the new text of one entry of a mapping or a list."""

    old_index: int | None  # None for an entry that is added.
    text: str


def read_tree(raw: bytes, file: str = "bridge.yaml") -> dict[str, Node]:
    """Returns the file's values as text, to be changed for `rewritten`. Raises ConfigError."""
    tree, _ = document.read(raw, file)
    return tree if isinstance(tree, dict) else {}


def rewritten(raw: bytes, wanted: Mapping[str, object]) -> bytes:
    """Returns the file with just the changes that make its values `wanted`.

    It raises RefusedError if the result would not read back as `wanted`.
    """
    old = read_tree(raw)
    new = as_node(wanted)
    assert isinstance(new, dict)
    text = encoding.decode(raw)[0]
    if old:
        root = _SpanFinder(text).root()
        text = text[: root.start] + _Writer(text).value(root, old, new) + text[root.end :]
    else:
        entries = (_block_entry(key, value, 0) for key, value in new.items())
        comments = text.rstrip("\n")
        if comments.strip():
            comments += "\n"
        text = comments + "\n".join(entries) + "\n"
    result = encoding.encode_like(text, raw)
    try:
        if read_tree(result) == new:
            return result
    except ConfigError:
        pass
    raise RefusedError(_CANNOT_WRITE)


def as_node(value: object) -> Node:
    """Returns a value as `read_tree` would give it: scalars are text, and no key holds None."""
    if isinstance(value, Mapping):
        return {str(key): as_node(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [as_node(item) for item in value]
    return value if value is None or isinstance(value, str) else json.dumps(value)


def as_text(values: Mapping[str, object]) -> str:
    """Returns values as the lines of a YAML file."""
    return "\n".join(_block_entry(key, as_node(value), 0) for key, value in values.items())


class _SpanFinder:
    """Finds where each value of a file stands in its text."""

    def __init__(self, text: str) -> None:
        # This tidies the text as `document.read` does, but moves no character.
        blanked = re.sub(r"(?m)^[ \t]+$", lambda found: " " * len(found[0]), text)
        self._text = document.with_plain_spaces(blanked)
        self._events: Iterator[yaml.Event] = yaml.parse(self._text, yaml.BaseLoader)

    def root(self) -> _Span:
        return self._span(
            next(event for event in self._events if isinstance(event, yaml.MappingStartEvent))
        )

    def _span(self, event: yaml.Event) -> _Span:
        span = _Span(*_start_and_end(event))
        if not isinstance(event, yaml.CollectionStartEvent):
            span.end = span.start + len(self._text[span.start : span.end].rstrip())
            return span
        span.kind = dict if isinstance(event, yaml.MappingStartEvent) else list
        span.is_block = not event.flow_style
        while not isinstance(first := next(self._events), yaml.CollectionEndEvent):
            span.entries.append(self._entry(span, first))
        span.end = span.entries[-1].end if span.is_block else _start_and_end(first)[1]
        return span

    def _entry(self, parent: _Span, first: yaml.Event) -> _Entry:
        start, _ = _start_and_end(first)
        key = str(getattr(first, "value", ""))
        value = self._span(next(self._events) if parent.kind is dict else first)
        if not parent.is_block:
            return _Entry(key, start, value.end, value)
        if parent.kind is list:
            since = parent.entries[-1].end if parent.entries else parent.start
            dash_or_comment = re.compile(r"(?m)(?:^|(?<=[ -])) *-(?=\s)|#.*")
            dashes = (
                found
                for found in dash_or_comment.finditer(self._text, since)
                if "#" not in found[0]
            )
            start = next(dashes).end() - 1
        line_end = self._text.find("\n", value.end)
        return _Entry(key, start, len(self._text) if line_end < 0 else line_end, value)


def _start_and_end(event: yaml.Event) -> tuple[int, int]:
    assert event.start_mark and event.end_mark
    return event.start_mark.index, event.end_mark.index


class _Writer:
    """Writes changed values, and reuses the old text of everything that has not changed."""

    def __init__(self, text: str) -> None:
        self._text = text

    def value(self, span: _Span, old: Node, new: Node) -> str:
        """Returns the text that replaces `span`."""
        if old == new:
            return self._text[span.start : span.end]
        if not (span.entries and new and span.kind is type(new)):
            return _flow(new)
        if isinstance(old, dict) and isinstance(new, dict):
            return self._joined(span, self._mapping(span, old, new))
        assert isinstance(old, list) and isinstance(new, list)
        return self._joined(span, self._list(span, old, new))

    def _mapping(self, span: _Span, old: dict[str, Node], new: dict[str, Node]) -> list[_Piece]:
        pieces: list[_Piece] = []
        for index, entry in enumerate(span.entries):
            if entry.key in new or entry.key not in old:
                text = self._entry(span, entry, old.get(entry.key), new.get(entry.key))
                pieces.append(_Piece(index, text))
        written_keys = {entry.key for entry in span.entries}
        for key in dict.fromkeys([*new, *old]):
            if key not in written_keys and old.get(key) != new.get(
                key
            ):  # It may come through "<<".
                pieces.append(_Piece(None, self._new_entry(span, key, new.get(key))))
        return pieces

    def _list(self, span: _Span, old: list[Node], new: list[Node]) -> list[_Piece]:
        """Returns a list's new items. Each is matched with an old one by its identity."""
        old_indexes = {_identity(item, index): index for index, item in enumerate(old)}
        identities = _new_identities(old, new)
        wanted = set(identities)
        pieces: list[_Piece] = []
        for index, item in enumerate(new):
            old_index = old_indexes.pop(identities[index], None)
            if (
                old_index is None
                and index < len(old)
                and _identity(old[index], index) not in wanted
            ):
                old_index = old_indexes.pop(
                    _identity(old[index], index), None
                )  # Its id has changed.
            if old_index is None:
                pieces.append(_Piece(None, self._new_entry(span, None, item)))
            else:
                text = self._entry(span, span.entries[old_index], old[old_index], item)
                pieces.append(_Piece(old_index, text))
        return pieces

    def _entry(self, parent: _Span, entry: _Entry, old: Node, new: Node) -> str:
        """Returns an entry's text, with only its value replaced if the new one fits there."""
        span = entry.value
        text = self._text
        is_written = span.start < span.end  # A key with no value has no text to replace.
        keeps_its_kind = span.kind is type(new) and bool(new)
        fits = keeps_its_kind if span.is_block else is_written
        needs_a_block = parent.is_block and _is_table(new) and not span.entries
        if old == new or (fits and not needs_a_block):
            inner = self.value(span, old, new)
            return text[entry.start : span.start] + inner + text[span.end : entry.end]
        return self._new_entry(parent, entry.key if parent.kind is dict else None, new)

    def _new_entry(self, parent: _Span, key: str | None, value: Node) -> str:
        if parent.is_block:
            return _block_entry(key, value, self._column(parent))
        return _flow(value) if key is None else f"{_flow(key)}: {_flow(value)}"

    def _joined(self, span: _Span, pieces: Sequence[_Piece]) -> str:
        """Joins entries. Each one that stays keeps the comments and blank lines before it."""
        text = self._text
        entries = span.entries
        usual_gap = "\n" + " " * self._column(span) if span.is_block else ", "
        result = text[span.start : entries[0].start]
        for new_index, piece in enumerate(pieces):
            gap = usual_gap
            if piece.old_index:
                gap = text[entries[piece.old_index - 1].end : entries[piece.old_index].start]
            if new_index == 0:
                gap = gap.lstrip(" \n,")
            result += gap + piece.text
        return result + text[entries[-1].end : span.end]

    def _column(self, span: _Span) -> int:
        start = span.entries[0].start
        return start - self._text.rfind("\n", 0, start) - 1


def _identity(item: Node, index: int) -> object:
    name = item.get("id") if isinstance(item, dict) else None
    return name if isinstance(name, str) else index


def _new_identities(old: list[Node], new: list[Node]) -> list[object]:
    """Returns the id or the index of each new item, as `_identity` does.

    A mapping with no id that has only moved keeps its old index, so that its comments follow it.
    """
    left = {
        index: item
        for index, item in enumerate(old)
        if isinstance(item, dict) and "id" not in item and new[index : index + 1] != [item]
    }
    moved = {}
    for index, item in enumerate(new):
        if old[index : index + 1] != [item]:
            origin = next((place for place, other in left.items() if other == item), None)
            if origin is not None:
                moved[index] = origin
                del left[origin]
    taken = set(moved.values())
    identities = (_identity(item, index) for index, item in enumerate(new))
    return [
        moved.get(index, None if identity in taken else identity)
        for index, identity in enumerate(identities)
    ]


def _is_table(value: Node) -> bool:
    """Returns whether a value is a list with mappings in it, such as `lights`."""
    return isinstance(value, list) and any(isinstance(item, dict) for item in value)


def _block_entry(key: str | None, value: Node, column: int) -> str:
    """Returns a key with its value in block style or, with no key, an item of a list."""
    indent = "\n" + " " * (column + 2)
    if key is None:
        if not (isinstance(value, dict) and value):
            return f"- {_flow(value)}"
        return "- " + indent.join(_block_entry(*item, column + 2) for item in value.items())
    if isinstance(value, list) and _is_table(value):
        lines = [_block_entry(None, item, column + 2) for item in value]
    elif isinstance(value, dict) and any(
        isinstance(inner, dict) or _is_table(inner) for inner in value.values()
    ):
        lines = [_block_entry(*item, column + 2) for item in value.items()]
    else:
        return f"{_flow(key)}: {_flow(value)}"
    return f"{_flow(key)}:{indent}{indent.join(lines)}"


def _flow(value: Node) -> str:
    """Returns a value on one line, in braces or brackets if it is a mapping or a list."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if value is not None and _PLAIN.fullmatch(value):
        return value
    return json.dumps(value, ensure_ascii=False)
