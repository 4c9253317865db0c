"""Changes values in the user's file, and leaves its comments, order and layout as they are.

A YAML library that keeps comments still writes the whole file anew, in its own indentation. So
only the text of what has changed is replaced, and the result is read back to prove it.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import yaml

from dm16x_bridge import encoding
from dm16x_bridge.config import document
from dm16x_bridge.config.document import Node
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.errors import RefusedError

_PLAIN = re.compile(r"(?!(?:null|Null|NULL)$)(?:[\w/]|-\d)(?:[\w ./%+()-]*[\w./%+)-])?")
_TANGLED = (
    "This change cannot be written without changing something else in the file, "
    "such as a part that an alias repeats. Make it by hand."
)


@dataclass
class _Span:
    """Where a value stands in the text."""

    start: int
    end: int
    kind: type | None = None  # dict or list, unless it is a scalar or an alias.
    is_block: bool = False
    entries: "list[_Entry]" = field(default_factory=list)


@dataclass
class _Entry:
    """A key with its value, or an item of a list. In a block it has its dash and its line's end."""

    key: str
    start: int
    end: int
    value: _Span


def read_tree(raw: bytes, file: str = "bridge.yaml") -> dict[str, Node]:
    """The file's values as text, for `rewritten`. Raises ConfigError."""
    tree, _ = document.read(raw, file)
    return tree if isinstance(tree, dict) else {}


def rewritten(raw: bytes, wanted: Mapping[str, object]) -> bytes:
    """The file with just those changes that make its values `wanted`. Raises RefusedError."""
    old, new = read_tree(raw), as_node(wanted)
    assert isinstance(new, dict)
    text = encoding.decode(raw)[0]
    if old:
        root = _Spans(text).root()
        text = text[: root.start] + _Writer(text).value(root, old, new) + text[root.end :]
    else:
        entries = (_block_entry(key, value, 0) for key, value in new.items())
        text = text.rstrip("\n") + "\n" * bool(text.strip()) + "\n".join(entries) + "\n"
    result = encoding.encode_like(text, raw)
    try:
        if read_tree(result) == new:
            return result
    except ConfigError:
        pass
    raise RefusedError(_TANGLED)


def as_node(value: object) -> Node:
    if isinstance(value, Mapping):
        return {str(key): as_node(own) for key, own in value.items() if own is not None}
    if isinstance(value, list | tuple):
        return [as_node(own) for own in value]
    return value if value is None or isinstance(value, str) else json.dumps(value)


def as_text(values: Mapping[str, object]) -> str:
    return "\n".join(_block_entry(key, as_node(own), 0) for key, own in values.items())


class _Spans:
    def __init__(self, text: str) -> None:
        # As the file is read, but with every character in its place.
        blanked = re.sub(r"(?m)^[ \t]+$", lambda found: " " * len(found[0]), text)
        self._text = document.with_plain_spaces(blanked)
        self._events: Iterator[yaml.Event] = yaml.parse(self._text, yaml.BaseLoader)

    def root(self) -> _Span:
        return self._span(next(e for e in self._events if isinstance(e, yaml.MappingStartEvent)))

    def _span(self, event: yaml.Event) -> _Span:
        span = _Span(*_place(event))
        if not isinstance(event, yaml.CollectionStartEvent):
            span.end = span.start + len(self._text[span.start : span.end].rstrip())
            return span
        span.kind = dict if isinstance(event, yaml.MappingStartEvent) else list
        span.is_block = not event.flow_style
        while not isinstance(first := next(self._events), yaml.CollectionEndEvent):
            span.entries.append(self._entry(span, first))
        span.end = span.entries[-1].end if span.is_block else _place(first)[1]
        return span

    def _entry(self, parent: _Span, first: yaml.Event) -> _Entry:
        start, key = _place(first)[0], str(getattr(first, "value", ""))
        value = self._span(next(self._events) if parent.kind is dict else first)
        if not parent.is_block:
            return _Entry(key, start, value.end, value)
        if parent.kind is list:
            since = parent.entries[-1].end if parent.entries else parent.start
            dash = re.compile(r"(?m)(?:^|(?<=[ -])) *-(?=\s)|#.*")
            dashes = (own for own in dash.finditer(self._text, since) if "#" not in own[0])
            start = next(dashes).end() - 1
        line_end = self._text.find("\n", value.end)
        return _Entry(key, start, len(self._text) if line_end < 0 else line_end, value)


def _place(event: yaml.Event) -> tuple[int, int]:
    assert event.start_mark and event.end_mark
    return event.start_mark.index, event.end_mark.index


class _Writer:
    def __init__(self, text: str) -> None:
        self._text = text

    def value(self, span: _Span, old: Node, new: Node) -> str:
        if old == new:
            return self._text[span.start : span.end]
        if not (span.entries and new and span.kind is type(new)):
            return _flow(new)
        if isinstance(old, dict) and isinstance(new, dict):
            return self._joined(span, self._mapping(span, old, new))
        assert isinstance(old, list) and isinstance(new, list)
        return self._joined(span, self._list(span, old, new))

    def _mapping(
        self, span: _Span, old: dict[str, Node], new: dict[str, Node]
    ) -> list[tuple[int | None, str]]:
        pieces: list[tuple[int | None, str]] = []
        for place, entry in enumerate(span.entries):
            if entry.key in new or entry.key not in old:
                before, after = old.get(entry.key), new.get(entry.key)
                pieces.append((place, self._entry(span, entry, before, after)))
        own = {entry.key for entry in span.entries}
        for key in dict.fromkeys([*new, *old]):
            if key not in own and old.get(key) != new.get(key):  # It may come through "<<".
                pieces.append((None, self._new_entry(span, key, new.get(key))))
        return pieces

    def _list(self, span: _Span, old: list[Node], new: list[Node]) -> list[tuple[int | None, str]]:
        """Items are told apart by their ids, and else by their places."""
        places = {_identity(item, place): place for place, item in enumerate(old)}
        wanted = {_identity(item, place) for place, item in enumerate(new)}
        pieces: list[tuple[int | None, str]] = []
        for place, item in enumerate(new):
            found = places.pop(_identity(item, place), None)
            if found is None and place < len(old) and _identity(old[place], place) not in wanted:
                found = places.pop(_identity(old[place], place), None)  # Its id has changed.
            if found is None:
                pieces.append((None, self._new_entry(span, None, item)))
            else:
                pieces.append((found, self._entry(span, span.entries[found], old[found], item)))
        return pieces

    def _entry(self, parent: _Span, entry: _Entry, old: Node, new: Node) -> str:
        span, text = entry.value, self._text
        fits = span.kind is type(new) and new if span.is_block else span.start < span.end
        grows = parent.is_block and _is_table(new) and not span.entries
        if old == new or (fits and not grows):
            inner = self.value(span, old, new)
            return text[entry.start : span.start] + inner + text[span.end : entry.end]
        return self._new_entry(parent, entry.key if parent.kind is dict else None, new)

    def _new_entry(self, parent: _Span, key: str | None, value: Node) -> str:
        if parent.is_block:
            return _block_entry(key, value, self._column(parent))
        return _flow(value) if key is None else f"{_flow(key)}: {_flow(value)}"

    def _joined(self, span: _Span, pieces: Sequence[tuple[int | None, str]]) -> str:
        """Each entry that stays keeps the comments and blank lines before it."""
        text, entries = self._text, span.entries
        usual = "\n" + " " * self._column(span) if span.is_block else ", "
        result = text[span.start : entries[0].start]
        for turn, (place, piece) in enumerate(pieces):
            gap = text[entries[place - 1].end : entries[place].start] if place else usual
            result += (gap if turn else gap.lstrip(" \n,")) + piece
        return result + text[entries[-1].end : span.end]

    def _column(self, span: _Span) -> int:
        start = span.entries[0].start
        return start - self._text.rfind("\n", 0, start) - 1


def _identity(item: Node, place: int) -> object:
    name = item.get("id") if isinstance(item, dict) else None
    return name if isinstance(name, str) else place


def _is_table(value: Node) -> bool:
    return isinstance(value, list) and any(isinstance(item, dict) for item in value)


def _block_entry(key: str | None, value: Node, column: int) -> str:
    """A key with its value or, with no key, an item of a list."""
    indent = "\n" + " " * (column + 2)
    if key is None:
        if not (isinstance(value, dict) and value):
            return f"- {_flow(value)}"
        return "- " + indent.join(_block_entry(*own, column + 2) for own in value.items())
    if isinstance(value, list) and _is_table(value):
        lines = [_block_entry(None, item, column + 2) for item in value]
    elif isinstance(value, dict) and any(isinstance(own, dict) for own in value.values()):
        lines = [_block_entry(*own, column + 2) for own in value.items()]
    else:
        return f"{_flow(key)}: {_flow(value)}"
    return f"{_flow(key)}:{indent}{indent.join(lines)}"


def _flow(value: Node) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(own)}" for key, own in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if value is not None and _PLAIN.fullmatch(value):
        return value
    return json.dumps(value, ensure_ascii=False)
